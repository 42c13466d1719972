"""The search with weights: trials of moves.

A *move* puts a vertex in and takes its rivals out. A *trial* makes moves on the bitset and on the rivals'
weights alone, and only a strict gain reaches the real set. It takes every move that gains. When there is
none, it follows the move that loses the least, in case the next ones make that good. The vertex of a losing
move is then locked, by the flag SEEN, so that the trial cannot go in circles.
"""

import cython
from cython.cimports.dynmis._native.structs import (
    BLOCKED,
    MEMBER,
    SEEN,
    Id,
    IdsPtr,
    i32,
    i64,
    larger,
    prefetch,
)
from cython.cimports.libc.math import INFINITY

if not cython.compiled:
    from ..graph.graph import drop_repeats
    from ..graph.in_lists import fetch_record, neighbor, neighbors_of
    from ..sets.membership import in_set, toggle_bit
    from ..sets.weights import own_weight, weight_of
    from ..support.memory import pop, push, push_if, reserve
    from .chain import exchange, exchange_gains
    from .credits import grant, pay, reward
    from .engine import PaperEngine
    from .fund import defer
    from .hints import add_burden, has_rivals_below, lift_burden
    from .rules import may_leave

CHOICE = cython.declare(i64, 16)  # the latest offers, among which the best is sought: a hub makes thousands
GAINING_BELOW = cython.declare(cython.double, 1 - 1e-9)  # the rivals' share of a weight; a tie is no gain
MOVE_PRICE = cython.declare(i64, 4)  # in credits, besides the neighbours that it visits
LOSSES = cython.declare(i32, 8)  # losing moves in a row. Credits seldom last for more.
BIG_BELOW = cython.declare(cython.double, 2)  # a big move's rivals may weigh up to so many times as much
DEPTH = cython.declare(i64, 14)  # the search after a big move may cost so many times as much as that move


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def take_best(e: PaperEngine, offers: IdsPtr, first: i64) -> Id:
    """Remove and return the vertex that seems to gain the most, of those from `first` on."""
    best: i64 = offers.size - 1
    most: cython.double = -INFINITY
    for i in range(max(first, offers.size - CHOICE), offers.size):
        weight = e.weights + offers.items[i]
        gain = own_weight(weight) - weight.rivals
        best = i if gain > most else best
        most = larger(gain, most)
    x = offers.items[best]
    offers.items[best] = pop(offers)
    return x


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def toggle_in_trial(e: PaperEngine, x: Id) -> cython.void:
    toggle_bit(e, x)
    add_burden(e, x, weight_of(e, x) if in_set(e, x) else -weight_of(e, x))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def retreat(e: PaperEngine, length: i64) -> cython.void:
    while e.search.trail.size > length:
        x = pop(cython.address(e.search.trail))
        e.vertices[x].flags &= ~SEEN
        toggle_in_trial(e, x)


@cython.cfunc
@cython.nogil
def take_out(e: PaperEngine, member: Id) -> cython.int:
    """Take a member out of the trial set, and list the moves that this offers."""
    search = cython.address(e.search)
    gaining, losing = cython.address(search.gaining), cython.address(search.losing)
    reserve(cython.address(search.trail), 1)
    reserve(gaining, e.vertices[member].degree)
    first = losing.size
    lift_burden(e, member, weight_of(e, member), search.leeway, losing)
    push_if(cython.address(search.trail), member, True)
    toggle_bit(e, member)
    search.gain -= weight_of(e, member)
    search.credits -= e.vertices[member].degree
    count, losing.size = losing.size, first
    for y in losing.items[first:count]:
        is_out: cython.bint = in_set(e, y) ^ 1
        gains = has_rivals_below(e, y, GAINING_BELOW)
        fetch_record(e, y & -(is_out & gains))
        push_if(gaining, y, is_out & gains)
        push_if(losing, y, is_out & (not gains))
    return 0


@cython.cfunc
@cython.nogil
def list_rivals(e: PaperEngine, x: Id) -> cython.int:
    """List the members next to x, by the bitset."""
    around, rivals = neighbors_of(e, x), cython.address(e.search.rivals)
    rivals.size = 0
    reserve(rivals, around.size)
    for i in range(around.size):
        y = neighbor(around, i)
        prefetch(e.weights + y)
        push_if(rivals, y, in_set(e, y))
    for y in rivals.items[: rivals.size]:
        fetch_record(e, y)
    return 0


