"""The oriented graph: slots for vertices, and arcs. Each change here happens whole or not at all."""

import cython
from cython.cimports.dynmis._core.structs import (
    MAX_VERTICES,
    SPILLED,
    Engine,
    Extra,
    Id,
    IdsPtr,
    InList,
    InListPtr,
    Vertex,
    VertexPtr,
    either_matches,
    i32,
    i64,
    u64,
    unlikely,
)
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memset

if not cython.compiled:
    from ..support.memory import grow_region, push, reserve
    from .in_lists import append_in, entries_of, exact_in_list, need_in_lists, remove_in
    from .out_lists import append_out, out_list, position, remove_out, reserve_out


@cython.cfunc
@cython.exceptval(-1)
def reserve_slots(e: Engine, more: i64) -> cython.int:
    needed: i64 = e.slots + more
    if needed <= e.capacity:
        return 0
    if needed - 1 > MAX_VERTICES:
        raise ValueError(f"a graph can have at most {cython.cast(i64, MAX_VERTICES):,} vertices")
    n: i64 = min(max(needed, e.capacity + cython.cast(i64, e.capacity) // 2, 16), MAX_VERTICES + 1)
    e.vertices = cython.cast(VertexPtr, grow_region(e.vertices, n * cython.sizeof(Vertex), True))
    e.extras = cython.cast(cython.pointer[Extra], grow_region(e.extras, n * cython.sizeof(Extra), False))
    e.members = cython.cast(cython.pointer[u64], grow_region(e.members, 8 * (n // 64 + 1), True))
    e.moved = cython.cast(cython.pointer[u64], grow_region(e.moved, 8 * (n // 64 + 1), True))
    if e.in_lists:
        e.in_lists = cython.cast(InListPtr, grow_region(e.in_lists, n * cython.sizeof(InList), True))
    e.capacity = n
    return 0


@cython.cfunc
@cython.exceptval(-1)
def claim_slot(e: Engine) -> Id:
    """A blank slot. It becomes a vertex when an update first uses it."""
    x = e.vacant
    if x:
        e.vacant = e.vertices[x].below
    else:
        reserve_slots(e, 1)
        x = e.slots
        e.slots += 1
    e.vertices[x].below = 0
    if e.in_lists:
        e.in_lists[x].length = 0  # it is, but the page is better faulted in now, in order
    return x


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def vacate_slot(e: Engine, x: Id) -> cython.void:
    """Give back a slot that has no edges."""
    vertex = e.vertices + x
    if vertex.flags & SPILLED:
        free(vertex.spill)
    memset(vertex, 0, cython.sizeof(Vertex))
    if e.in_lists:
        if e.in_lists[x].capacity:
            free(e.in_lists[x].spill)
        memset(e.in_lists + x, 0, cython.sizeof(InList))
    if e.extras[x].blocks or e.extras[x].levels or e.extras[x].weight:  # a write would claim the page
        memset(e.extras + x, 0, cython.sizeof(Extra))
    vertex.below = e.vacant
    e.vacant = x


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def adjacent(e: Engine, u: Id, w: Id) -> cython.bint:
    a, b = e.vertices + u, e.vertices + w
    if unlikely((a.flags | b.flags) & SPILLED):
        return (position(a, w) | position(b, u)) != 0
    return either_matches(a.near, w, b.near, u)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def add_arc(e: Engine, u: Id, w: Id) -> cython.int:
    """Add the edge u → w."""
    tail, head = e.vertices + u, e.vertices + w
    reserve_out(tail)
    if e.in_lists:
        append_in(e.in_lists + w, u)
    append_out(tail, w)
    tail.degree += 1
    head.degree += 1
    e.edges += 1
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def remove_arc(e: Engine, u: Id, w: Id, at: i32) -> cython.void:
    """Remove the edge u → w, which is at this position of u's out-list."""
    remove_out(e.vertices + u, w, at)
    e.vertices[u].degree -= 1
    e.vertices[w].degree -= 1
    e.edges -= 1
    if e.in_lists:
        remove_in(e, w, u)


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def reverse_arc(e: Engine, u: Id, w: Id) -> cython.int:
    add_arc(e, w, u)
    remove_arc(e, u, w, position(e.vertices + u, w))
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def list_neighbors(e: Engine, x: Id, found: IdsPtr) -> cython.int:
    """Fill `found` with the out-neighbours of x, then its in-neighbours."""
    vertex = e.vertices + x
    found.size = 0
    reserve(found, vertex.degree)
    for y in out_list(vertex)[: vertex.out_degree]:
        push(found, y)
    if vertex.degree > vertex.out_degree:
        need_in_lists(e)
        in_list = exact_in_list(e, x)
        for y in entries_of(in_list)[: in_list.length]:
            push(found, y)
    e.counts.steps += vertex.degree
    return 0
