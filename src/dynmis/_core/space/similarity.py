"""The exact similarities of pairs of rows, in a table that stays where it is."""

import cython
import numpy as np
from cython.cimports.dynmis._core.structs import BytePtr, i64, u32
from cython.cimports.libc.math import sqrt

if not cython.compiled:
    from ..support.buffers import data_of, ids_in

Real = cython.fused_type(cython.p_float, cython.p_double)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def dot(a: Real, b: Real, width: i64) -> cython.double:
    """In eight sums, which the compiler can keep in vectors."""
    sums: cython.double[8] = [0, 0, 0, 0, 0, 0, 0, 0]
    for start in range(0, width - 7, 8):
        for k in range(8):
            sums[k] += cython.cast(cython.double, a[start + k]) * b[start + k]
    for i in range(width & ~7, width):
        sums[0] += cython.cast(cython.double, a[i]) * b[i]
    return sums[0] + sums[1] + sums[2] + sums[3] + sums[4] + sums[5] + sums[6] + sums[7]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def cosine(a: Real, b: Real, width: i64) -> cython.double:
    return max(min(dot(a, b, width) / sqrt(dot(a, a, width)) / sqrt(dot(b, b, width)), 1), -1)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def count_bits(word: u32) -> u32:
    """By shifts, which every processor has, and has in vectors."""
    word -= word >> 1 & 0x55555555
    word = (word & 0x33333333) + (word >> 2 & 0x33333333)
    word = word + (word >> 4) & 0x0F0F0F0F
    word += word >> 8
    return word + (word >> 16) & 63


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def tanimoto(a: cython.pointer[u32], b: cython.pointer[u32], words: i64) -> cython.double:
    both: u32 = 0
    either: u32 = 0
    for i in range(words):
        both += count_bits(a[i] & b[i])
        either += count_bits(a[i] | b[i])
    return both / cython.cast(cython.double, either)


def similarities(rows: object, firsts: object, seconds: object) -> object:
    """Cosines if the rows are floats, and Tanimoto's if they are packed bits."""
    xs, ys, found = ids_in(firsts), ids_in(seconds), np.empty(len(firsts))
    result = cython.cast(cython.p_double, data_of(found, 8 * ys.size))
    data = cython.cast(BytePtr, data_of(rows, rows.nbytes))
    size: i64 = rows.shape[1] * rows.itemsize
    itemsize: i64 = rows.itemsize
    with cython.nogil:
        for i in range(xs.size):
            a, b = data + xs.items[i] * size, data + ys.items[i] * size
            if itemsize == 8:
                result[i] = cosine(
                    cython.cast(cython.p_double, a), cython.cast(cython.p_double, b), size // 8
                )
            elif itemsize == 4:
                result[i] = cosine(cython.cast(cython.p_float, a), cython.cast(cython.p_float, b), size // 4)
            else:
                words = cython.cast(cython.pointer[u32], a)
                result[i] = tanimoto(words, cython.cast(cython.pointer[u32], b), size // 4)
    return found
