"""MinHash. Two sets have the same least hash with a chance that is their Jaccard similarity."""

import cython
import numpy as np
from cython.cimports.dynmis._native.structs import Bits, i64, lower_hashes, u32, u64
from cython.cimports.libc.string import memset

if not cython.compiled:
    from ..support.buffers import data_of
    from ..support.scramble import scramble


def minhash_keys(sets: list, bands: i64, size: i64) -> object:
    """Return, for each set and each band, one key that stands for `size` least hashes."""
    width = bands * size
    room, array = np.empty(4 * width, np.uint32), np.empty((len(sets), bands), np.uint64)
    salts = cython.cast(cython.pointer[u32], data_of(room, room.nbytes))
    least, keys = salts + 3 * width, cython.cast(Bits, data_of(array, array.nbytes))
    for k in range(3 * width):
        salts[k] = scramble(k + 1) | (k >= width)
    for row in sets:
        count: i64 = len(row) // 8
        tokens = cython.cast(Bits, data_of(row, 8 * count))
        with cython.nogil:
            memset(least, 255, 4 * width)
            lower_hashes(tokens, count, salts, width, least)
            for band in range(bands):
                key: u64 = band + 1
                for k in range(band * size, (band + 1) * size):
                    key = scramble(key) + least[k]
                keys[band] = scramble(key)
        keys += bands
    return array
