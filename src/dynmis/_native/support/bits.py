"""Sets as bits."""

import cython
from cython.cimports.dynmis._native.structs import i64, u64


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def bit(i: i64) -> u64:
    """Return the mask of this bit within its word."""
    return cython.cast(u64, 1) << (i & 63)
