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
from ..._support.threads import in_parallel, without_blas_threads
from ..._support.types import Mask, Slots
from .bands import BandJoin, Plans, as_codes, chances_to_agree
from .base import Candidates, Codes, Join
from .buckets import PIECE, radii_for
from .exact import ExactJoin

BITS = 256
_LEAST_PAIRS = 1e7  # to try, below which the exact join is quick anyway
_LEAST_HELD = 2000  # likewise, for one vector
_MOST_BANDS = 4000
_PRODUCT_COST = 0.02  # nanoseconds for one multiplication of a matrix product
_ROWS = 2048  # that are coded at a time


def _random_bits(seed: int, count: int) -> NDArray[np.float64]:
    """Numbers between 0 and 1 from a raw stream, which NumPy never changes."""
    return ((np.random.PCG64(seed).random_raw(count) >> np.uint64(11)) + 0.5) / 2**53


@cache
def _planes(width: int) -> NDArray[np.float32]:
    lengths, turns = _random_bits(0, 2 * width * BITS).reshape(2, width, BITS)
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
    """A fifth of the chance of a miss goes to the bound, and the rest to the bands or the buckets."""
    flip, allowed = min(math.acos(cosine) / math.pi + 1e-4, 0.5), 1 - recall
    apart = np.array([math.comb(BITS, k) * flip**k * (1 - flip) ** (BITS - k) for k in range(BITS + 1)])
    beyond = np.append(np.cumsum(apart[::-1])[::-1][1:], 0)
    bound = int((beyond <= allowed / 5).argmax())
    sizes, counts = [], []
    for size, agree in enumerate(chances_to_agree(BITS, 48)[:, : bound + 1]):
        tried = np.unique(np.geomspace(1, _MOST_BANDS, 200).astype(int))
        is_enough = (1 - agree) ** tried[:, None] @ apart[: bound + 1] + beyond[bound] <= allowed
        if size and is_enough.any():
            sizes.append(size)
            counts.append(tried[is_enough.argmax()])

    def masks(plan: int) -> Codes:
        draws = _random_bits(1, counts[plan] * BITS).reshape(-1, BITS)
        return as_codes(draws.argsort(axis=1) < sizes[plan])

    radii = _radii(flip, allowed - beyond[bound])
    return Plans(bound, np.array(sizes, np.int64), np.array(counts, np.int64), masks, radii)


class RecallJoin(Join):
    def __init__(
        self,
        table: Table,
        exact: ExactJoin,
        vectors_of: Callable[[Slots], NDArray[np.float32]],
        width: int,
        plans: Plans,
    ) -> None:
        def codes_of(slots: Slots) -> Codes:
            if len(slots) <= _ROWS:
                return sign_codes(vectors_of(slots))
            parts = [slots[i : i + _ROWS] for i in range(0, len(slots), _ROWS)]
            with without_blas_threads():
                return np.concatenate(in_parallel(lambda part: sign_codes(vectors_of(part)), parts))

        self._exact, self._bands, self._width = exact, BandJoin(table, codes_of, BITS // 64, plans), width

    def follow(self, slots: Slots, is_held: Mask) -> None:
        self._exact.follow(slots, is_held)
        self._bands.follow(slots, is_held)

    def end_block(self) -> None:
        self._bands.end_block()

    def _rescoring(self) -> float:
        """The nanoseconds that measuring the candidates adds to each pair."""
        return self._bands.near_share * self._width

    def single(self, slot: int, must_not_miss: bool) -> Slots:
        if must_not_miss or self._bands.pairs_to_try(1) < _LEAST_HELD:
            return self._exact.single(slot, must_not_miss)
        self._bands.best_plan(np.array([slot], np.int32))
        return (self._bands if self._rescoring() < 10 else self._exact).single(slot, must_not_miss)

    @without_blas_threads()
    def block(self, upcoming: Slots, must_not_miss: bool) -> Candidates:
        pairs, join = self._bands.pairs_to_try(len(upcoming)), self._exact
        if must_not_miss or (pairs < _LEAST_PAIRS and self._bands.pairs_to_try(1) < 50 * _LEAST_HELD):
            return join.block(upcoming, must_not_miss)
        cost = self._bands.best_plan(upcoming)[1] + pairs * self._rescoring()
        cost += len(upcoming) * self._width * BITS * _PRODUCT_COST
        is_few = len(upcoming) < 64 and self._rescoring() < 10  # then reading the sketches is the cost
        if not is_few and cost > pairs * min(self._width, 32) * _PRODUCT_COST:  # the exact join at its best
            join.learn(upcoming)
            if cost > pairs * join.pair_cost * _PRODUCT_COST:
                return join.block(upcoming, must_not_miss)
        return self._bands.block(upcoming, must_not_miss)
