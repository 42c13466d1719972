"""What the search knows of each vertex without reading its record.

The *rivals* of a vertex are its member neighbours. Without weights, its `Hint` has their number and the XOR
of their ids. A hub that joins is left out of the hints, so that the paper's bound holds, and every gain is
therefore checked against the real set. With weights, its `Weight` has their total, hubs included. That is
always rounded down, so no vertex that outweighs its rivals is overlooked.
"""

import cython
from cython.cimports.dynmis._native.structs import (
    COUNTED,
    MEMBER,
    Hint,
    Id,
    IdsPtr,
    i32,
    larger,
    smaller,
    unlikely,
)
from cython.cimports.libc.float import DBL_EPSILON, DBL_MAX

if not cython.compiled:
    from ..graph.in_lists import need_in_lists, neighbor, neighbors_of
    from ..sets.membership import in_set
    from ..sets.weights import own_weight, weight_of
    from ..support.memory import push, push_if, reserve
    from .engine import PaperEngine
    from .fund import defer
    from .search import is_heavy

HUB_FROM = cython.declare(i32, 16)  # times the bound on out-degrees, so that telling all neighbours is O(D)
# A vertex is heavy if its rivals weigh less than half as much as it does. The margin covers rounding.
HEAVY_BELOW = cython.declare(cython.double, 0.500001)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def lower_sum(total: cython.double, change: cython.double) -> cython.double:
    return larger(smaller(total + change, DBL_MAX) * (1 - 2 * DBL_EPSILON), 0)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def has_rivals_below(e: PaperEngine, x: Id, share: cython.double) -> cython.bint:
    """Return whether the rivals of x may weigh less than this share of its own weight."""
    return e.weights[x].rivals <= share * own_weight(e.weights + x)


@cython.cfunc
@cython.inline
@cython.nogil
def note_opening(e: PaperEngine, x: Id) -> cython.int:
    """With weights, remember to try x if its rivals weigh little enough."""
    return push(cython.address(e.search.openings), x) if has_rivals_below(e, x, e.search.tolerance) else 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def count_rival(e: PaperEngine, x: Id, sign: i32) -> cython.void:
    """Enter x in the hints of its neighbours (+1), or take it out of them (-1)."""
    around, hints = neighbors_of(e, x), e.hints
    e.vertices[x].flags ^= COUNTED
    e.counts.steps += around.size
    for i in range(around.size):
        hint = hints + neighbor(around, i)
        hint.count += sign
        hint.rivals ^= x


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def add_burden(e: PaperEngine, x: Id, change: cython.double) -> cython.void:
    """Add to the rivals' weight at each neighbour of x."""
    around, weights = neighbors_of(e, x), e.weights
    for i in range(around.size):
        weight = weights + neighbor(around, i)
        weight.rivals = lower_sum(weight.rivals, change)


@cython.cfunc
@cython.inline
@cython.nogil
def lift_burden(
    e: PaperEngine, x: Id, change: cython.double, tolerance: cython.double, found: IdsPtr
) -> cython.int:
    """Take from the rivals' weight at each neighbour of x, and list those where it is within tolerance."""
    around, weights = neighbors_of(e, x), e.weights
    reserve(found, around.size)
    for i in range(around.size):
        y = neighbor(around, i)
        weights[y].rivals = lower_sum(weights[y].rivals, -change)
        push_if(found, y, weights[y].rivals <= tolerance * own_weight(weights + y))
    return 0


@cython.cfunc
@cython.nogil
def hint_at_joining(e: PaperEngine, x: Id) -> cython.int:
    if e.weighted:
        e.counts.steps += e.vertices[x].degree
        add_burden(e, x, weight_of(e, x))
    elif unlikely(e.vertices[x].degree > HUB_FROM * e.out_bound):
        defer(e, x)  # the fund will pay for counting it
    else:
        count_rival(e, x, 1)
    return 0


@cython.cfunc
@cython.nogil
def hint_at_leaving(e: PaperEngine, x: Id) -> cython.int:
    if e.weighted:
        e.counts.steps += e.vertices[x].degree
        lift_burden(e, x, weight_of(e, x), e.search.tolerance, cython.address(e.search.openings))
        note_opening(e, x)
    elif e.vertices[x].flags & COUNTED:
        count_rival(e, x, -1)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def hint_at_edge(e: PaperEngine, u: Id, w: Id, sign: i32) -> cython.void:
    """Account at w for its edge to u, which has come (+1) or gone (-1)."""
    flags: i32 = e.vertices[u].flags
    if unlikely(e.weighted):
        if flags & MEMBER:
            e.weights[w].rivals = lower_sum(e.weights[w].rivals, sign * weight_of(e, u))
    else:
        counted: i32 = -cython.cast(i32, flags & COUNTED != 0)
        e.hints[w].count += sign & counted
        e.hints[w].rivals ^= u & counted


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def forget_rivals(e: PaperEngine, x: Id) -> cython.void:
    if e.weighted:
        e.weights[x].rivals = 0
    elif e.hints:
        e.hints[x] = Hint(0, 0)


@cython.cfunc
@cython.nogil
def derive_hints(e: PaperEngine) -> cython.int:
    """Work out all hints in O(n + m) time. From then on every update keeps them."""
    need_in_lists(e)
    if not e.weighted:
        with cython.gil:
            e.fit(cython.address(e.hints), e.capacity * cython.sizeof(Hint))
    for x in range(1, e.slots):
        forget_rivals(e, x)
    for x in range(1, e.slots):
        e.vertices[x].flags &= ~COUNTED
        if e.vertices[x].flags & MEMBER and e.weighted:
            add_burden(e, x, weight_of(e, x))
        elif e.vertices[x].flags & MEMBER:
            count_rival(e, x, 1)
    e.search.openings.size = 0
    for x in range(1, e.slots if e.weighted else 0):
        if not in_set(e, x) and has_rivals_below(e, x, HEAVY_BELOW) and is_heavy(e, x):
            push(cython.address(e.search.openings), x)
    e.search.has_heavy = e.search.openings.size > 0
    e.search.has_hints = True
    return 0
