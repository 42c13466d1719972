"""The updates themselves (the paper's sections 3.1 and 3.4). The caller commits them, or rolls them back."""

import cython
from cython.cimports.dynmis._core.structs import (
    ALIVE,
    EDGE_ADDED,
    EDGE_REMOVED,
    EXCLUDED,
    MEMBER,
    PINNED,
    RANK_CHANGED,
    VERTEX_BORN,
    WEIGHT_CHANGED,
    Engine,
    Id,
    IdsPtr,
    VertexPtr,
    i32,
    u64,
    unlikely,
)

if not cython.compiled:
    from ..graph.graph import add_arc, adjacent, list_neighbors, remove_arc
    from ..graph.orientation import cascade
    from ..graph.out_lists import position
    from ..ordered.engine import comes_before, on_wrong_side, propagate, reorient, review
    from ..sets.changes import record, reserve_edits
    from ..sets.membership import change_sides, shift_cover
    from ..sets.weights import store_weight, weight_of
    from ..support.heap import bits_of
    from ..support.memory import pop, push
    from .buckets import detach, drain, join, loosen, needs_place, note_resolved
    from .chain import evict
    from .lifecycle import resize_buckets
    from .rules import block, reconsider, set_rule, unblock
    from .search import search_across, search_around


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def create(e: Engine, x: Id) -> cython.int:
    """Make a claimed slot an isolated member. Returns False if it is a vertex already."""
    if e.vertices[x].flags & ALIVE:
        return False
    record(e, VERTEX_BORN, x, 0, 0)
    e.vertices[x].flags |= ALIVE
    e.nodes += 1
    if e.ordered:
        change_sides(e, x)
    else:
        join(e, x)
        resize_buckets(e)
    return True


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def weaker_end(e: Engine, u: Id, w: Id) -> Id:
    """Which of two members yields: the lighter, or else the one that shuts out more."""
    if unlikely(e.weighted) and weight_of(e, u) != weight_of(e, w):
        return u if weight_of(e, u) < weight_of(e, w) else w
    return u if e.vertices[u].degree > e.vertices[w].degree else w


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def link(e: Engine, u: Id, w: Id) -> cython.int:
    add_arc(e, u, w)
    record(e, EDGE_ADDED, u, w, 0)
    shift_cover(e, u, w, 1)
    e.clock += 1
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def unlink(e: Engine, u: Id, w: Id, at: i32) -> cython.void:
    remove_arc(e, u, w, at)
    record(e, EDGE_REMOVED, u, w, 0)
    shift_cover(e, u, w, -1)
    e.clock += 1


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def settle_conflict(e: Engine, loser: Id) -> cython.int:
    size = e.size
    evict(e, loser)
    if e.search.effort and (e.size < size or e.weighted):
        search_around(e, loser)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def link_with_care(e: Engine, u: Id, w: Id, loser: Id) -> cython.int:
    """Add u → w where pins, buckets above the first or a full out-list are in play."""
    tail, head = e.vertices + u, e.vertices + w
    loosen(e, u, -1)
    link(e, u, w)
    note_resolved(e, w)
    if (tail.flags | head.flags) & PINNED:
        loser = w if tail.flags & PINNED else u
        block(e, loser)
    drain(e)
    if tail.flags & head.flags & MEMBER:
        settle_conflict(e, loser or weaker_end(e, u, w))
    if tail.out_degree > e.out_bound:
        cascade(e, u)
        drain(e)
        resize_buckets(e)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def insert_in_order(e: Engine, u: Id, w: Id) -> cython.int:
    first: Id = u if comes_before(e, u, w) else w
    second: Id = u ^ w ^ first
    if not position(e.vertices + first, second):
        link(e, first, second)
        if on_wrong_side(e, second):
            review(e, second)
            propagate(e)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def insert_edge(e: Engine, u: Id, w: Id) -> cython.int:
    """Add an edge, creating its ends if need be. They must not both be pinned."""
    newcomer: Id = 0
    if unlikely((e.vertices[u].flags & e.vertices[w].flags & ALIVE) == 0 or u == w):
        newcomer = u if create(e, u) else 0
        newcomer = w if create(e, w) else newcomer
        if u == w:
            e.counts.loops += 1
            return 0
    if unlikely(e.ordered):
        return insert_in_order(e, u, w)
    if unlikely(adjacent(e, u, w)):
        return 0
    swap: Id = (u ^ w) & -cython.cast(Id, e.vertices[u].out_degree > e.vertices[w].out_degree)
    u, w = u ^ swap, w ^ swap
    tail: VertexPtr = e.vertices + u
    head: VertexPtr = e.vertices + w
    special: i32 = (tail.flags | head.flags) & PINNED | (tail.level | head.level) >> 1 | newcomer
    if unlikely(special != 0 or tail.out_degree >= e.out_bound):
        return link_with_care(e, u, w, newcomer)
    link(e, u, w)
    if unlikely(tail.flags & head.flags & MEMBER):
        settle_conflict(e, weaker_end(e, u, w))
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def unlink_with_care(e: Engine, u: Id, w: Id, at: i32) -> cython.int:
    """Remove u → w where an end may need a new place."""
    tail, head = e.vertices + u, e.vertices + w
    loosen(e, u, w)
    unlink(e, u, w, at)
    if unlikely((tail.flags | head.flags) & PINNED):
        unblock(e, w if tail.flags & PINNED else u)
    if needs_place(head):
        push(cython.address(e.pending), w)
    return drain(e)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def delete_edge(e: Engine, u: Id, w: Id) -> cython.int:
    """Remove an edge. Returns whether there was one."""
    at_u, at_w = position(e.vertices + u, w), position(e.vertices + w, u)
    if unlikely((at_u | at_w) == 0):
        return False
    swap: Id = (u ^ w) & -cython.cast(Id, at_w != 0)
    u, w = u ^ swap, w ^ swap
    tail: VertexPtr = e.vertices + u
    head: VertexPtr = e.vertices + w
    if unlikely(e.ordered):
        unlink(e, u, w, at_u | at_w)
        if on_wrong_side(e, w):
            review(e, w)
            propagate(e)
        return True
    size = e.size
    uncovers: i32 = tail.flags & MEMBER & cython.cast(i32, head.cover == 1)
    special: i32 = tail.level >> 1 | (tail.flags | head.flags) & PINNED
    if unlikely(uncovers | cython.cast(i32, tail.owner == w) | special):
        unlink_with_care(e, u, w, at_u | at_w)
    else:
        unlink(e, u, w, at_u | at_w)
    if e.search.effort and e.size == size:
        search_across(e, u, w)
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def insert_vertex(e: Engine, x: Id, neighbors: IdsPtr) -> cython.int:
    """Add x with its edges. A new vertex waits outside until they are all there."""
    reserve_edits(e, 2 * neighbors.size + 4)
    waiting: cython.bint = create(e, x) and neighbors.size > 0
    if waiting:
        set_rule(e, x, EXCLUDED)
    for y in neighbors.items[: neighbors.size]:
        insert_edge(e, x, y)
    return set_rule(e, x, 0) if waiting else 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def retire(e: Engine, x: Id) -> cython.int:
    """The half of removing x that can fail, and be rolled back: afterwards nothing depends on it."""
    set_rule(e, x, EXCLUDED)
    list_neighbors(e, x, cython.address(e.sample))
    if e.vertices[x].level:
        detach(e, x)
    for y in e.sample.items[e.vertices[x].out_degree : e.sample.size]:
        loosen(e, y, -1)
    return 0


@cython.cfunc
@cython.exceptval(check=False)
def delete_retired(e: Engine, x: Id) -> cython.void:
    """The other half, which cannot fail and does not change the set. It leaves x an unused slot."""
    while e.sample.size:
        u, w = x, pop(cython.address(e.sample))
        if not position(e.vertices + u, w):
            u, w = w, u
        remove_arc(e, u, w, position(e.vertices + u, w))
        e.clock += 1
    e.vertices[x].flags &= ~ALIVE
    e.nodes -= 1
    try:
        drain(e)
    except MemoryError:
        e.pending.size, e.stale = 0, True


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def change_weight(e: Engine, x: Id, weight: cython.double) -> cython.int:
    old = weight_of(e, x)
    if weight != old:
        member: cython.bint = e.vertices[x].flags & MEMBER
        record(e, WEIGHT_CHANGED, x, 0, bits_of(old))
        store_weight(e, x, weight, member)
        if member == (weight < old):  # otherwise the present set gains the most from it
            reconsider(e, x)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def change_rank(e: Engine, x: Id, rank: u64) -> cython.int:
    record(e, RANK_CHANGED, x, 0, e.vertices[x].rank)
    e.vertices[x].rank = rank
    reorient(e, x)
    return propagate(e)
