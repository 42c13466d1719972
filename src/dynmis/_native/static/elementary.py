"""The exponential and the logarithm, to 13 digits, from operations that every processor rounds alike.

Those of the C library differ between platforms in their last bit, which would send a search another way.
"""

import cython
from cython.cimports.dynmis._native.structs import i64
from cython.cimports.libc.math import frexp
from cython.cimports.libc.string import memcpy

LN_2 = cython.declare(cython.double, 0.6931471805599453)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def portable_exp(x: cython.double) -> cython.double:
    """Return e to the power of x, which must lie between -700 and 700."""
    biased_exponent = cython.cast(i64, x * (1 / LN_2) + 1023.5)
    r = x - (biased_exponent - 1023) * LN_2
    square = r * r
    odd = 1 + square * (1.0 / 6 + square * (1.0 / 120 + square * (1.0 / 5040 + square * (1.0 / 362880))))
    even = 1.0 / 24 + square * (1.0 / 720 + square * (1.0 / 40320 + square * (1.0 / 3628800)))
    bits: i64 = biased_exponent << 52
    power_of_two: cython.double = 0
    memcpy(cython.address(power_of_two), cython.address(bits), 8)
    return (1 + square * (0.5 + square * even) + r * odd) * power_of_two


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def portable_log(x: cython.double) -> cython.double:
    """Return the natural logarithm of a positive number, by the series of 2 atanh((x - 1) / (x + 1))."""
    exponent: cython.int = 0
    x = frexp(x, cython.address(exponent))
    if x < 0.7071:
        x, exponent = 2 * x, exponent - 1
    z = (x - 1) / (x + 1)
    square = z * z
    tail = 1.0 / 9 + square * (1.0 / 11 + square * (1.0 / 13 + square * (1.0 / 15)))
    series = 1 + square * (1.0 / 3 + square * (1.0 / 5 + square * (1.0 / 7 + square * tail)))
    return 2 * z * series + exponent * LN_2


def power(base: cython.double, exponent: cython.double) -> float:
    """Return `base ** exponent` for a positive base. A result beyond about 1e±304 is clipped."""
    return portable_exp(max(min(portable_log(base) * exponent, 700), -700))
