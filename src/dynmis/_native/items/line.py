"""The best set of intervals on a line, by dynamic programming. Times within a span are such intervals too."""

import cython
import numpy as np
from cython.cimports.dynmis._native.structs import BytePtr, IdPtr, LongPtr, i64
from cython.cimports.libc.string import memcpy

if not cython.compiled:
    from ..support.buffers import data_of, ids_in
    from ..support.pulse import pulse
    from .index.base import Index

LIMB = cython.declare(i64, 61)  # the bits of a low limb, which leaves room for a carry
LOW_LIMB = cython.declare(i64, 2**61 - 1)


@cython.cfunc
def first_rival(index: Index, slots: IdPtr, i: i64) -> i64:
    """Gallop back to the first earlier item that conflicts with the i-th. All such come right before it."""
    step: i64 = 1
    while step <= i and index.conflict(slots[i], slots[i - step]):
        step *= 2
    low, high = max(i - step + 1, 0), i - step // 2
    while low < high:
        middle = (low + high) // 2
        if index.conflict(slots[i], slots[middle]):
            high = middle
        else:
            low = middle + 1
    return low


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def add_limbs(total: LongPtr, a: LongPtr, b: LongPtr, width: i64) -> cython.void:
    for k in range(0, width, 2):
        low = a[k + 1] + b[k + 1]
        total[k], total[k + 1] = a[k] + b[k] + (low >> LIMB), low & LOW_LIMB


def best_in_line(index: Index, order: object, merits: object) -> object:
    """Return which of these slots to keep. They must be sorted by group and end, and none may be empty.

    `merits` has a row for each, with numbers in two limbs (see _support/exact.py). The first number whose
    sums differ decides between two sets.
    """
    slots, count, width = ids_in(order).items, cython.cast(i64, len(order)), cython.cast(i64, merits.shape[1])
    sums = np.zeros((count + 1, width), np.int64)
    starts, chosen = np.empty(count, np.int32), np.zeros(count, bool)
    merit = cython.cast(LongPtr, data_of(merits, 8 * width * count))
    best = cython.cast(LongPtr, data_of(sums, sums.nbytes))  # among the first so many
    start, is_chosen = ids_in(starts).items, cython.cast(BytePtr, data_of(chosen, count))
    for i in range(count):
        pulse(None, i, count)
        start[i] = first_rival(index, slots, i)
        without, after = best + width * i, best + width * (i + 1)
        add_limbs(after, best + width * start[i], merit + width * i, width)
        k: i64 = 0
        while k < width - 1 and after[k] == without[k]:
            k += 1
        if after[k] <= without[k]:
            start[i] = -1
            memcpy(after, without, 8 * width)
    i = count - 1
    while i >= 0:
        is_chosen[i] = start[i] >= 0
        i = start[i] - 1 if is_chosen[i] else i - 1
    return chosen
