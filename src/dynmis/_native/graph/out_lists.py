"""Out-lists, where the edges live. An edge is found by looking at both ends: there is no edge table.

A list is padded with zeros to whole blocks. A long one is followed by a hash index of twice its capacity,
whose entries pair a neighbour with its position.
"""

import cython
from cython.cimports.dynmis._native.structs import (
    BLOCK,
    INDEX_FROM,
    SPILLED,
    Id,
    IdPtr,
    Indexed,
    VertexPtr,
    i32,
    lowest_bit,
    matches,
    u32,
    u64,
    unlikely,
)
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memcpy, memset

if not cython.compiled:
    from ..support.memory import out_of_memory, try_resize


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def out_list(vertex: VertexPtr) -> IdPtr:
    return vertex.spill if vertex.flags & SPILLED else cython.address(vertex.near[0])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def index_home(vertex: VertexPtr, w: Id) -> u32:
    spread: u32 = cython.cast(u32, w) * cython.cast(u32, 0x9E3779B1)
    return cython.cast(u64, spread ^ (spread << 13)) * cython.cast(u64, vertex.capacity) >> 31


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def index_of(vertex: VertexPtr) -> cython.pointer[Indexed]:
    return cython.cast(cython.pointer[Indexed], vertex.spill + vertex.capacity)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def index_slot(vertex: VertexPtr, w: Id) -> cython.pointer[Indexed]:
    """Return the index entry for w, or the empty one where it would go."""
    index = index_of(vertex)
    i = index_home(vertex, w)
    while index[i].neighbor and index[i].neighbor != w:
        i = (i + 1) & (2 * cython.cast(u32, vertex.capacity) - 1)
    return index + i


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def index_erase(vertex: VertexPtr, w: Id) -> cython.void:
    index = index_of(vertex)
    mask: u32 = 2 * cython.cast(u32, vertex.capacity) - 1
    gap: u32 = index_slot(vertex, w) - index
    i: u32 = (gap + 1) & mask
    while index[i].neighbor:
        if (i - index_home(vertex, index[i].neighbor)) & mask >= (i - gap) & mask:
            index[gap] = index[i]
            gap = i
        i = (i + 1) & mask
    index[gap] = Indexed(0, 0)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def scan_for(items: IdPtr, length: i32, w: Id) -> i32:
    """Return the position of w in at most 64 ids, counted from 1, or 0. It reads whole blocks."""
    found: u64 = 0
    for i in range(0, length, 8):
        found |= cython.cast(u64, matches(items + i, w)) << i
    return lowest_bit(found) + 1 if found else 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def position(vertex: VertexPtr, w: Id) -> i32:
    """Return where w is in the out-list, counted from 1, or 0 if it is not there."""
    if not unlikely(vertex.flags & SPILLED):
        return lowest_bit(matches(vertex.near, w) << 1 | 1 << 16) & 15
    if vertex.capacity > INDEX_FROM:
        return index_slot(vertex, w).position
    return scan_for(vertex.spill, vertex.out_degree, w)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def move_out_list(vertex: VertexPtr, capacity: i32) -> cython.bint:
    """Move the list to a block of this capacity. False, with nothing changed, if there is no memory."""
    old = out_list(vertex)
    spilled: cython.bint = vertex.flags & SPILLED
    if capacity == BLOCK:
        memcpy(vertex.near, old, BLOCK * cython.sizeof(Id))
        vertex.flags &= ~SPILLED
    else:
        size: cython.size_t = cython.sizeof(Id) * capacity * (5 if capacity > INDEX_FROM else 1)
        items = cython.cast(IdPtr, try_resize(cython.NULL, size))
        if not items:
            return False
        memcpy(memset(items, 0, size), old, vertex.out_degree * cython.sizeof(Id))
        vertex.spill, vertex.capacity = items, capacity
        vertex.flags |= SPILLED
        if capacity > INDEX_FROM:
            for i in range(vertex.out_degree):
                index_slot(vertex, items[i])[0] = Indexed(items[i], i + 1)
    if spilled:
        free(old)
    return True


@cython.cfunc
@cython.inline
@cython.nogil
def reserve_out(vertex: VertexPtr) -> cython.int:
    capacity: i32 = vertex.capacity if vertex.flags & SPILLED else BLOCK
    if unlikely(vertex.out_degree == capacity) and not move_out_list(vertex, 2 * capacity):
        out_of_memory()
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def append_out(vertex: VertexPtr, w: Id) -> cython.void:
    """Add w to the out-list of the vertex. The caller must have reserved room."""
    out_list(vertex)[vertex.out_degree] = w
    vertex.out_degree += 1
    if unlikely(vertex.flags & SPILLED) and vertex.capacity > INDEX_FROM:
        index_slot(vertex, w)[0] = Indexed(w, vertex.out_degree)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def remove_out(vertex: VertexPtr, w: Id, at: i32) -> cython.void:
    """Remove w, at this position. Room for one entry always remains, so that this can be undone."""
    items = out_list(vertex)
    last = vertex.out_degree - 1
    if unlikely(vertex.flags & SPILLED) and vertex.capacity > INDEX_FROM:
        index_erase(vertex, w)
        if at - 1 != last:
            index_slot(vertex, items[last]).position = at
    items[at - 1] = items[last]
    items[last] = 0
    vertex.out_degree = last
    if unlikely(vertex.flags & SPILLED) and unlikely(last <= vertex.capacity // 4):
        move_out_list(vertex, vertex.capacity // 2)
