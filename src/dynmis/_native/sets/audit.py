"""Checks from scratch. Each returns a fault as (what is wrong, vertex, other vertex), or None."""

import cython
from cython.cimports.dynmis._native.structs import (
    ALIVE,
    BLOCKED,
    COUNTED,
    EXCLUDED,
    LISTED,
    MEMBER,
    PINNED,
    PREFERRED,
    Hint,
    Id,
    Tally,
    i32,
    i64,
)

if not cython.compiled:
    from ..graph.in_lists import entries_of
    from ..graph.out_lists import out_list, position
    from ..support.owner import Owner
    from .engine import Engine
    from .membership import in_set
    from .weights import weight_of


@cython.cfunc
@cython.exceptval(check=False)
def tally_neighbor(e: Engine, tally: cython.pointer[Tally], y: Id) -> cython.void:
    flags = e.vertices[y].flags
    tally.degree += 1
    tally.pins += (flags & PINNED) != 0
    if flags & MEMBER:
        tally.rivals += 1
        tally.preferred += (flags & PREFERRED) != 0
        tally.weight += weight_of(e, y)
        if flags & COUNTED:
            tally.hint = Hint(tally.hint.rivals ^ y, tally.hint.count + 1)


@cython.cfunc
def audit_edges(e: Engine, tallies: cython.pointer[Tally]) -> object:
    for u in range(1, e.slots):
        tail = e.vertices + u
        for i in range(tail.out_degree):
            w = out_list(tail)[i]
            head = e.vertices + w
            if tail.flags & head.flags & MEMBER:
                return "{} and {} are both members, and are neighbours", u, w
            if not tail.flags & head.flags & ALIVE or position(tail, w) != i + 1 or position(head, u):
                return "the edge from {} to {} is not stored once", u, w
            tally_neighbor(e, tallies + u, w)
            tally_neighbor(e, tallies + w, u)
            if tail.flags & MEMBER:
                tallies[w].cover += 1
                tallies[w].coverers ^= u
    return None


@cython.cfunc
def count_in_neighbors(e: Engine, x: Id) -> i32:
    """Count them by the in-list. It is not tidied, since a check must not alter later choices."""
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
    blocks: i32 = tally.pins + cython.cast(i32, (vertex.flags & EXCLUDED) != 0)
    if not (member or blocks or tally.rivals or e.holds_values):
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
    return e.audit_structure(x, tally)


@cython.cfunc
def audit(e: Engine) -> object:
    memory: Owner = Owner()
    tallies: cython.pointer[Tally] = cython.NULL
    memory.fit(cython.address(tallies), e.slots * cython.sizeof(Tally))
    nodes: i64 = 0
    ends: i64 = 0
    size: i64 = 0
    fault = audit_edges(e, tallies)
    for x in range(1, e.slots):
        if fault is None and e.vertices[x].flags & ALIVE:
            fault = audit_vertex(e, x, tallies[x])
            nodes += 1
            ends += tallies[x].degree
            size += e.vertices[x].flags & MEMBER
    if fault is None and (nodes, ends, size) != (e.nodes, 2 * e.edges, e.size):
        return "the totals of vertices, edges and members are wrong", 0, 0
    return fault
