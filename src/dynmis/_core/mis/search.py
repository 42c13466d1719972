"""The capped search for a heavier set.

A *move* puts a vertex in and takes its member neighbours out. Moves are tried on the bitset and the covers
alone. Those that lose nothing are made breadth first and never taken back one by one; when they run out, a
losing move is followed depth first. What a trial adds it never removes, so it cannot go in circles. Only a
strict gain reaches the real set.

A credit pays for one neighbour visited. Each update earns `effort` of them, or a fixed multiple with
weights, which bounds both the work and the number of members removed.
"""

import cython
from cython.cimports.dynmis._core.structs import (
    BLOCKED,
    MARKED,
    MEMBER,
    PREFERRED,
    Id,
    IdPtr,
    IdsPtr,
    i32,
    i64,
    lowest_bit,
    prefetch,
)
from cython.cimports.libc.math import INFINITY

if not cython.compiled:
    from ..graph.graph import enlist, unmark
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
    from .engine import PaperEngine
    from .watchers import has_residuals


SAVINGS_CAP = cython.declare(i64, 32768)  # updates whose credits can be saved up
SHARE = cython.declare(i64, 64)  # an attempt may spend one part in this many of the savings
THRIFT = cython.declare(i64, 32)  # losing moves get one part in this many of what is earned
WEIGHTED_INCOME = cython.declare(i64, 16)  # with weights far more moves are worth a look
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
        try_toggle(e, pop(cython.address(e.search.trail)))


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
@cython.exceptval(check=False)
def can_venture(e: PaperEngine) -> cython.bint:
    """Whether this attempt has any credits for losing moves."""
    return e.search.venture >= SHARE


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
            return False
        search.credits -= cost
    list_member_neighbors(e, x, cython.address(search.rivals))
    return True


@cython.cfunc
@cython.inline
@cython.nogil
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
def sift(e: PaperEngine, items: IdPtr, count: i32) -> cython.void:
    """Add to the candidates those that are not ruled out by their cover alone."""
    most: i32 = BLOCKED - 1 if e.weighted else 2 if can_venture(e) else 1
    for y in items[:count]:
        vertex = e.vertices + y
        keep: i32 = (vertex.cover <= most) & (in_set(e, y) == 0)
        prefetch(out_list(e.vertices + (y & -keep)))
        e.search.credits -= vertex.out_degree >> 4
        push_if(cython.address(e.search.candidates), y, keep)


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
    gaining, even = cython.address(search.gaining), cython.address(search.even)
    search.credits -= vertex.degree
    in_list = exact_in_list(e, w)
    candidates = cython.address(search.candidates)
    candidates.size = 0
    reserve(candidates, vertex.degree)
    reserve(gaining, vertex.degree)
    reserve(even, vertex.degree)
    reserve(cython.address(search.losing), vertex.degree)
    first_gaining, first_even = gaining.size, even.size
    sift(e, out_list(vertex), vertex.out_degree)
    sift(e, entries_of(in_list), in_list.length)
    for y in candidates.items[: candidates.size]:
        classify(e, y)
    favour_best(e, gaining, first_gaining)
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
@cython.nogil
def move(e: PaperEngine, x: Id, least_gain: cython.double) -> cython.int:
    """Move x into the trial set, if that is allowed and gains enough. Returns whether it did."""
    search = cython.address(e.search)
    trail, rivals = cython.address(search.trail), cython.address(search.rivals)
    if in_set(e, x) or not find_rivals(e, x):
        return False
    gain = weight_of(e, x) - weight_of_all(e, rivals)
    if gain < least_gain:
        return False
    cost: i64 = 0
    for w in rivals.items[: rivals.size]:
        prefetch(e.vertices + w)
        prefetch(e.in_lists + w)
    for w in rivals.items[: rivals.size]:
        cost += e.vertices[w].degree
        if e.vertices[w].flags & (MEMBER | PREFERRED) != MEMBER or w == search.kept or has_residuals(e, w):
            return False
        if e.vertices[w].degree == 1 and weight_of(e, w) >= weight_of(e, x):
            return False  # whatever x can do for a set, this leaf does at least as well
    if cost > search.credits:
        return False
    search.credits -= 2
    search.gain += gain
    reserve(trail, rivals.size + 1)
    first = trail.size
    for w in rivals.items[: rivals.size]:
        push_if(trail, w, True)
    push_if(trail, x, True)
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
def advance(e: PaperEngine) -> cython.int:
    """Make queued moves that lose nothing, gains first, until the trial is ahead. Returns whether it is."""
    search = cython.address(e.search)
    next_gaining: i64 = 0
    next_even: i64 = 0
    while search.gain <= 0:
        if next_gaining < search.gaining.size:
            move(e, search.gaining.items[next_gaining], 0)
            next_gaining += 1
        elif next_even < search.even.size and search.credits > 0:
            move(e, search.even.items[next_even], 0)
            next_even += 1
        else:
            break
    search.gaining.size = search.even.size = 0
    return search.gain > 0