@cython.cfunc
@cython.nogil
def move(e: PaperEngine, x: Id, tolerance: cython.double) -> cython.int:
    """Move x into the trial set, if its rivals may leave and are within tolerance. Returns whether it did."""
    search, vertex, rivals = cython.address(e.search), e.vertices + x, cython.address(e.search.rivals)
    if in_set(e, x) or not has_rivals_below(e, x, tolerance):
        return False
    if vertex.flags & SEEN or vertex.cover >= BLOCKED:
        return False
    if vertex.degree > search.credits:
        return refuse(e, x)
    search.credits -= vertex.degree + MOVE_PRICE
    list_rivals(e, x)
    cost: i64 = 0
    for w in rivals.items[: rivals.size]:
        cost += e.vertices[w].degree
        if e.vertices[w].flags & SEEN or not may_leave(e, w):
            return False
        if e.vertices[w].degree == 1 and weight_of(e, w) >= weight_of(e, x):
            return False  # whatever x can do for a set, this leaf does at least as well
    if cost > search.credits:
        return refuse(e, x)
    push(cython.address(search.trail), x)
    toggle_in_trial(e, x)
    search.gain += weight_of(e, x)
    vertex.flags |= 0 if has_rivals_below(e, x, GAINING_BELOW) else SEEN
    for w in rivals.items[: rivals.size]:
        take_out(e, w)
    return True


@cython.cfunc
@cython.nogil
def refuse(e: PaperEngine, x: Id) -> cython.int:
    """Refuse a move of x that costs too much. If it is the first move, leave it to the fund."""
    if not e.search.trail.size:
        defer(e, x)
    return False


@cython.cfunc
@cython.nogil
def take_gains(e: PaperEngine) -> cython.int:
    gaining = cython.address(e.search.gaining)
    while gaining.size and e.search.credits > 0:
        move(e, take_best(e, gaining, 0), GAINING_BELOW)
    gaining.size = 0
    return 0


@cython.cfunc
@cython.nogil
def follow(e: PaperEngine, x: Id, losses: i32) -> cython.int:
    """Move x, and then others, of which so many may lose. All is undone unless that gains."""
    search, losing = cython.address(e.search), cython.address(e.search.losing)
    length, first, gain = search.trail.size, losing.size, search.gain
    while True:
        if move(e, x, search.leeway - (gain - search.gain) / weight_of(e, x)):
            take_gains(e)
            losses -= 1
        if search.gain > gain:
            return 0
        if not losses or losing.size == first or search.credits <= 0:
            break
        x = take_best(e, losing, first)
    retreat(e, length)
    losing.size, search.gain = first, gain
    return 0


@cython.cfunc
@cython.nogil
def make_big_move(e: PaperEngine, x: Id) -> cython.int:
    """Put x on the other side and lock it there. Then try each move on offer, since a hub's are many."""
    search, losing = cython.address(e.search), cython.address(e.search.losing)
    if in_set(e, x) and may_leave(e, x):
        take_out(e, x)
    elif not move(e, x, BIG_BELOW):
        return 0
    e.vertices[x].flags |= SEEN
    pay(e)
    grant(e, search.purse, DEPTH * (search.granted - search.credits + MOVE_PRICE), 0)
    take_gains(e)
    while losing.size and search.credits > 0:
        follow(e, take_best(e, losing, 0), 1)
    return 0


@cython.cfunc
@cython.nogil
def try_moving(e: PaperEngine, x: Id, is_big: cython.bint) -> cython.int:
    """Run a trial that starts at x, and make it real if it gains. Returns whether it did."""
    search, trail = cython.address(e.search), cython.address(e.search.trail)
    search.gain = 0
    search.gaining.size = search.losing.size = 0
    try:
        if is_big:
            make_big_move(e, x)
        else:
            follow(e, x, LOSSES)
        pay(e)
    finally:  # take the trial back, and leave its net changes at the start of the trail
        drop_repeats(e, trail)
        count, trail.size = trail.size, 0
        moved: i64 = 0
        for y in trail.items[:count]:
            if (in_set(e, y) ^ e.vertices[y].flags) & MEMBER:
                toggle_in_trial(e, y)
                trail.items[moved] = y
                moved += 1
    if search.gain <= 0:
        return False
    e.joining.size = e.leaving.size = 0
    for y in trail.items[:moved]:
        push(cython.address(e.leaving) if in_set(e, y) else cython.address(e.joining), y)
    if not exchange_gains(e):
        return False
    exchange(e)
    reward(e)
    return True
