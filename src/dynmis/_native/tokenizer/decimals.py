"""Decimal numbers, and the lines of them that METIS, DIMACS, MatrixMarket and Pajek files consist of."""

import cython
import numpy as np
from cython.cimports.dynmis._native.structs import BytePtr, i32, i64, u8, u64
from cython.cimports.libc.float import DBL_MIN
from cython.cimports.libc.math import NAN, fabs
from cython.cimports.libc.stdlib import strtod
from cython.cimports.libc.string import strspn

if not cython.compiled:
    from ..support.buffers import data_of
    from .records import count_lines


POWERS_OF_TEN = cython.declare(cython.double[23], [float(f"1e{power}") for power in range(23)])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def short_decimal(start: BytePtr, length: i64) -> cython.double:
    """Return the number, correctly rounded, if its digits and power of ten are exact doubles; else NaN."""
    negative: cython.bint = length > 0 and start[0] == ord("-")
    digits: u64 = 0
    count: i64 = 0
    point: i64 = -1  # how many digits come before it
    exponent: i64 = 0
    for i in range(cython.cast(i64, negative), length):
        byte = start[i]
        if ord("0") <= byte <= ord("9"):
            digits = 10 * digits + (byte - ord("0"))
            count += 1
        elif byte == ord(".") and point < 0:
            point = count
        elif byte | 32 == ord("e") and i + 4 == length and start[i + 1] == ord("-"):  # as in 1.5e-05
            if not (ord("0") <= start[i + 2] <= ord("2") and ord("0") <= start[i + 3] <= ord("9")):
                return NAN
            exponent = 10 * (start[i + 2] - ord("0")) + start[i + 3] - ord("0")
            break
        else:
            return NAN
    exponent += count - point if point >= 0 else 0
    if not 0 < count <= 19 or exponent > 22 or digits >> 53:
        return NAN
    return (-1 if negative else 1) * (digits / POWERS_OF_TEN[exponent])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def plain_decimal(start: BytePtr, length: i64) -> cython.double:
    """Return a decimal of under 40 characters, correctly rounded. A huge or tiny one gives NaN."""
    value = short_decimal(start, length)
    if value == value or not 0 < length < 40:
        return value
    text = cython.declare(cython.char[40])
    for i in range(length):
        text[i] = start[i]
    text[length] = 0
    end: cython.p_char = text
    value = strtod(text, cython.address(end))
    is_decimal: cython.bint = end == text + length and strspn(text, "0123456789.eE+-") == length
    return value if is_decimal and DBL_MIN <= fabs(value) < 2.0**53 else NAN


@cython.cfunc
def any_decimal(start: BytePtr, length: i64) -> cython.double:
    """Return a decimal of any length and size, correctly rounded, or NaN if this is no number."""
    value = plain_decimal(start, length)
    if value == value or not ord("0") <= start[length - 1] <= ord("9"):
        return value
    try:
        return float(start[:length])
    except ValueError:
        return NAN


def numeric_lines(chunk: bytes) -> tuple:
    """Return each line's tag and how many words follow it, and all those words as numbers, or NaN.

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


def numbers_of(line: bytes, separator: u8) -> object:
    """Return the cells of one row as numbers, or NaN. A space as the separator is any run of blanks."""
    values = np.empty(len(line) + 1)
    value = cython.cast(cython.p_double, data_of(values, values.nbytes))
    p: BytePtr = line
    end = p + len(line)
    count: i64 = 0
    while p <= end:
        start = p
        while p < end and p[0] != separator and (p[0] != ord("\t") or separator != ord(" ")):
            p += 1
        if p > start or separator != ord(" "):
            value[count] = any_decimal(start, p - start) if p > start else NAN
            count += 1
        p += 1
    return values[:count]
