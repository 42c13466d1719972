"""Compares sums of doubles."""

import cython

ROUNDING = cython.declare(cython.double, 1e-14)  # a smaller relative gain may be an artefact of addition


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def outweighs(gained: cython.double, lost: cython.double) -> cython.bint:
    """Return whether the gain is more than rounding could explain. Whole numbers have none up to 2⁵³."""
    return gained > lost * (1 + ROUNDING) or lost + 1 <= gained < 9007199254740992.0
