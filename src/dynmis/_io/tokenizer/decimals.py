"""Decimal numbers, and the lines of them that METIS, DIMACS, MatrixMarket and Pajek files consist of."""

import cython
import numpy as np
from cython.cimports.dynmis._core.structs import BytePtr, i32, i64, u64
from cython.cimports.libc.math import NAN

if not cython.compiled:
    from ..._binding.buffers import data_of
    from .records import count_lines


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def plain_decimal(start: BytePtr, length: i64) -> cython.double:
    """The number, correctly rounded, if it is a sign, digits and a point, and short enough. Otherwise NaN."""
    negative: cython.bint = length > 0 and start[0] == ord("-")
    digits: u64 = 0
    scale: cython.double = 1
    point: cython.bint = False
    for i in range(cython.cast(i64, negative), length):
        byte = start[i]
        if ord("0") <= byte <= ord("9"):
            digits = 10 * digits + (byte - ord("0"))
            scale *= 10 if point else 1
        elif byte == ord(".") and not point:
            point = True
        else:
            return NAN
    if not 0 < length - negative - point <= 19 or (point and digits >> 53):
        return NAN
    return -(digits / scale) if negative else digits / scale


@cython.cfunc
@cython.exceptval(check=True)
def any_decimal(start: BytePtr, length: i64) -> cython.double:
    """The same with exponents and any number of digits."""
    value = plain_decimal(start, length)
    if value == value or not ord("0") <= start[length - 1] <= ord("9"):
        return value
    try:
        return float(start[:length])
    except ValueError:
        return NAN


def numeric_lines(chunk: bytes) -> tuple:
    """For each line its tag and how many words follow that; and all those words as numbers, or NaN.

    The tag is the line's first character unless that starts a number, and then 0.
    """
    lines: i64 = count_lines(chunk)
    tags, counts, values = np.zeros(lines, np.uint8), np.zeros(lines, np.int32), np.empty(len(chunk) // 2)
    tag = cython.cast(BytePtr, data_of(tags, lines))
    count = cython.cast(cython.pointer[i32], data_of(counts, 4 * lines))
    value = cython.cast(cython.p_double, data_of(values, values.nbytes))
    p: BytePtr = chunk
    total: i64 = 0
    for line in range(lines):
        while p[0] != ord("\n"):
            start = p
            while p[0] > ord(" "):
                p += 1
            if p == start:
                p += 1
            elif tag[line] or count[line] or ord("+") <= start[0] <= ord("9"):
                value[total] = any_decimal(start, p - start)
                total += 1
                count[line] += 1
            else:
                tag[line] = start[0]
        p += 1
    return tags, counts, values[:total]
