"""Mixes the bits of a number."""

import cython
from cython.cimports.dynmis._native.structs import u64


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def scramble(x: u64) -> u64:
    """Apply the SplitMix64 finalizer. OrderedMIS's random order rests on it, so it can never change."""
    x = (x ^ (x >> 30)) * cython.cast(u64, 0xBF58476D1CE4E5B9)
    x = (x ^ (x >> 27)) * cython.cast(u64, 0x94D049BB133111EB)
    return x ^ (x >> 31)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def next_random(state: cython.pointer[u64]) -> u64:
    """Step a linear congruential generator. Only the high bits of the result are good."""
    state[0] = state[0] * cython.cast(u64, 6364136223846793005) + 1
    return state[0]
