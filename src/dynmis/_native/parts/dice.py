"""Random draws that are the same on every machine, since they use no function of the C library."""

import cython
from cython.cimports.dynmis._native.structs import i64, u64

if not cython.compiled:
    from ..support.scramble import next_random


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def draw(state: cython.pointer[u64], count: i64) -> i64:
    """Return a whole number from 0 and below the count, which is at most 2^32."""
    return (next_random(state) >> 32) * count >> 32


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def draw_share(state: cython.pointer[u64]) -> cython.double:
    """Return a number from 0 and below 1."""
    return (next_random(state) >> 11) / 9007199254740992.0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def draw_luck(state: cython.pointer[u64]) -> cython.double:
    """Return a number that passes each whole number with half the chance of the one before."""
    share: cython.double = draw_share(state)
    halvings: i64 = 0
    while 0 < share < 0.5:
        share, halvings = 2 * share, halvings + 1
    return halvings + 2 * (1 - share)
