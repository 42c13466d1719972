"""Pins and exclusions. Both work by blocking: a blocked vertex counts as covered, so nothing takes it."""

import cython
from cython.cimports.dynmis._core.structs import (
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
    from ..graph.graph import list_neighbors
    from ..ordered.engine import propagate, review
    from ..sets.changes import record, reserve_edits
    from ..sets.membership import list_member_neighbors
    from ..sets.weights import outweighs, weight_of, weight_of_all
    from ..support.memory import push
    from .buckets import drain, needs_place, note_resolved
    from .chain import chain_reaction, evict
    from .search import follow_up, search_around
    from .watchers import has_residuals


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
        reconsider(e, x)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def reconsider(e: Engine, x: Id) -> cython.int:
    """Search after x was freed or given another weight. A hub is beyond the search, so it is tried apart."""
    vertex, rivals = e.vertices + x, cython.address(e.search.rivals)
    search_around(e, x)
    if not e.search.effort or vertex.cover >= BLOCKED:
        return 0
    if vertex.flags & MEMBER:
        return has_residuals(e, x) and chain_reaction(e, x)
    if weight_of(e, x) > max(vertex.cover, 1) * e.lightest:
        list_member_neighbors(e, x, rivals)
        e.counts.steps += vertex.degree
        if outweighs(weight_of(e, x), weight_of_all(e, rivals)):
            reserve_edits(e, e.edit_count + 2)
            set_rule(e, x, PINNED)
            set_rule(e, x, 0)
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