@cython.cfunc
@cython.nogil
def explore(e: PaperEngine, first: i64, depth: i32, floor: i64) -> cython.int:
    """Advance, then follow each losing move from `first` on. Returns whether the trial is ahead."""
    search = cython.address(e.search)
    if advance(e):
        return True
    end, length, gain = search.losing.size, search.trail.size, search.gain
    for i in range(first, end if depth < MAX_DEPTH else first):
        x = search.losing.items[i]
        if search.credits <= floor:
            break
        if not e.vertices[x].flags & MARKED and move(e, x, -slack(e, x) - gain):
            enlist(e, cython.address(search.tried), x, MARKED)
            if explore(e, end, depth + 1, floor):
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
def income(e: PaperEngine) -> i64:
    """The credits that one update earns."""
    return e.search.effort * (WEIGHTED_INCOME if e.weighted else 1)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def begin_attempt(e: PaperEngine) -> cython.void:
    search = cython.address(e.search)
    earned = min(e.clock - search.paid_until, SAVINGS_CAP) * income(e)
    search.savings = min(search.savings + earned, SAVINGS_CAP * income(e))
    search.venture = min(search.venture + earned // THRIFT, SAVINGS_CAP * income(e))
    search.paid_until = e.clock
    search.credits = search.savings // SHARE
    search.gain = 0
    search.gaining.size = search.even.size = search.losing.size = 0


@cython.cfunc
@cython.nogil
def end_attempt(e: PaperEngine, started: cython.bint) -> cython.int:
    """Explore from the opening moves, if they could be made. Returns whether the real set gained."""
    search = cython.address(e.search)
    ahead: cython.bint = started and advance(e)
    if started and not ahead and search.losing.size and can_venture(e):
        before = search.credits
        ahead = explore(e, 0, 0, max(before - search.venture // SHARE, 0))
        search.venture -= before - search.credits
    if ahead:
        prune(e)
    retreat(e, 0)
    unmark(e, cython.address(search.tried))
    search.tried.size = search.kept = 0
    spent = search.savings // SHARE - search.credits
    search.savings -= spent
    e.counts.steps += spent
    if not ahead or not exchange_gains(e):
        return False
    exchange(e)
    for w in e.leaving.items[: e.leaving.size]:
        push(cython.address(search.holes), w)
    return True


@cython.cfunc
@cython.nogil
def search_beside(e: PaperEngine, w: Id) -> cython.int:
    """Look for a gain that starts at a neighbour of w."""
    begin_attempt(e)
    if e.vertices[w].degree > e.search.credits:
        return False
    fetch_around(e, w)
    survey(e, w)
    if not end_attempt(e, True):
        return False
    push(cython.address(e.search.holes), w)
    return True


@cython.cfunc
@cython.nogil
def follow_up(e: PaperEngine) -> cython.int:
    """A gain may open another, next to the members that it removed. Scarce credits do better elsewhere."""
    holes = cython.address(e.search.holes)
    while holes.size and 2 * e.search.savings >= SAVINGS_CAP * income(e):
        search_beside(e, pop(holes))
    holes.size = 0
    return 0


@cython.cfunc
@cython.nogil
def search_around(e: PaperEngine, x: Id) -> cython.int:
    """Search after x has left, arrived or changed: first without x, then with it."""
    if not e.search.effort:
        return 0
    if not search_beside(e, x):
        begin_attempt(e)
        end_attempt(e, move(e, x, -slack(e, x)))
    return follow_up(e)


@cython.cfunc
@cython.nogil
def search_across(e: PaperEngine, u: Id, w: Id) -> cython.int:
    """Search after the edge (u, w) has gone. Any set that is newly better holds both ends."""
    if in_set(e, w):
        u, w = w, u
    if not e.weighted and tightness(e, e.vertices + u) + tightness(e, e.vertices + w) > 2:
        return 0
    begin_attempt(e)
    e.search.kept = u
    end_attempt(e, (in_set(e, u) or move(e, u, -slack(e, u))) and move(e, w, -slack(e, w)))
    return follow_up(e)
