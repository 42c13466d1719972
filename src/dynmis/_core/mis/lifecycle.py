"""Rebuilding what the algorithm derives from the graph and the set."""

import cython
from cython.cimports.dynmis._core.structs import (
    ALIVE,
    BLOCKED,
    EXCLUDED,
    LISTED,
    MARKED,
    PINNED,
    PREFERRED,
    SEEN,
    WATCHED,
    IdsPtr,
    highest_bit,
    i32,
)

if not cython.compiled:
    from ..graph.in_lists import need_in_lists
    from ..graph.orientation import finish_cascades
    from ..graph.out_lists import out_list
    from ..sets.updates import derive_covers
    from ..support.heap import discard_heap
    from ..support.memory import discard
    from .buckets import needs_place, place
    from .engine import PaperEngine
    from .rules import block
    from .watchers import discard_watchers


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def size_buckets(e: PaperEngine) -> cython.void:
    """s = 8α and b = log n + 2, with D + 1 for α."""
    e.bucket_size = e.tuning.bucket_size or 8 * (e.out_bound + 1)
    e.buckets = e.tuning.buckets or highest_bit(e.capacity) + 2


@cython.cfunc
@cython.nogil
def resize_buckets(e: PaperEngine) -> cython.int:
    """Follow D and n as they grow. If anyone is above level 1, everything is placed anew."""
    size, count = e.bucket_size, e.buckets
    size_buckets(e)
    if e.watchers.heads.size and (size != e.bucket_size or count != e.buckets):
        rebuild(e)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def discard_scratch(e: PaperEngine) -> cython.void:
    search = cython.address(e.search)
    lists: IdsPtr[14] = [
        cython.address(e.pending),
        cython.address(e.plus),
        cython.address(e.minus),
        cython.address(e.urgent),
        cython.address(e.joining),
        cython.address(e.leaving),
        cython.address(search.trail),
        cython.address(search.gaining),
        cython.address(search.even),
        cython.address(search.losing),
        cython.address(search.candidates),
        cython.address(search.tried),
        cython.address(search.rivals),
        cython.address(search.holes),
    ]
    for ids in lists:
        discard(ids)
    discard_heap(cython.address(e.arrivals))
    search.kept = e.spread = 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def forget_places(e: PaperEngine) -> cython.void:
    discard_scratch(e)
    discard_watchers(e)
    for x in range(1, e.slots):
        vertex = e.vertices + x
        if vertex.flags & WATCHED or vertex.cover >= BLOCKED:
            e.extras[x].levels = e.extras[x].blocks = 0
        vertex.flags &= ~(WATCHED | MARKED | SEEN | LISTED)
        vertex.level = 0
        if vertex.flags & ALIVE:
            vertex.load = vertex.top = 0


@cython.cfunc
@cython.nogil
def derive_blocks(e: PaperEngine) -> cython.int:
    e.pins = 0
    for x in range(1, e.slots):
        flags = e.vertices[x].flags
        if flags & EXCLUDED:
            block(e, x)
        e.pins += cython.cast(i32, (flags & PINNED) != 0)
        e.preferring |= (flags & PREFERRED) != 0
    if e.pins:
        for x in range(1, e.slots):
            for y in out_list(e.vertices + x)[: e.vertices[x].out_degree]:
                if (e.vertices[x].flags | e.vertices[y].flags) & PINNED:
                    block(e, y if e.vertices[x].flags & PINNED else x)
    return 0


@cython.cfunc
@cython.nogil
def rebuild(e: PaperEngine) -> cython.int:
    e.stale = True
    forget_places(e)
    finish_cascades(e)
    derive_covers(e)
    derive_blocks(e)
    size_buckets(e)
    if e.search.effort:
        need_in_lists(e)
    for x in range(1, e.slots):
        if e.vertices[x].flags & ALIVE and needs_place(e.vertices + x):
            place(e, x)
    e.counts.steps += e.slots + e.edges
    e.stale = False
    return 0
