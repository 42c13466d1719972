"""Checks from scratch. Each returns a fault as (what is wrong, vertex, other vertex), or None."""

import cython
from cython.cimports.dynmis._core.structs import (
    ALIVE,
    BLOCKED,
    EXCLUDED,
    LISTED,
    MEMBER,
    PINNED,
    Engine,
    Id,
    i32,
    i64,
    region_free,
)

if not cython.compiled:
    from ..graph.in_lists import entries_of
    from ..graph.out_lists import out_list, position
    from ..mis.buckets import open_level
    from ..mis.watchers import first_watch, highest_watched_level
    from ..ordered.engine import comes_before
    from ..support.memory import grow_region
    from .membership import in_set


Tally = cython.struct(degree=i32, cover=i32, coverers=Id, blocks=i32, members=i32)


@cython.cfunc
@cython.exceptval(check=False)
def tally_neighbor(tally: cython.pointer[Tally], flags: cython.int) -> cython.void:
    tally.degree += 1
    tally.members += flags & MEMBER
    tally.blocks += (flags & PINNED) != 0


@cython.cfunc
def audit_edges(e: Engine, tallies: cython.pointer[Tally]) -> object:
    for u in range(1, e.slots):
        tail = e.vertices + u
        if tail.out_degree > e.out_bound and not e.ordered:
            return "{} has too many out-edges", u, u
        for i in range(tail.out_degree):
            w = out_list(tail)[i]
            head = e.vertices + w
            if tail.flags & head.flags & MEMBER:
                return "{} and {} are both members, and are neighbours", u, w
            if not tail.flags & head.flags & ALIVE or position(tail, w) != i + 1 or position(head, u):
                return "the edge from {} to {} is not stored once", u, w
            if e.ordered and comes_before(e, w, u):
                return "the edge from {} to {} points against the order", u, w
            tally_neighbor(tallies + u, head.flags)
            tally_neighbor(tallies + w, tail.flags)
            if tail.flags & MEMBER:
                tallies[w].cover += 1
                tallies[w].coverers ^= u
    return None


@cython.cfunc
@cython.exceptval(check=False)
def count_in_neighbors(e: Engine, x: Id) -> i32:
    """From the in-list, which stays as it is: a check must not alter later choices."""
    items, length = entries_of(e.in_lists + x), e.in_lists[x].length
    count: i32 = 0
    for u in items[:length]:
        count += not e.vertices[u].flags & LISTED and position(e.vertices + u, x) != 0
        e.vertices[u].flags |= LISTED
    for u in items[:length]:
        e.vertices[u].flags &= ~LISTED
    return count


@cython.cfunc
def audit_vertex(e: Engine, x: Id, tally: Tally) -> object:
    vertex = e.vertices + x
    member: cython.bint = vertex.flags & MEMBER
    blocks: i32 = tally.blocks + cython.cast(i32, (vertex.flags & EXCLUDED) != 0)
    if not member and not blocks and not (tally.cover if e.ordered else tally.members):
        return "{} is not a member, and no member keeps it out", x, x
    if vertex.flags & (EXCLUDED if member else PINNED):
        return "{} is an excluded member" if member else "{} is pinned, and is not a member", x, x
    if (
        vertex.cover != tally.cover + (BLOCKED if blocks else 0)
        or vertex.coverers != tally.coverers
        or vertex.degree != tally.degree
        or e.extras[x].blocks != blocks
        or (in_set(e, x) ^ vertex.flags) & MEMBER
    ):
        return "the counts at {} are wrong", x, x
    if e.in_lists and count_in_neighbors(e, x) != vertex.degree - vertex.out_degree:
        return "the in-list of {} is incomplete", x, x
    if e.ordered:
        return None
    return audit_stack(e, x) if member else audit_place(e, x)


@cython.cfunc
def audit_stack(e: Engine, u: Id) -> object:
    member = e.vertices + u
    x, height = member.top, member.load
    while x and height:
        if e.vertices[x].owner != u or e.vertices[x].level != (height - 1) // e.bucket_size + 1:
            return "the stack of {} has {} in the wrong bucket", u, x
        x, height = e.vertices[x].below, height - 1
    if x or height or member.level or highest_watched_level(e, u) > open_level(e, member):
        return "the buckets of {} are not filled from the bottom", u, u
    return None


@cython.cfunc
def audit_place(e: Engine, x: Id) -> object:
    vertex = e.vertices + x
    if vertex.level > 1 if vertex.cover else vertex.level == 0:
        return "the level of {} does not fit its cover", x, x
    if 0 < vertex.level <= e.buckets and not (in_set(e, vertex.owner) and position(vertex, vertex.owner)):
        return "the owner of {} is no member out-neighbour", x, x
    if vertex.level > 1:
        entry = e.extras[x].watch
        for u in out_list(vertex)[: vertex.out_degree]:
            listed = e.watchers.entries[entry]
            reached = (
                e.watchers.entries[listed.previous].next
                if listed.previous
                else first_watch(e, u, vertex.level)
            )
            if listed.watcher != x or reached != entry or highest_watched_level(e, u) < vertex.level:
                return "{} is not among the watchers of {}", x, u
            entry = listed.sibling
    return None


@cython.cfunc
def audit(e: Engine) -> object:
    tallies = cython.cast(
        cython.pointer[Tally], grow_region(cython.NULL, e.slots * cython.sizeof(Tally), True)
    )
    nodes: i64 = 0
    ends: i64 = 0
    size: i64 = 0
    try:
        fault = audit_edges(e, tallies)
        for x in range(1, e.slots):
            if fault is None and e.vertices[x].flags & ALIVE:
                fault = audit_vertex(e, x, tallies[x])
                nodes += 1
                ends += tallies[x].degree
                size += e.vertices[x].flags & MEMBER
    finally:
        region_free(tallies)
    if fault is None and (nodes, ends, size) != (e.nodes, 2 * e.edges, e.size):
        return "the totals of vertices, edges and members are wrong", 0, 0
    return fault
