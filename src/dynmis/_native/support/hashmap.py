"""A hash map from non-zero 64-bit keys to integers: linear probing, no tombstones."""

import cython
from cython.cimports.dynmis._native.structs import Id, MapPtr, Slot, i64, prefetch, region_free, u64

if not cython.compiled:
    from .memory import grow_region
    from .scramble import scramble


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def pair_key(high: Id, low: Id) -> u64:
    return cython.cast(u64, high) << 32 | cython.cast(u64, low)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def map_slot(hashmap: MapPtr, key: u64) -> cython.pointer[Slot]:
    mask: u64 = hashmap.capacity - 1
    i: u64 = scramble(key) & mask
    while hashmap.slots[i].key != key and hashmap.slots[i].key:
        i = (i + 1) & mask
    return hashmap.slots + i


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def map_get(hashmap: MapPtr, key: u64) -> i64:
    """Return the key's value, or 0."""
    return map_slot(hashmap, key).value if hashmap.size else 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def map_fetch(hashmap: MapPtr, key: u64) -> cython.void:
    if hashmap.capacity:
        prefetch(hashmap.slots + (scramble(key) & (hashmap.capacity - 1)))


@cython.cfunc
@cython.nogil
def map_reserve(hashmap: MapPtr, more: i64) -> cython.int:
    if 2 * (hashmap.size + more) <= hashmap.capacity:
        return 0
    old, old_capacity = hashmap.slots, hashmap.capacity
    capacity: i64 = 16
    while capacity < 2 * (hashmap.size + more):
        capacity *= 2
    slots = grow_region(cython.NULL, capacity * cython.sizeof(Slot), True)
    hashmap.slots, hashmap.capacity = cython.cast(cython.pointer[Slot], slots), capacity
    for i in range(old_capacity):
        if old[i].key:
            map_slot(hashmap, old[i].key)[0] = old[i]
    region_free(old)
    return 0


@cython.cfunc
@cython.nogil
def map_put(hashmap: MapPtr, key: u64, value: i64) -> cython.int:
    map_reserve(hashmap, 1)
    slot = map_slot(hashmap, key)
    hashmap.size += slot.key == 0
    slot.key, slot.value = key, value
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def map_erase(hashmap: MapPtr, key: u64) -> cython.void:
    """Remove a key that is present, and move later entries of its run back over the gap."""
    mask: u64 = hashmap.capacity - 1
    gap: u64 = map_slot(hashmap, key) - hashmap.slots
    i: u64 = (gap + 1) & mask
    while hashmap.slots[i].key:
        if (i - scramble(hashmap.slots[i].key)) & mask >= (i - gap) & mask:
            hashmap.slots[gap] = hashmap.slots[i]
            gap = i
        i = (i + 1) & mask
    hashmap.slots[gap].key = hashmap.slots[gap].value = 0
    hashmap.size -= 1


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def map_discard(hashmap: MapPtr) -> cython.void:
    region_free(hashmap.slots)
    hashmap.slots = cython.NULL
    hashmap.size = hashmap.capacity = 0
