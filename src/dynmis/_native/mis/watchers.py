"""A vertex's watchers: its in-neighbours above level 1, listed by level (the paper's P_v(i) and R_v).

Nothing is ever taken from level 1, so it has no lists, and on ordinary graphs this file is idle.
"""

import cython
from cython.cimports.dynmis._native.structs import WATCHED, Id, Watch, highest_bit, i32, u32
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memset

if not cython.compiled:
    from ..graph.out_lists import out_list
    from ..support.hashmap import map_discard, map_erase, map_get, map_put, pair_key
    from ..support.memory import enlarge, out_of_memory
    from .engine import PaperEngine


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def highest_watched_level(e: PaperEngine, u: Id) -> i32:
    return highest_bit(e.extras[u].levels) + 2 if e.vertices[u].flags & WATCHED else 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def has_residuals(e: PaperEngine, u: Id) -> cython.bint:
    return highest_watched_level(e, u) > e.buckets


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def first_watch(e: PaperEngine, u: Id, level: i32) -> i32:
    return map_get(cython.address(e.watchers.heads), pair_key(u, level))


@cython.cfunc
@cython.nogil
def new_watch(e: PaperEngine) -> i32:
    pool = cython.address(e.watchers)
    entry = pool.spare
    if entry:
        pool.spare = pool.entries[entry].sibling
        return entry
    pool.size += 1
    if pool.size >= 0x7FFFFFFF:
        out_of_memory()
    if pool.size >= pool.capacity:
        grown = enlarge(pool.entries, cython.address(pool.capacity), 0, cython.sizeof(Watch))
        pool.entries = cython.cast(cython.pointer[Watch], grown)
    return pool.size


@cython.cfunc
@cython.nogil
def watch(e: PaperEngine, x: Id, level: i32) -> cython.int:
    """List x at every out-neighbour. Its out-list must not change until `unwatch`."""
    items = out_list(e.vertices + x)
    sibling: i32 = 0
    for i in range(e.vertices[x].out_degree - 1, -1, -1):
        u = items[i]
        entry, following = new_watch(e), first_watch(e, u, level)
        map_put(cython.address(e.watchers.heads), pair_key(u, level), entry)
        e.watchers.entries[entry] = Watch(x, 0, following, sibling)
        e.watchers.entries[following].previous = entry
        e.vertices[u].flags |= WATCHED
        e.extras[u].levels |= cython.cast(u32, 1) << (level - 2)
        sibling = entry
    e.extras[x].watch = sibling
    return 0


@cython.cfunc
@cython.nogil
def unwatch(e: PaperEngine, x: Id, level: i32) -> cython.int:
    entries, heads = e.watchers.entries, cython.address(e.watchers.heads)
    entry = e.extras[x].watch
    for u in out_list(e.vertices + x)[: e.vertices[x].out_degree]:
        old = entries[entry]
        entries[old.next].previous = old.previous
        if old.previous:
            entries[old.previous].next = old.next
        elif old.next:
            map_put(heads, pair_key(u, level), old.next)
        else:
            map_erase(heads, pair_key(u, level))
            e.extras[u].levels &= ~(cython.cast(u32, 1) << (level - 2))
            if not e.extras[u].levels:
                e.vertices[u].flags &= ~WATCHED
        entries[entry].sibling = e.watchers.spare
        e.watchers.spare, entry = entry, old.sibling
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
def set_level(e: PaperEngine, x: Id, level: i32) -> cython.int:
    vertex = e.vertices + x
    if vertex.level > 1:
        unwatch(e, x, vertex.level)
        e.counts.steps += vertex.out_degree
    if level > 1:
        watch(e, x, level)
        e.counts.steps += vertex.out_degree
    vertex.level = level
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def discard_watchers(e: PaperEngine) -> cython.void:
    free(e.watchers.entries)
    map_discard(cython.address(e.watchers.heads))
    memset(cython.address(e.watchers), 0, cython.sizeof(e.watchers))
