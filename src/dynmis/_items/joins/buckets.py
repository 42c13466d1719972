"""Finds the codes near one code without reading them all.

A code is cut into *pieces* of 16 bits, and each piece sorts the codes into buckets. A search looks in the
buckets that differ from the code's own in at most so many bits, which is the *radius* of that piece.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..._scans import near_codes, near_in_buckets
from ..._support.threads import in_parallel
from ..._support.types import Slots
from .base import NO_SLOTS, Codes, grown

PIECE, MOST_PIECES = 16, 16  # the bits of a piece, which are read as a uint16; and the pieces of a code
_BUCKETS = 1 << PIECE  # of one piece
_MOST_PROBES = 4096  # buckets that one search looks in
_READ_SHARE = 1 / 6  # of the codes; to read more at random takes longer than to read them all in order
_LATE_SHARE = 1 / 64  # of the codes, that may come after the sorting


def radii_for(steps: int, pieces: int) -> list[int]:
    """Share out the steps evenly. A piece's first step gives it the radius 0, and each further one adds 1.

    Two codes that differ in fewer bits than there are steps are within the radius in some piece. The list is
    empty if that takes too many buckets.
    """
    radii = [(steps - 1 - piece) // pieces for piece in range(min(pieces, steps))]
    probes = sum(math.comb(PIECE, k) for radius in radii for k in range(min(radius, PIECE) + 1))
    return radii if probes <= _MOST_PROBES else []


class Buckets:
    """Codes sorted into buckets. None is ever taken out, so a search may name slots that have gone."""

    def __init__(self, slots: Slots, codes: Codes, radii: Sequence[int]) -> None:
        self._slots, self._codes = slots.copy(), codes.copy()
        self._late_slots, self._late_codes, self._late_count = NO_SLOTS, self._codes[:0], 0
        self._members = np.empty((len(radii), len(slots)), np.int32)
        self._starts = np.cumsum(np.concatenate([[0], *in_parallel(self._sort, range(len(radii)))]))
        bits = np.unpackbits(np.arange(_BUCKETS, dtype=np.uint16).view(np.uint8))
        self._pieces, flips = np.nonzero(bits.reshape(-1, PIECE).sum(axis=1) <= np.c_[radii])
        self._probes = self._pieces * _BUCKETS + flips

    def _sort(self, piece: int) -> NDArray[np.int64]:
        """List the codes in the order of this piece, and return the size of each bucket."""
        values = self._codes.view(np.uint16)[:, piece].copy()
        self._members[piece] = np.argsort(values, kind="stable")
        return np.bincount(values, minlength=_BUCKETS)

    def take_in(self, slots: Slots, codes: Codes) -> bool:
        """Keep later codes in a list that each search reads whole. Return False if they are too many."""
        start, end = self._late_count, self._late_count + len(slots)
        if end > len(self._slots) * _LATE_SHARE:
            return False
        self._late_slots, self._late_codes = grown(self._late_slots, end), grown(self._late_codes, end)
        self._late_slots[start:end], self._late_codes[start:end], self._late_count = slots, codes, end
        return True

    def near(self, code: Codes, bound: int) -> Slots | None:
        """List the slots within the bound, or return None if the buckets around this code are too full."""
        buckets = self._probes ^ code.view(np.uint16).take(self._pieces)
        most = int(len(self._slots) * _READ_SHARE)
        early = near_in_buckets(self._codes, code, bound, self._members, self._starts, buckets, most)
        if early is None:
            return None
        late = near_codes(self._late_codes[: self._late_count], code, bound)
        found = np.concatenate([self._slots[early], self._late_slots[late]])
        return np.unique(found) if len(found) > 1 else found
