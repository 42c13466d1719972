"""Who is in the set, and who is covered by it (the paper's M and M⁻)."""

import cython
from cython.cimports.dynmis._native.structs import (
    BLOCKED,
    LOGGED,
    LOGGED_ODD,
    MEMBER,
    Id,
    IdPtr,
    IdsPtr,
    VertexPtr,
    i32,
    lowest_bit,
    u32,
    u64,
)

if not cython.compiled:
    from ..graph.in_lists import entries_of, exact_in_list, need_in_lists
    from ..graph.out_lists import out_list
    from ..support.memory import push
    from .engine import Engine


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def in_set(e: Engine, x: Id) -> u32:
    """Return 1 for a member and otherwise 0. It reads the bitset, which unlike a record is in cache."""
    return e.members[x >> 6] >> (x & 63) & 1


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def toggle_bit(e: Engine, x: Id) -> cython.void:
    e.members[x >> 6] ^= cython.cast(u64, 1) << (x & 63)


@cython.cfunc
def derive_bitset(e: Engine) -> cython.void:
    for x in range(1, e.slots):
        if (in_set(e, x) ^ e.vertices[x].flags) & MEMBER:
            toggle_bit(e, x)


@cython.cfunc
@cython.inline
@cython.nogil
def change_sides(e: Engine, x: Id) -> cython.int:
    """Put x in the set or take it out, and log that. The caller must update the covers."""
    vertex = e.vertices + x
    if not vertex.flags & LOGGED:
        push(cython.address(e.log), x)
    vertex.flags = (vertex.flags | LOGGED) ^ (MEMBER | LOGGED_ODD)
    e.size += 2 * (vertex.flags & MEMBER) - 1
    toggle_bit(e, x)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def shift_cover(e: Engine, u: Id, w: Id, sign: i32) -> cython.void:
    """Account for the arc u → w coming (+1) or going (-1). No branch: u is a member as often as not."""
    member: i32 = -(e.vertices[u].flags & MEMBER)
    e.vertices[w].cover += sign & member
    e.vertices[w].coverers ^= u & member


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def shift_covers(e: Engine, x: Id, sign: i32) -> cython.void:
    """Account, at all its out-neighbours, for x joining (+1) or leaving (-1)."""
    vertices = e.vertices
    for y in out_list(vertices + x)[: vertices[x].out_degree]:
        vertices[y].cover += sign
        vertices[y].coverers ^= x


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def members_in(e: Engine, block: IdPtr) -> u32:
    """Return a mask of the members among eight ids. The zeros that pad a list are not members."""
    found: u32 = 0
    for i in range(8):
        found |= in_set(e, block[i]) << i
    return found


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def tightness(e: Engine, vertex: VertexPtr) -> i32:
    """Return the number of member neighbours if that is at most 2, and otherwise some larger number."""
    count = vertex.cover
    block = out_list(vertex if count <= 2 else e.vertices)  # an empty list is sure to be in cache
    end = block + vertex.out_degree
    while True:
        for i in range(8):
            count += in_set(e, block[i])
        block += 8
        if block >= end or count > 2:
            return count


@cython.cfunc
@cython.nogil
def list_member_neighbors(e: Engine, x: Id, found: IdsPtr) -> cython.int:
    """Fill `found` with the members next to x. The in-list is read only if several of them point at x."""
    vertex = e.vertices + x
    items = out_list(vertex)
    found.size = 0
    for start in range(0, vertex.out_degree, 8):
        mask = members_in(e, items + start)
        while mask:
            push(found, items[start + lowest_bit(mask)])
            mask &= mask - 1
    cover = vertex.cover & ~BLOCKED
    if cover == 1:
        push(found, vertex.coverers)
    elif cover:
        need_in_lists(e)
        in_list = exact_in_list(e, x)
        for y in entries_of(in_list)[: in_list.length]:
            if in_set(e, y):
                push(found, y)
    return 0
