"""The updates themselves (the paper's sections 3.1 and 3.4)."""

import cython
from cython.cimports.dynmis._native.structs import (
    ALIVE,
    EXCLUDED,
    LOGGED_ODD,
    MEMBER,
    PINNED,
    PREFERRED,
    WEIGHT_CHANGED,
    Id,
    VertexPtr,
    i32,
    unlikely,
)

if not cython.compiled:
    from ..graph.graph import adjacent
    from ..graph.orientation import cascade
    from ..graph.out_lists import position
    from ..graph.undo import link, record, reserve_edits, unlink
    from ..sets.membership import shift_cover
    from ..sets.weights import store_weight, weight_of
    from ..support.heap import bits_of
    from ..support.memory import push
    from .buckets import drain, loosen, needs_place, note_resolved, note_wish
    from .credits import FOREVER, collect_income
    from .engine import PaperEngine
    from .fund import attend, note_burden, note_relief
    from .hints import add_burden, derive_hints, hint_at_edge, lift_burden
    from .lifecycle import resize_buckets
    from .rules import block, reconsider, unblock
    from .search import search_across, search_around
    from .sweep import note_for_sweep
    from .trade import evict


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def weaker_end(e: PaperEngine, u: Id, w: Id) -> Id:
    """Return the member that yields: the unpreferred, the lighter, or else the one that shuts out more."""
    if unlikely((e.vertices[u].flags ^ e.vertices[w].flags) & PREFERRED):
        return w if e.vertices[u].flags & PREFERRED else u
    if unlikely(e.weighted) and weight_of(e, u) != weight_of(e, w):
        return u if weight_of(e, u) < weight_of(e, w) else w
    return u if e.vertices[u].degree > e.vertices[w].degree else w


@cython.cfunc
@cython.nogil
def settle_conflict(e: PaperEngine, loser: Id) -> cython.int:
    size = e.size
    evict(e, loser)
    if e.search.paused:
        return note_for_sweep(e, loser)
    return search_around(e, loser, e.size < size) if e.size <= size else 0


@cython.cfunc
@cython.inline
@cython.nogil
def link_and_hint(e: PaperEngine, u: Id, w: Id) -> cython.int:
    link(e, u, w)
    shift_cover(e, u, w, 1)
    if e.search.has_hints:
        hint_at_edge(e, u, w, 1)
        hint_at_edge(e, w, u, 1)
    if unlikely(e.weighted) and e.search.paused:
        note_for_sweep(e, u)
        note_for_sweep(e, w)
    elif unlikely(e.weighted) and e.search.has_hints:
        note_burden(e, u, w)
        note_burden(e, w, u)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def unlink_and_hint(e: PaperEngine, u: Id, w: Id, at: i32) -> cython.void:
    unlink(e, u, w, at)
    shift_cover(e, u, w, -1)
    if e.search.has_hints:
        hint_at_edge(e, u, w, -1)
        hint_at_edge(e, w, u, -1)


@cython.cfunc
@cython.nogil
def link_with_care(e: PaperEngine, u: Id, w: Id, loser: Id) -> cython.int:
    """Add u → w where pins, buckets above the first or a full out-list are in play."""
    tail, head = e.vertices + u, e.vertices + w
    loosen(e, u, -1)
    link_and_hint(e, u, w)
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
    return attend(e)


@cython.cfunc
@cython.inline
@cython.nogil
def insert_edge(e: PaperEngine, u: Id, w: Id) -> cython.int:
    newcomer: Id = 0
    if unlikely((e.vertices[u].flags & e.vertices[w].flags & ALIVE) == 0 or u == w):
        newcomer = u if e.create(u) else 0
        newcomer = w if e.create(w) else newcomer
        if u == w:
            e.counts.loops += 1
            return 0
    if unlikely(adjacent(e, u, w)):
        return 0
    swap: Id = (u ^ w) & -cython.cast(Id, e.vertices[u].out_degree > e.vertices[w].out_degree)
    u, w = u ^ swap, w ^ swap
    tail: VertexPtr = e.vertices + u
    head: VertexPtr = e.vertices + w
    special: i32 = (tail.flags | head.flags) & PINNED | (tail.level | head.level) >> 1 | newcomer
    if unlikely(special != 0 or tail.out_degree >= e.out_bound):
        return link_with_care(e, u, w, newcomer)
    link_and_hint(e, u, w)
    if unlikely(tail.flags & head.flags & MEMBER):
        settle_conflict(e, weaker_end(e, u, w))
    return attend(e)


@cython.cfunc
@cython.nogil
def unlink_with_care(e: PaperEngine, u: Id, w: Id, at: i32) -> cython.int:
    """Remove u → w where an end may need a new place."""
    tail, head = e.vertices + u, e.vertices + w
    loosen(e, u, w)
    unlink_and_hint(e, u, w, at)
    if unlikely((tail.flags | head.flags) & PINNED):
        unblock(e, w if tail.flags & PINNED else u)
    if needs_place(head):
        push(cython.address(e.pending), w)
    return drain(e)


@cython.cfunc
@cython.inline
@cython.nogil
def delete_edge(e: PaperEngine, u: Id, w: Id) -> cython.int:
    at_u, at_w = position(e.vertices + u, w), position(e.vertices + w, u)
    if unlikely((at_u | at_w) == 0):
        return False
    swap: Id = (u ^ w) & -cython.cast(Id, at_w != 0)
    u, w = u ^ swap, w ^ swap
    tail: VertexPtr = e.vertices + u
    head: VertexPtr = e.vertices + w
    size = e.size
    uncovers: i32 = tail.flags & MEMBER & cython.cast(i32, head.cover == 1)
    special: i32 = tail.level >> 1 | (tail.flags | head.flags) & PINNED
    if unlikely(uncovers | cython.cast(i32, tail.owner == w) | special):
        unlink_with_care(e, u, w, at_u | at_w)
    else:
        unlink_and_hint(e, u, w, at_u | at_w)
    if unlikely(tail.flags & head.flags & PREFERRED):
        note_wish(e, w if tail.flags & MEMBER else u)
    if e.search.paused:
        note_for_sweep(e, u)
        note_for_sweep(e, w)
    if e.search.has_hints and unlikely(e.weighted):
        note_relief(e, u, w)
        note_relief(e, w, u)
    elif e.search.has_hints and e.size == size:
        search_across(e, u, w)
    attend(e)
    return True


@cython.cfunc
def change_weight(e: PaperEngine, x: Id, weight: cython.double) -> cython.void:
    old = weight_of(e, x)
    if weight != old:
        member: cython.bint = e.vertices[x].flags & MEMBER
        counted: cython.bint = member != ((e.vertices[x].flags & LOGGED_ODD) != 0)  # as of the last commit
        reserve_edits(e, e.edit_count + 1)
        is_first: cython.bint = not e.weighted
        store_weight(e, x, weight, counted)
        record(e, WEIGHT_CHANGED, x, 0, bits_of(old))
        if e.search.has_hints and is_first:
            derive_hints(e)
            collect_income(e, FOREVER)
        elif e.search.has_hints and member:
            add_burden(e, x, weight)
            lift_burden(e, x, old, e.search.tolerance, cython.address(e.search.openings))
        # Otherwise the present set gains the most from it, or x cannot be in any.
        if member == (weight < old) and not e.vertices[x].flags & EXCLUDED:
            reconsider(e, x)
        attend(e)
