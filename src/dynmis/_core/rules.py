"""Pins and exclusions. Both work by blocking: a blocked vertex counts as covered, so nothing takes it."""

import cython
from cython.cimports.dynmis._core.layout import (
    BLOCKED,
    EXCLUDED,
    MEMBER,
    PINNED,
    RULE_CHANGED,
    Engine,
    Id,
    i32,
)

if not cython.compiled:
    from .buckets import drain, needs_place, note_resolved
    from .chain import evict
    from .graph import list_neighbors
    from .greedy_order import propagate, review
    from .journal import record
    from .memory import push
    from .search import follow_up, search_around


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def block(e: Engine, x: Id) -> cython.int:
    e.extras[x].blocks += 1
    e.vertices[x].cover |= BLOCKED
    return note_resolved(e, x)


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def unblock(e: Engine, x: Id) -> cython.int:
    e.extras[x].blocks -= 1
    if not e.extras[x].blocks:
        e.vertices[x].cover &= ~BLOCKED
        if not e.ordered and needs_place(e.vertices + x):
            push(cython.address(e.pending), x)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def has_pinned_neighbor(e: Engine, x: Id) -> cython.int:
    return e.extras[x].blocks > cython.cast(i32, (e.vertices[x].flags & EXCLUDED) != 0)


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def set_rule(e: Engine, x: Id, rule: cython.int) -> cython.int:
    """Make x PINNED, EXCLUDED or free (0), and mend the set. A pin must have no pinned neighbour."""
    vertex, neighbors = e.vertices + x, cython.address(e.sample)
    old: cython.int = vertex.flags & (PINNED | EXCLUDED)
    if rule == old:
        return 0
    neighbors.size = 0
    if (rule | old) & PINNED:
        list_neighbors(e, x, neighbors)
    record(e, RULE_CHANGED, x, old, 0)
    vertex.flags ^= old | rule
    e.pins += cython.cast(i32, rule == PINNED) - cython.cast(i32, old == PINNED)
    for y in neighbors.items[: neighbors.size]:
        block(e, y) if rule == PINNED else unblock(e, y)
    if (rule | old) & EXCLUDED:
        block(e, x) if rule == EXCLUDED else unblock(e, x)
    if e.ordered:
        review(e, x)
        return propagate(e)
    drain(e)
    if rule == PINNED:
        clear_the_way(e)
    neighbors.size = 0
    if rule == EXCLUDED and vertex.flags & MEMBER:
        evict(e, x)
        search_around(e, x)
    elif not rule:
        search_around(e, x)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def clear_the_way(e: Engine) -> cython.int:
    """Evict the members among a pinned vertex's neighbours, in `sample`. It then joins of itself."""
    for y in e.sample.items[: e.sample.size]:
        if e.vertices[y].flags & MEMBER:
            evict(e, y)
            if e.search.effort:
                push(cython.address(e.search.holes), y)
    return follow_up(e)
