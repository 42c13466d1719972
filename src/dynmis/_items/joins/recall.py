"""The join of vectors that may miss a conflict, with a stated chance. It is exact where that is quicker.

A vector's code has a bit for each of some random planes: the side that it is on. Two vectors at an angle θ
differ in each bit with the chance θ / π, whatever the data. The plans follow from that.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..._engine import Table
from ..._support.draws import Draws
from ..._support.threads import in_slices, without_blas_threads
from ..._support.types import Mask, Slots
from .bands import BandJoin, Plans, as_codes, chances_to_agree
from .base import Candidates, Codes, Join
from .buckets import PIECE, radii_for
from .exact import ExactJoin
from .sketch import BYTE_COST, Sketches

BITS = 256  # of a code, which is four words
_LEAST_PAIRS = 1e7  # to try, below which the exact join is quick anyway
_LEAST_HELD = 2000  # likewise, for one vector
_MANY_HELD = 100_000  # rows, among which even a small block is worth a plan
_FEW_ASKERS = 64  # for fewer, the exact join's time goes into reading its sketches
_READING_COST = 10  # nanoseconds; bands whose candidates cost less for each pair beat that reading
_NARROW_SKETCH = 24  # coordinates; bands that beat sketches so narrow need not wait for them to be learned
_MOST_BANDS = 4000  # of a plan, each of which sorts all the codes once
_TRIED_COUNTS = 200  # of bands, each then some 4% above the last
_WIDEST_BAND = 48  # bits, on which unrelated codes no longer agree by chance
_ROUNDING = 1e-4  # by which products in float32 may raise the chance that a bit differs
_PRODUCT_COST = 0.02  # nanoseconds for one multiplication of a matrix product
_SKETCHING_COST = 6  # nanoseconds for each number of a row, which the bands save
_ROWS = 2048  # that are coded at a time


@cache
def _planes(width: int) -> NDArray[np.float32]:
    lengths, turns = Draws(0).fractions(2 * width * BITS).reshape(2, width, BITS)
    return (np.sqrt(-2 * np.log(lengths)) * np.cos(2 * np.pi * turns)).astype(np.float32)  # type: ignore[no-any-return]


def sign_codes(vectors: NDArray[np.float32]) -> Codes:
    return as_codes(vectors @ _planes(vectors.shape[1]) > 0)


def _radii(flip: float, allowed: float) -> list[int]:
    """Find the least radii at which two codes are too far apart in every piece only with this chance."""
    within = np.cumsum([math.comb(PIECE, k) * flip**k * (1 - flip) ** (PIECE - k) for k in range(PIECE + 1)])
    steps = 1
    while (radii := radii_for(steps, BITS // PIECE)) and np.prod(1 - within[radii]) > allowed:
        steps += 1
    return radii


@cache
def plans_for(cosine: float, recall: float) -> Plans:
    """Work out how many bands of each size reach this recall.

    A fifth of the chance of a miss goes to the bound on the bits that differ, and the rest to the bands.
    """
    flip, allowed = min(math.acos(cosine) / math.pi + _ROUNDING, 0.5), 1 - recall
    apart = np.array([math.comb(BITS, k) * flip**k * (1 - flip) ** (BITS - k) for k in range(BITS + 1)])
    beyond = np.append(np.cumsum(apart[::-1])[::-1][1:], 0)
    bound = int((beyond <= allowed / 5).argmax())
    sizes, counts = [], []
    for size, agree in enumerate(chances_to_agree(BITS, _WIDEST_BAND)[:, : bound + 1]):
        tried = np.unique(np.geomspace(1, _MOST_BANDS, _TRIED_COUNTS).astype(int))
        is_enough = (1 - agree) ** tried[:, None] @ apart[: bound + 1] + beyond[bound] <= allowed
        if size and is_enough.any():
            sizes.append(size)
            counts.append(tried[is_enough.argmax()])

    def masks(plan: int) -> Codes:
        draws = Draws(1).fractions(counts[plan] * BITS).reshape(-1, BITS)
        return as_codes(draws.argsort(axis=1) < sizes[plan])

    radii = _radii(flip, allowed - beyond[bound])
    return Plans(bound, np.array(sizes, np.int64), np.array(counts, np.int64), masks, radii)


class RecallJoin(Join):
    """It keeps both an exact join and one by bands, and asks the one that it expects to be quicker."""

    def __init__(
        self,
        table: Table,
        sketches: Sketches,
        vectors_of: Callable[[Slots], NDArray[np.float32]],
        width: int,
        plans: Plans,
    ) -> None:
        def codes_of(slots: Slots) -> Codes:
            return in_slices(lambda some: sign_codes(vectors_of(some)), slots, _ROWS)

        self._exact, self._bands = ExactJoin(sketches), BandJoin(table, codes_of, BITS // 64, plans)
        self._sketches, self._width = sketches, width

    def follow(self, slots: Slots, is_held: Mask) -> None:
        self._exact.follow(slots, is_held)
        self._bands.follow(slots, is_held)

    def end_block(self) -> None:
        self._exact.end_block()
        self._bands.end_block()

    def _rescoring(self) -> float:
        """Estimate the nanoseconds that measuring the bands' candidates adds to each pair."""
        return self._bands.near_share * self._width

    def single(self, slot: int, must_not_miss: bool, most: int) -> Slots:
        if must_not_miss or self._bands.pairs_to_try(1) < _LEAST_HELD:
            return self._exact.single(slot, must_not_miss, most)
        self._bands.best_plan(np.array([slot], np.int32))
        join = self._bands if self._rescoring() < _READING_COST else self._exact
        return join.single(slot, must_not_miss, most)

    @without_blas_threads()
    def block(self, upcoming: Slots, must_not_miss: bool, most: int) -> Candidates:
        join = self._exact if must_not_miss or self._is_exact_quicker(upcoming) else self._bands
        return join.block(upcoming, must_not_miss, most)

    def _is_exact_quicker(self, upcoming: Slots) -> bool:
        """Compare the nanoseconds that the bands would take with those of the exact join."""
        pairs = self._bands.pairs_to_try(len(upcoming))
        if pairs < _LEAST_PAIRS and self._bands.pairs_to_try(1) < _MANY_HELD:
            return True
        cost = self._bands.best_plan(upcoming)[1] + pairs * self._rescoring()
        cost += len(upcoming) * self._width * (BITS * _PRODUCT_COST - _SKETCHING_COST)
        if len(upcoming) < _FEW_ASKERS and self._rescoring() < _READING_COST:
            return False
        if cost <= pairs * min(self._width, _NARROW_SKETCH) * BYTE_COST:
            return False
        self._exact.learn(upcoming)
        return bool(cost > pairs * self._sketches.pair_cost)
