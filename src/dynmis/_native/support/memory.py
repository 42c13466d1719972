"""Checked allocation, and the growing array built on it."""

import cython
from cython.cimports.dynmis._native.structs import (
    Id,
    IdPtr,
    IdsPtr,
    allocation_refused,
    i64,
    region_resize,
    unlikely,
)
from cython.cimports.libc.stdlib import free, realloc

KEEP_SCRATCH = cython.declare(i64, 1 << 16)  # ids for which a scratch array may keep room between calls


@cython.cfunc
@cython.nogil
def out_of_memory() -> cython.int:
    with cython.gil:
        raise MemoryError


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def try_resize(block: cython.p_void, size: cython.size_t) -> cython.p_void:
    return cython.NULL if allocation_refused() else realloc(block, size + (size == 0))


@cython.cfunc
@cython.nogil
def resize(block: cython.p_void, size: cython.size_t) -> cython.p_void:
    """Resize a block as `realloc` does, but raise if that fails. The old block then stays valid."""
    block = try_resize(block, size)
    if not block:
        out_of_memory()
    return block


@cython.cfunc
@cython.nogil
def grow_region(region: cython.p_void, size: cython.size_t, dense: cython.bint) -> cython.p_void:
    """Grow a zero-filled region (see portable.h), and raise if that fails."""
    region = region_resize(region, size, dense)
    if not region:
        out_of_memory()
    return region


@cython.cfunc
@cython.nogil
def enlarge(items: cython.p_void, capacity: cython.pointer[i64], needed: i64, size: i64) -> cython.p_void:
    """Give an array of items of `size` bytes room for `needed`, at least doubling it."""
    room: i64 = max(needed, 2 * capacity[0], 16)
    items = resize(items, room * size)
    capacity[0] = room
    return items


@cython.cfunc
@cython.inline
@cython.nogil
def reserve(ids: IdsPtr, more: i64) -> cython.int:
    if unlikely(ids.size + more > ids.capacity):
        grown = enlarge(ids.items, cython.address(ids.capacity), ids.size + more, cython.sizeof(Id))
        ids.items = cython.cast(IdPtr, grown)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def push_if(ids: IdsPtr, x: Id, wanted: cython.bint) -> cython.void:
    """Append without a branch, where the processor could not predict one. Room must be reserved."""
    ids.items[ids.size] = x
    ids.size += cython.cast(i64, wanted)


@cython.cfunc
@cython.inline
@cython.nogil
def push(ids: IdsPtr, x: Id) -> cython.int:
    reserve(ids, 1)
    push_if(ids, x, True)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def pop(ids: IdsPtr) -> Id:
    ids.size -= 1
    return ids.items[ids.size]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def discard(ids: IdsPtr) -> cython.void:
    free(ids.items)
    ids.items = cython.NULL
    ids.size = ids.capacity = 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def clear(ids: IdsPtr) -> cython.void:
    ids.size = 0
    if unlikely(ids.capacity > KEEP_SCRATCH):
        discard(ids)


@cython.cfunc
@cython.nogil
def zeros(count: i64, size: cython.size_t) -> cython.p_void:
    """Return an array of zeros, which `region_free` gives back."""
    return grow_region(cython.NULL, count * size, True)
