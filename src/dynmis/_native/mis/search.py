"""The capped search for a heavier set.

A *move* puts a vertex in and takes its member neighbours out. A *trial* makes moves on the bitset and the
covers alone. Those that lose nothing are made breadth first; when they run out, a losing move is followed
depth first. A vertex returns to a trial only for a gain, so it cannot go in circles. Only a strict gain
reaches the real set. `credits.py` says what a trial may spend.
"""

import cython
from cython.cimports.dynmis._native.structs import (
    BLOCKED,
    LOSING,
    MARKED,
    MEMBER,
    PINNED,
    PREFERRED,
    SEEN,
    SPILLED,
    Id,
    IdPtr,
    IdsPtr,
    i32,
    i64,
    lowest_bit,
    prefetch,
    unlikely,
)
from cython.cimports.libc.math import INFINITY

if not cython.compiled:
    from ..graph.graph import drop_repeats, enlist, unmark
    from ..graph.in_lists import entries_of, exact_in_list
    from ..graph.out_lists import out_list
    from ..sets.membership import (
        in_set,
        list_member_neighbors,
        members_in,
        shift_covers,
        tightness,
        toggle_bit,
    )
    from ..sets.weights import weight_of, weight_of_all
    from ..support.memory import pop, push, push_if, reserve
    from .chain import exchange, exchange_gains
    from .credits import can_afford
    from .engine import PaperEngine
    from .fund import BIG_FROM, defer
    from .watchers import has_residuals


# With weights, a vertex that more members point at is passed over: adding up a hub's rivals at each of its
# neighbours would take most of the credits.
MOST_COVER = cython.declare(i32, 3)
MAX_DEPTH = cython.declare(i32, 6)  # losing moves in force at one time


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def try_toggle(e: PaperEngine, x: Id) -> cython.void:
    toggle_bit(e, x)
    shift_covers(e, x, 2 * cython.cast(i32, in_set(e, x)) - 1)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def retreat(e: PaperEngine, length: i64) -> cython.void:
    while e.search.trail.size > length:
        x = pop(cython.address(e.search.trail))
        e.vertices[x].flags &= ~SEEN
        try_toggle(e, x)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def slack(e: PaperEngine, x: Id) -> cython.double:
    """How far behind the real set a trial may fall in order to take x."""
    return 2 * weight_of(e, x) if e.weighted else 1


@cython.cfunc
@cython.inline
@cython.nogil
def find_rivals(e: PaperEngine, x: Id) -> cython.int:
    """List the trial's members next to x. Returns False if x is blocked, or the list costs too much."""
    vertex, search = e.vertices + x, cython.address(e.search)
    if vertex.cover >= BLOCKED:
        return False
    if vertex.cover > 1:
        cost = e.in_lists[x].length // 4  # mostly a look at the bitset, far cheaper than a record
        if cost > search.credits:
            if cost >= BIG_FROM // 4 and weight_of(e, x) > vertex.cover * e.lightest:
                defer(e, x)
            return False
        search.credits -= cost
    list_member_neighbors(e, x, cython.address(search.rivals))
    return True


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(1e308, check=True)  # the default, -1, is a common gain
def gain_of(e: PaperEngine, x: Id) -> cython.double:
    """What moving x into the trial set would add to its weight."""
    if not e.weighted:
        return 1 - tightness(e, e.vertices + x)
    if e.vertices[x].cover * e.lightest > weight_of(e, x) + slack(e, x) or not find_rivals(e, x):
        return -INFINITY
    return weight_of(e, x) - weight_of_all(e, cython.address(e.search.rivals))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def sift(e: PaperEngine, items: IdPtr, count: i32, most: i32, kept: IdPtr) -> IdPtr:
    """Write from `kept` on those that are not ruled out by their cover alone. Returns where they end."""
    vertices, members = e.vertices, e.members
    for y in items[:count]:
        kept[0] = y
        kept += (vertices[y].cover <= most) & ~(members[y >> 6] >> (y & 63))
    return kept


