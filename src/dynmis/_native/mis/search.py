"""When the search runs, and where it starts. `paths.py` has it without weights, and `moves.py` with them.

An *opening* is a vertex at which a gain may have become possible. A non-member is *heavy* if it weighs more
than twice as much as its rivals together. It is put in whatever that costs.
"""

import cython
from cython.cimports.dynmis._native.structs import ALIVE, BLOCKED, LOGGED, MEMBER, Id, i32

if not cython.compiled:
    from ..sets.membership import in_set
    from ..sets.weights import weight_of
    from ..support.memory import pop
    from .credits import begin_attempt
    from .engine import PaperEngine
    from .hints import HEAVY_BELOW, has_rivals_below, lower_sum
    from .moves import GAINING_BELOW, list_rivals, take_best, try_moving
    from .paths import start_at, walk, walk_beside
    from .rules import force_in_for_a_gain

LONG_SHOTS = cython.declare(i32, 6)  # trials that one update may start with a losing move


@cython.cfunc
@cython.nogil
def is_heavy(e: PaperEngine, x: Id) -> cython.int:
    """Return whether x is heavy. Its rivals are added up anew, since their total has been rounded down."""
    if e.vertices[x].flags & (ALIVE | MEMBER) != ALIVE or e.vertices[x].cover >= BLOCKED:
        return False
    list_rivals(e, x)
    e.counts.steps += e.vertices[x].degree
    e.weights[x].rivals = 0
    for w in e.search.rivals.items[: e.search.rivals.size]:
        e.weights[x].rivals = lower_sum(e.weights[x].rivals, weight_of(e, w))
    return has_rivals_below(e, x, HEAVY_BELOW)


@cython.cfunc
@cython.nogil
def try_openings(e: PaperEngine) -> cython.int:
    """Try the openings of a weighted set, the most promising first."""
    openings = cython.address(e.search.openings)
    long_shots: i32 = LONG_SHOTS
    has_gained: cython.bint = False
    while openings.size:
        x = take_best(e, openings, 0) if long_shots else pop(openings)
        if in_set(e, x):
            continue
        if has_rivals_below(e, x, HEAVY_BELOW) and is_heavy(e, x):
            force_in_for_a_gain(e, x)
            continue
        if not begin_attempt(e, True) or not e.vertices[x].flags & ALIVE:
            continue
        if not has_rivals_below(e, x, GAINING_BELOW):
            has_just_left: cython.bint = has_gained and e.vertices[x].flags & LOGGED != 0
            if has_just_left or not long_shots or not has_rivals_below(e, x, e.search.tolerance):
                continue
            long_shots -= 1
        has_gained |= try_moving(e, x, False)
    e.search.has_heavy = False
    return 0


@cython.cfunc
@cython.nogil
def follow_up(e: PaperEngine) -> cython.int:
    """Try all openings, and those that their gains add."""
    openings = cython.address(e.search.openings)
    if e.weighted:
        return try_openings(e)
    while openings.size and begin_attempt(e, False):
        walk_beside(e, pop(openings))
    openings.size = 0
    return 0


@cython.cfunc
@cython.nogil
def search_around(e: PaperEngine, x: Id, is_likely: cython.bint) -> cython.int:
    """Search after x has left the set or arrived. With weights, the hints have noted the openings."""
    if e.search.has_hints and not e.weighted and begin_attempt(e, is_likely):
        walk_beside(e, x)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
def search_across(e: PaperEngine, u: Id, w: Id) -> cython.int:
    """Without weights, search after the edge (u, w) has gone. A set that is newly better holds both ends."""
    a, b = e.hints[u], e.hints[w]
    if not 0 < a.count + b.count <= 2 or (a.count == b.count and a.rivals != b.rivals):
        return 0
    if not begin_attempt(e, True):
        return 0
    start_at(e, u)
    start_at(e, w)
    return walk(e)
