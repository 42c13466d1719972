"""Starting an engine, rebuilding what it derives from the graph and the set, and ending it."""

import cython
from cython.cimports.dynmis._core.structs import (
    ALIVE,
    BLOCK,
    BLOCKED,
    EXCLUDED,
    LISTED,
    MARKED,
    MEMBER,
    PINNED,
    SEEN,
    SPILLED,
    WATCHED,
    Engine,
    EngineState,
    IdsPtr,
    highest_bit,
    i32,
    region_free,
)
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memset

if not cython.compiled:
    from ..graph.graph import reserve_slots, reverse_arc
    from ..graph.in_lists import discard_in_lists, need_in_lists
    from ..graph.orientation import cascade
    from ..graph.out_lists import out_list
    from ..ordered.engine import comes_before, propagate, review
    from ..sets.changes import reserve_edits
    from ..sets.membership import shift_covers
    from ..support.memory import discard
    from .buckets import needs_place, place
    from .rules import block
    from .watchers import discard_watchers


@cython.cfunc
@cython.exceptval(-1)
def start_engine(e: Engine) -> cython.int:
    """Set up a zeroed engine. It is stale: edges can be loaded, and `rebuild` brings it to life."""
    e.slots, e.out_bound, e.lightest, e.stale = 1, BLOCK, 1, True
    reserve_slots(e, 1)
    return reserve_edits(e, 1)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def discard_scratch(e: Engine) -> cython.void:
    search = cython.address(e.search)
    lists: IdsPtr[16] = [
        cython.address(e.overfull),
        cython.address(e.sample),
        cython.address(e.pending),
        cython.address(e.plus),
        cython.address(e.minus),
        cython.address(e.urgent),
        cython.address(e.joining),
        cython.address(e.leaving),
        cython.address(search.journal),
        cython.address(search.gaining),
        cython.address(search.level),
        cython.address(search.losing),
        cython.address(search.candidates),
        cython.address(search.tried),
        cython.address(search.rivals),
        cython.address(search.holes),
    ]
    for ids in lists:
        discard(ids)
    free(e.queue.entries)
    e.queue.entries = cython.NULL
    e.queue.size = e.queue.capacity = search.kept = e.spread = 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def stop_engine(e: Engine) -> cython.void:
    discard_in_lists(e)
    for x in range(1, e.slots):
        if e.vertices[x].flags & SPILLED:
            free(e.vertices[x].spill)
    discard_scratch(e)
    discard_watchers(e)
    discard(cython.address(e.log))
    discard(cython.address(e.moved_words))
    discard(cython.address(e.trace))
    free(e.edits)
    region_free(e.vertices)
    region_free(e.extras)
    region_free(e.members)
    region_free(e.moved)
    memset(e, 0, cython.sizeof(EngineState))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def size_buckets(e: Engine) -> cython.void:
    """s = 8α and b = log n + 2, with D + 1 for α."""
    e.bucket_size = e.tuning.bucket_size or 8 * (e.out_bound + 1)
    e.buckets = e.tuning.buckets or highest_bit(e.capacity) + 2


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def resize_buckets(e: Engine) -> cython.int:
    """Follow D and n as they grow. If anyone is above level 1, everything is placed anew."""
    size, count = e.bucket_size, e.buckets
    size_buckets(e)
    if e.watchers.heads.size and (size != e.bucket_size or count != e.buckets):
        rebuild(e)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def forget_derived(e: Engine) -> cython.void:
    discard_scratch(e)
    discard_watchers(e)
    e.pins = 0
    for x in range(1, e.slots):
        vertex = e.vertices + x
        if vertex.flags & WATCHED or vertex.cover >= BLOCKED:
            e.extras[x].levels = e.extras[x].blocks = 0
        vertex.flags &= ~(WATCHED | MARKED | SEEN | LISTED)
        vertex.cover = vertex.coverers = vertex.level = 0
        if vertex.flags & ALIVE and not e.ordered:
            vertex.load = vertex.top = 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def mend_orientation(e: Engine) -> cython.int:
    """Finish the flips of an update that was taken back."""
    for x in range(1, e.slots):
        vertex = e.vertices + x
        if e.ordered:
            for i in range(vertex.out_degree - 1, -1, -1):
                if comes_before(e, out_list(vertex)[i], x):
                    reverse_arc(e, x, out_list(vertex)[i])
        elif vertex.out_degree > e.out_bound:
            cascade(e, x)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def derive_covers(e: Engine) -> cython.int:
    for x in range(1, e.slots):
        vertex = e.vertices + x
        if vertex.flags & MEMBER:
            shift_covers(e, x, 1)
        if vertex.flags & EXCLUDED:
            block(e, x)
        e.pins += cython.cast(i32, (vertex.flags & PINNED) != 0)
    for x in range(1, e.slots if e.pins else 1):
        for y in out_list(e.vertices + x)[: e.vertices[x].out_degree]:
            if (e.vertices[x].flags | e.vertices[y].flags) & PINNED:
                block(e, y if e.vertices[x].flags & PINNED else x)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def rebuild(e: Engine) -> cython.int:
    """Derive everything from the graph and the set, in O(n + m). The set is made maximal if it is not."""
    e.stale = True
    forget_derived(e)
    mend_orientation(e)
    forget_derived(e)  # flips shift covers
    derive_covers(e)
    size_buckets(e)
    if e.search.effort:
        need_in_lists(e)
    for x in range(1, e.slots):
        if e.vertices[x].flags & ALIVE:
            if e.ordered:
                review(e, x)
            elif needs_place(e.vertices + x):
                place(e, x)
    propagate(e)
    discard_scratch(e)
    e.counts.steps += e.slots + e.edges
    e.stale = False
    return 0