@cython.cfunc
@cython.inline
@cython.nogil
def classify(e: PaperEngine, y: Id) -> cython.int:
    search, gain = cython.address(e.search), gain_of(e, y)
    push_if(cython.address(search.gaining), y, gain > 0)
    push_if(cython.address(search.even), y, gain == 0)
    push_if(cython.address(search.losing), y, (gain < 0) & (gain >= -slack(e, y)))
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def favour_best(e: PaperEngine, moves: IdsPtr, start: i64) -> cython.void:
    """Of the moves from `start` on, put first the one that shuts out the fewest others for its weight."""
    items = moves.items
    for i in range(start + 1, moves.size):
        x, best = items[i], items[start]
        if e.vertices[x].degree * weight_of(e, best) < e.vertices[best].degree * weight_of(e, x):
            items[i], items[start] = best, x


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def fetch_rival(e: PaperEngine, x: Id) -> cython.void:
    """Start fetching the member that an even move of x would remove."""
    vertex = e.vertices + x
    block = out_list(vertex)
    mask = members_in(e, block)
    w: Id = vertex.coverers if vertex.cover == 1 else block[lowest_bit(mask | 128)]
    prefetch(e.vertices + w)
    prefetch(e.in_lists + w)


@cython.cfunc
@cython.nogil
def survey(e: PaperEngine, w: Id) -> cython.int:
    """Queue the moves on offer among the neighbours of w."""
    vertex, search = e.vertices + w, cython.address(e.search)
    gaining, even, candidates = (
        cython.address(search.gaining),
        cython.address(search.even),
        cython.address(search.candidates),
    )
    search.credits -= vertex.degree
    in_list = exact_in_list(e, w)
    reserve(candidates, vertex.degree + 1)
    reserve(gaining, vertex.degree)
    reserve(even, vertex.degree)
    reserve(cython.address(search.losing), vertex.degree)
    first_gaining, first_even = gaining.size, even.size
    most: i32 = BLOCKED - 1 if e.weighted else 2 if can_afford(e, LOSING) else 1
    end = sift(e, out_list(vertex), vertex.out_degree, most, candidates.items)
    end = sift(e, entries_of(in_list), in_list.length, most, end)
    if vertex.flags & SPILLED:
        for y in candidates.items[: end - candidates.items]:
            prefetch(out_list(e.vertices + y))
    for y in candidates.items[: end - candidates.items]:
        if unlikely(e.vertices[y].out_degree >= 16):
            if search.credits < 0:
                break
            search.credits -= e.vertices[y].out_degree >> 4
        if not (e.weighted and e.vertices[y].cover > MOST_COVER and not e.has_window):
            classify(e, y)
    if unlikely(gaining.size > first_gaining + 1):
        favour_best(e, gaining, first_gaining)
    if even.size > first_even:
        favour_best(e, even, first_even)
        for y in even.items[first_even : even.size]:
            fetch_rival(e, y)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def fetch_around(e: PaperEngine, w: Id) -> cython.void:
    for y in out_list(e.vertices + w)[: e.vertices[w].out_degree]:
        prefetch(e.vertices + y)
    for y in entries_of(e.in_lists + w)[: e.in_lists[w].length]:
        prefetch(e.vertices + y)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def may_leave(e: PaperEngine, w: Id) -> cython.bint:
    """Not one that is held by a rule, nor one whose leaving takes a chain."""
    flags = e.vertices[w].flags
    if not flags & MEMBER:
        return e.search.loose and w != e.search.kept
    return not flags & (PREFERRED | PINNED) and w != e.search.kept and not has_residuals(e, w)


@cython.cfunc
@cython.nogil
def move(e: PaperEngine, x: Id, least_gain: cython.double) -> cython.int:
    """Move x into the trial set, if that is allowed and gains enough. Returns whether it did."""
    search = cython.address(e.search)
    trail, rivals = cython.address(search.trail), cython.address(search.rivals)
    if in_set(e, x) or x == search.barred or not find_rivals(e, x):
        return False
    gain = weight_of(e, x) - weight_of_all(e, rivals)
    if gain < least_gain or (gain <= 0 and e.vertices[x].flags & (MEMBER | SEEN)):
        return False
    cost: i64 = 0
    for w in rivals.items[: rivals.size]:
        prefetch(e.vertices + w)
        prefetch(e.in_lists + w)
    for w in rivals.items[: rivals.size]:
        cost += e.vertices[w].degree
        if not may_leave(e, w):
            return False
        if e.vertices[w].degree == 1 and weight_of(e, w) >= weight_of(e, x):
            return False  # whatever x can do for a set, this leaf does at least as well
    if cost > search.credits:
        if cost >= BIG_FROM and (gain > 0 or rivals.size == 1):
            defer(e, x if gain > 0 else rivals.items[0])
        return False
    search.credits -= 2
    search.gain += gain
    reserve(trail, rivals.size + 1)
    first = trail.size
    for w in rivals.items[: rivals.size]:
        push_if(trail, w, True)
    push_if(trail, x, True)
    e.vertices[x].flags |= SEEN
    for w in trail.items[first : trail.size - 1]:
        fetch_around(e, w)
    for y in out_list(e.vertices + x)[: e.vertices[x].out_degree]:
        prefetch(e.vertices + y)
    for w in trail.items[first : trail.size]:
        try_toggle(e, w)
    for w in trail.items[first : trail.size - 1]:
        survey(e, w)
    return True


