"""A binary heap of items under 64-bit keys, smallest first."""

import cython
from cython.cimports.dynmis._native.structs import Entry, HeapPtr, Id, i64, u64, unlikely
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memcpy

if not cython.compiled:
    from .memory import enlarge

SIGN = cython.declare(u64, cython.cast(u64, 1) << 63)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def bits_of(x: cython.double) -> u64:
    """Return the bits of a double. Among positive ones, their order is that of the numbers."""
    bits: u64 = 0
    memcpy(cython.address(bits), cython.address(x), 8)
    return bits


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def double_of(bits: u64) -> cython.double:
    x: cython.double = 0
    memcpy(cython.address(x), cython.address(bits), 8)
    return x


@cython.cfunc
@cython.exceptval(check=False)
def rank_of_number(value: cython.double) -> u64:
    """Return a key that sorts as the numbers do."""
    bits = bits_of(value + 0.0)  # -0.0 becomes 0.0
    return ~bits if bits & SIGN else bits | SIGN


@cython.cfunc
@cython.inline
@cython.nogil
def precedes(heap: HeapPtr, a: Entry, b: Entry) -> cython.int:
    if unlikely(heap.before != cython.NULL and a.key == b.key):
        return heap.before(heap.context, a.item, b.item)
    return a.key < b.key


@cython.cfunc
@cython.nogil
def heap_push(heap: HeapPtr, key: u64, item: Id) -> cython.int:
    if heap.size == heap.capacity:
        grown = enlarge(heap.entries, cython.address(heap.capacity), 0, cython.sizeof(Entry))
        heap.entries = cython.cast(cython.pointer[Entry], grown)
    entry: Entry = Entry(key, item)
    i: i64 = heap.size
    heap.size += 1
    while i and precedes(heap, entry, heap.entries[(i - 1) // 2]):
        heap.entries[i] = heap.entries[(i - 1) // 2]
        i = (i - 1) // 2
    heap.entries[i] = entry
    return 0


@cython.cfunc
@cython.nogil
def heap_pop(heap: HeapPtr) -> Id:
    first = heap.entries[0].item
    heap.size -= 1
    last = heap.entries[heap.size]
    i: i64 = 0
    while 2 * i + 1 < heap.size:
        child: i64 = 2 * i + 1
        if child + 1 < heap.size:
            child += precedes(heap, heap.entries[child + 1], heap.entries[child])
        if not precedes(heap, heap.entries[child], last):
            break
        heap.entries[i] = heap.entries[child]
        i = child
    heap.entries[i] = last
    return first


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def discard_heap(heap: HeapPtr) -> cython.void:
    free(heap.entries)
    heap.entries = cython.NULL
    heap.size = heap.capacity = 0
