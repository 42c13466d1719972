"""Rebuilding what the algorithm derives from the graph and the set."""

import cython
from cython.cimports.dynmis._native.structs import (
    ALIVE,
    BLOCKED,
    CROWDED,
    DEFERRED,
    EXCLUDED,
    LISTED,
    MARKED,
    MEMBER,
    PINNED,
    PREFERRED,
    SEEN,
    WATCHED,
    IdsPtr,
    highest_bit,
    i32,
    u32,
)

if not cython.compiled:
    from ..graph.orientation import finish_cascades
    from ..graph.out_lists import out_list
    from ..sets.membership import list_member_neighbors
    from ..sets.updates import derive_covers
    from ..support.heap import discard_heap
    from ..support.memory import discard, push
    from .buckets import drain, lift, needs_place, note_wish, place
    from .chain import count_preferred
    from .engine import PaperEngine
    from .hints import derive_hints
    from .rules import block
    from .watchers import discard_watchers


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def size_buckets(e: PaperEngine) -> cython.void:
    """Set s = 8α and b = log n + 2, with D + 1 for α."""
    e.bucket_size = e.tuning.bucket_size or 8 * (e.out_bound + 1)
    e.buckets = e.tuning.buckets or highest_bit(e.capacity) + 2


@cython.cfunc
@cython.nogil
def resize_buckets(e: PaperEngine) -> cython.int:
    """Adapt the buckets to D and n. A new s moves all above level 1, and a new b only the residuals."""
    size, count = e.bucket_size, e.buckets
    size_buckets(e)
    heads = cython.address(e.watchers.heads)
    if not heads.size or (size == e.bucket_size and count == e.buckets):
        return 0
    lowest: u32 = 2 if size != e.bucket_size else count + 1
    e.bucket_size, e.buckets = size, count
    for i in range(heads.capacity):
        entry: i32 = heads.slots[i].value if cython.cast(u32, heads.slots[i].key) >= lowest else 0
        while entry:
            push(cython.address(e.pending), e.watchers.entries[entry].watcher)
            entry = e.watchers.entries[entry].next
    for x in e.pending.items[: e.pending.size]:
        if e.vertices[x].level >= lowest:
            lift(e, x)
    size_buckets(e)
    return drain(e)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def discard_scratch(e: PaperEngine) -> cython.void:
    search = cython.address(e.search)
    lists: IdsPtr[13] = [
        cython.address(e.wishes),
        cython.address(e.crowded),
        cython.address(e.pending),
        cython.address(e.plus),
        cython.address(e.minus),
        cython.address(e.urgent),
        cython.address(e.joining),
        cython.address(e.leaving),
        cython.address(search.trail),
        cython.address(search.gaining),
        cython.address(search.losing),
        cython.address(search.rivals),
        cython.address(search.openings),
    ]
    for ids in lists:
        discard(ids)
    discard_heap(cython.address(e.arrivals))
    discard_heap(cython.address(e.fund.queue))
    search.has_hints = e.spread = e.latest = 0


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
        vertex.flags &= ~(WATCHED | MARKED | SEEN | LISTED | DEFERRED | CROWDED)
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
def derive_wishes(e: PaperEngine) -> cython.int:
    """Note the preferred vertices that a loaded or adopted set leaves out without cause."""
    rivals = cython.address(e.search.rivals)
    for x in range(1, e.slots):
        if e.vertices[x].flags & (PREFERRED | MEMBER) == PREFERRED and e.vertices[x].cover < BLOCKED:
            list_member_neighbors(e, x, rivals)
            if not count_preferred(e, rivals):
                note_wish(e, x)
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
    for x in range(1, e.slots):
        if e.vertices[x].flags & ALIVE and needs_place(e.vertices + x):
            place(e, x)
    if e.preferring:
        derive_wishes(e)
    if e.effort:
        derive_hints(e)
    e.counts.steps += e.slots + e.edges
    e.stale = False
    return 0