@cython.cfunc
@cython.nogil
def advance(e: PaperEngine, thorough: cython.bint) -> cython.int:
    """Make queued moves that lose nothing, gains first, until the trial is ahead. Returns whether it is.

    A `thorough` one takes every gain on offer even then.
    """
    search = cython.address(e.search)
    next_gaining: i64 = 0
    next_even: i64 = 0
    while search.gain <= 0 or thorough:
        if next_gaining < search.gaining.size:
            move(e, search.gaining.items[next_gaining], 0)
            next_gaining += 1
        elif next_even < search.even.size and search.credits > 0 and search.gain <= 0:
            move(e, search.even.items[next_even], 0)
            next_even += 1
        else:
            break
    search.gaining.size = 0
    return search.gain > 0


@cython.cfunc
@cython.nogil
def explore(e: PaperEngine, first: i64, depth: i32) -> cython.int:
    """Follow each losing move from `first` on, depth first. Returns whether the trial is ahead."""
    search = cython.address(e.search)
    end, length, gain = search.losing.size, search.trail.size, search.gain
    for i in range(first, end if depth < MAX_DEPTH else first):
        x = search.losing.items[i]
        if search.credits <= 0:
            break
        search.even.size = 0
        if not e.vertices[x].flags & MARKED and move(e, x, -slack(e, x) - gain):
            enlist(e, cython.address(search.tried), x, MARKED)
            if advance(e, False) or explore(e, end, depth + 1):
                return True
            retreat(e, length)
            search.losing.size, search.gain = end, gain
    return False


@cython.cfunc
@cython.nogil
def prune(e: PaperEngine) -> cython.int:
    """Undo the swaps that the gain does not rest on, and list the others for `exchange`."""
    trail, rivals = cython.address(e.search.trail), cython.address(e.search.rivals)
    for i in range(trail.size - 1, -1, -1):
        w = trail.items[i]
        if e.vertices[w].flags & MEMBER and tightness(e, e.vertices + w) == 1:
            list_member_neighbors(e, w, rivals)
            if weight_of(e, rivals.items[0]) <= weight_of(e, w):
                try_toggle(e, rivals.items[0])
                try_toggle(e, w)
    e.joining.size = e.leaving.size = 0
    drop_repeats(e, trail)
    count, trail.size = trail.size, 0
    for x in trail.items[:count]:
        if (in_set(e, x) ^ e.vertices[x].flags) & MEMBER:
            push_if(trail, x, True)
            push(cython.address(e.joining) if in_set(e, x) else cython.address(e.leaving), x)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def begin_trial(e: PaperEngine, credits: i64) -> cython.void:
    search = cython.address(e.search)
    search.credits, search.gain = credits, 0
    search.gaining.size = search.even.size = search.losing.size = 0


@cython.cfunc
@cython.nogil
def end_trial(e: PaperEngine, ahead: cython.bint) -> cython.int:
    """Take the trial back, and make it real if it gains. Returns whether it did."""
    search = cython.address(e.search)
    unmark(e, cython.address(search.tried))
    if ahead:
        prune(e)
    retreat(e, 0)
    search.tried.size = search.kept = search.barred = search.loose = 0
    if not ahead or not exchange_gains(e):
        return False
    exchange(e)
    for w in e.leaving.items[: e.leaving.size]:
        push(cython.address(search.holes), w)
    return True
