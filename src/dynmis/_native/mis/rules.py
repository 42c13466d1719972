"""Pins, exclusions and preferences.

The first two work by blocking: a blocked vertex counts as covered, so nothing takes it.
"""

import cython
from cython.cimports.dynmis._native.structs import (
    BLOCKED,
    EXCLUDED,
    FAILED,
    MEMBER,
    PINNED,
    PREFERRED,
    RULES,
    Id,
    IdsPtr,
    i32,
)

if not cython.compiled:
    from ..graph.graph import list_neighbors
    from ..graph.undo import reserve_edits
    from ..sets.membership import list_member_neighbors
    from ..sets.updates import store_rules
    from ..sets.weights import weight_of
    from ..support.heap import bits_of, heap_pop, heap_push
    from ..support.memory import pop, push
    from .buckets import drain, needs_place, note_resolved, note_wish
    from .chain import chain_reaction, exchange, exchange_gains
    from .engine import PaperEngine
    from .fund import attend, defer
    from .hints import lift_burden, note_opening
    from .lifecycle import resize_buckets
    from .search import follow_up, search_around
    from .trade import evict, unseat_residuals
    from .watchers import has_residuals


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def may_leave(e: PaperEngine, w: Id) -> cython.bint:
    """Return whether the search may take w out: not if a rule holds it, nor if leaving takes a chain."""
    return not e.vertices[w].flags & (PREFERRED | PINNED) and not has_residuals(e, w)


@cython.cfunc
@cython.nogil
def block(e: PaperEngine, x: Id) -> cython.int:
    e.extras[x].blocks += 1
    e.vertices[x].cover |= BLOCKED
    return note_resolved(e, x)


@cython.cfunc
@cython.nogil
def unblock(e: PaperEngine, x: Id) -> cython.int:
    e.extras[x].blocks -= 1
    if not e.extras[x].blocks:
        e.vertices[x].cover &= ~BLOCKED
        if needs_place(e.vertices + x):
            push(cython.address(e.pending), x)
        if e.weighted and e.search.has_hints:
            note_opening(e, x)
        if e.vertices[x].flags & PREFERRED:
            note_wish(e, x)
    return 0


@cython.cfunc
def set_rule(e: PaperEngine, x: Id, rule: cython.int) -> cython.int:
    """Make x PINNED, EXCLUDED or free (0), and mend the set. A pin must have no pinned neighbour."""
    vertex, neighbors = e.vertices + x, cython.address(e.neighbors)
    old: cython.int = vertex.flags & (PINNED | EXCLUDED)
    if rule == old:
        return False
    neighbors.size = 0
    if (rule | old) & PINNED:
        list_neighbors(e, x, neighbors)
    reserve_edits(e, e.edit_count + 1)
    store_rules(e, x, vertex.flags & PREFERRED | rule)
    e.pins += cython.cast(i32, rule == PINNED) - cython.cast(i32, old == PINNED)
    for y in neighbors.items[: neighbors.size]:
        if rule == PINNED:
            block(e, y)
        else:
            unblock(e, y)
    if rule == EXCLUDED:
        block(e, x)
    elif old == EXCLUDED:
        unblock(e, x)
    drain(e)
    if rule == PINNED:
        clear_the_way(e)
    elif rule == EXCLUDED and vertex.flags & MEMBER:
        evict(e, x)
        search_around(e, x, True)
    follow_up(e)
    return True


@cython.cfunc
def clear_the_way(e: PaperEngine) -> cython.void:
    """Evict the members in `neighbors`. The pinned vertex next to them joins when the last has left."""
    for y in e.neighbors.items[: e.neighbors.size]:
        if e.vertices[y].flags & MEMBER:
            evict(e, y)
            if e.search.has_hints:
                push(cython.address(e.search.openings), y)


@cython.cfunc
def release(e: PaperEngine, x: Id) -> cython.void:
    preferred: cython.bint = e.vertices[x].flags & PREFERRED
    if preferred:
        store_rules(e, x, e.vertices[x].flags & (PINNED | EXCLUDED))
        note_wish(e, x)
        if e.weighted and e.search.has_hints:  # it may have been keeping out a heavy neighbour
            lift_burden(e, x, 0, e.search.tolerance, cython.address(e.search.openings))
    if set_rule(e, x, 0) or preferred:
        reconsider(e, x)


@cython.cfunc
def prefer(e: PaperEngine, x: Id) -> cython.void:
    if not e.vertices[x].flags & PREFERRED:
        store_rules(e, x, e.vertices[x].flags & RULES | PREFERRED)
        e.preferring = True
        force_in_for_a_gain(e, x)


@cython.cfunc
@cython.nogil
def grant_wishes(e: PaperEngine) -> cython.int:
    """Put in the preferred vertices that no pin and no preferred member keeps out any longer."""
    around = cython.address(e.neighbors)
    while e.wishes.size:
        x = pop(cython.address(e.wishes))
        list_neighbors(e, x, around)
        push(around, x)
        for y in around.items[: around.size]:
            if e.vertices[y].flags & PREFERRED:
                force_in_for_a_gain(e, y)
    return 0


@cython.cfunc
@cython.nogil
def force_in_for_a_gain(e: PaperEngine, x: Id) -> cython.int:
    """Put x in if it outranks the members next to it, however many neighbours it has."""
    vertex = e.vertices + x
    if vertex.flags & MEMBER or vertex.cover >= BLOCKED:
        return 0
    e.joining.size = 0
    push(cython.address(e.joining), x)
    list_member_neighbors(e, x, cython.address(e.leaving))
    e.counts.steps += vertex.degree
    if exchange_gains(e):
        for w in e.leaving.items[: e.leaving.size]:
            unseat_residuals(e, w)
        exchange(e)
        if e.search.has_hints and not e.weighted:
            for w in e.leaving.items[: e.leaving.size]:
                push(cython.address(e.search.openings), w)
    return 0


@cython.cfunc
def reconsider(e: PaperEngine, x: Id) -> cython.void:
    """Search after x was freed or given another weight. A hub is beyond the search, so it is tried apart."""
    vertex = e.vertices + x
    if not e.search.has_hints or vertex.cover >= BLOCKED:
        return
    if not vertex.flags & MEMBER and (e.weighted or vertex.flags & PREFERRED):
        force_in_for_a_gain(e, x)
    if e.weighted:
        note_opening(e, x)
    search_around(e, x, True)
    if vertex.flags & MEMBER and has_residuals(e, x):
        chain_reaction(e, x)
    elif vertex.flags & MEMBER:
        vertex.flags &= ~FAILED
        defer(e, x)
    follow_up(e)


@cython.cfunc
def admit(e: PaperEngine, newcomers: IdsPtr) -> cython.int:
    """Let newcomers in, first those that shut out the fewest for their weight. They evict only for a gain."""
    heap = cython.address(e.arrivals)
    heap.size = 0
    for x in newcomers.items[: newcomers.size]:
        heap_push(heap, bits_of((e.vertices[x].degree + 1) / weight_of(e, x)), x)
    while heap.size:
        set_rule(e, heap_pop(heap), 0)
    for x in newcomers.items[: newcomers.size]:
        if not e.vertices[x].flags & MEMBER:
            reconsider(e, x)
    resize_buckets(e)
    return attend(e)
