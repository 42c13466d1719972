"""A hash map from non-zero 64-bit keys to integers: linear probing, no tombstones."""

import cython
from cython.cimports.dynmis._core.structs import Id, Slot, TablePtr, i64, region_free, u64

if not cython.compiled:
    from .memory import grow_region


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def scramble(x: u64) -> u64:
    """The SplitMix64 finalizer. OrderedMIS's random order rests on it, so it can never change."""
    x = (x ^ (x >> 30)) * cython.cast(u64, 0xBF58476D1CE4E5B9)
    x = (x ^ (x >> 27)) * cython.cast(u64, 0x94D049BB133111EB)
    return x ^ (x >> 31)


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
def table_slot(table: TablePtr, key: u64) -> cython.pointer[Slot]:
    mask: u64 = table.capacity - 1
    i: u64 = scramble(key) & mask
    while table.slots[i].key != key and table.slots[i].key:
        i = (i + 1) & mask
    return table.slots + i


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def table_get(table: TablePtr, key: u64) -> i64:
    """The key's value, or 0."""
    return table_slot(table, key).value if table.size else 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def table_put(table: TablePtr, key: u64, value: i64) -> cython.int:
    if 2 * (table.size + 1) > table.capacity:
        old, old_capacity = table.slots, table.capacity
        capacity: i64 = max(2 * old_capacity, 16)
        table.slots = cython.cast(
            cython.pointer[Slot], grow_region(cython.NULL, capacity * cython.sizeof(Slot), True)
        )
        table.capacity = capacity
        for i in range(old_capacity):
            if old[i].key:
                table_slot(table, old[i].key)[0] = old[i]
        region_free(old)
    slot = table_slot(table, key)
    table.size += slot.key == 0
    slot.key, slot.value = key, value
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def table_erase(table: TablePtr, key: u64) -> cython.void:
    """Remove a key that is present, and move later entries of its run back over the gap."""
    mask: u64 = table.capacity - 1
    gap: u64 = table_slot(table, key) - table.slots
    i: u64 = (gap + 1) & mask
    while table.slots[i].key:
        if (i - scramble(table.slots[i].key)) & mask >= (i - gap) & mask:
            table.slots[gap] = table.slots[i]
            gap = i
        i = (i + 1) & mask
    table.slots[gap].key = table.slots[gap].value = 0
    table.size -= 1


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def table_discard(table: TablePtr) -> cython.void:
    region_free(table.slots)
    table.slots = cython.NULL
    table.size = table.capacity = 0
