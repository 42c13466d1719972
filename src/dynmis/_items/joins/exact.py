"""The exact join of vectors: every pair is tried, in tiles of matrix products, on all cores."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._engine import Table
from ..._support.threads import in_parallel, without_blas_threads
from ..._support.types import Mask, Slots
from .base import NO_PAIRS, NO_SLOTS, Candidates, Join, Shelf
from .sketch import SAMPLE, Features, Sketches, as_left, learned_basis, sketched

_BLOCK = 1024  # rows
_SLAB = 256  # rows of a tile
_TILE = 1024  # its columns, so that its margins stay in the cache
_TILES_IN_A_TASK = 8
_MOST_CANDIDATES = 1024  # that one task lists for one row
_LEARN_FROM = 4096  # rows


class _Side(NamedTuple):
    slots: Slots
    sketches: Sketches

    def part(self, start: int, count: int) -> "_Side":
        return _Side(self.slots[start : start + count], self.sketches[start : start + count])


class ExactJoin(Join):
    speedup = 256

    def __init__(self, table: Table, features: Callable[[Slots], Features], rescoring: float = 50) -> None:
        """`rescoring` is the time to measure one candidate, in that of a product for one whole pair."""
        self._table, self._features, self._rescoring = table, features, rescoring
        self._basis: Sketches | None = None
        self._learned_at = 0
        self._shelf = Shelf(0, np.float32)
        self._unsketched = Shelf(0, np.float32)  # held slots that no search has needed yet
        self.pair_cost = 0.0  # in multiplications, once it has learned

    def follow(self, slots: Slots, is_held: Mask) -> None:
        self._shelf.discard(slots)
        self._unsketched.discard(slots)
        self._unsketched.add(slots[is_held], np.empty((1, 0)))

    def learn(self, upcoming: Slots) -> None:
        """Choose the sketches anew whenever the rows have grown fourfold."""
        count = self._shelf.count + self._unsketched.count + len(upcoming)
        if count >= max(_LEARN_FROM, 4 * self._learned_at):
            slots = np.concatenate([self._shelf.slots, self._unsketched.slots, upcoming])
            sample = np.random.default_rng(0).choice(slots, SAMPLE, replace=False)
            basis, self.pair_cost = learned_basis(self._features(sample), self._rescoring)
            self.follow(self._shelf.slots.copy(), np.ones(self._shelf.count, bool))
            self._basis, self._learned_at = basis, count

    def _sketched(self, slots: Slots) -> Sketches:
        return sketched(self._features(slots), self._basis)

    def _held(self, upcoming: Slots) -> _Side:
        self.learn(upcoming)
        while self._unsketched.count:
            slots = self._unsketched.slots[-4 * _BLOCK :].copy()
            sketches = self._sketched(slots)
            if not self._shelf.count:
                self._shelf = Shelf(sketches.shape[1], np.float32)
            self._shelf.add(slots, sketches)
            self._unsketched.discard(slots)
        return _Side(self._shelf.slots, self._shelf.stand_ins)

    def single(self, slot: int, must_not_miss: bool) -> Slots:
        slots = np.array([slot], np.int32)
        held = self._held(slots)
        if not len(held.slots):
            return NO_SLOTS
        with np.errstate(all="ignore"):
            return held.slots[~(held.sketches @ as_left(self._sketched(slots))[0] < 0)]  # type: ignore[no-any-return]

    @without_blas_threads()
    def block(self, upcoming: Slots, must_not_miss: bool) -> Candidates:
        held, slots = self._held(upcoming), upcoming[:_BLOCK]
        right, is_new = self._sketched(slots), ~self._shelf.has(slots)
        askers, newcomers = _Side(slots, as_left(right)), _Side(slots[is_new], right[is_new])
        step = _TILES_IN_A_TASK * _TILE * _SLAB // min(len(slots), _SLAB)
        tasks = []
        for row in range(0, len(slots), _SLAB):
            tasks += [(row, held.part(start, step)) for start in range(0, len(held.slots), step)]
            tasks.append((row, newcomers.part(0, int(is_new[: row + _SLAB].sum()))))
        is_complete = np.ones(len(slots), bool)

        def work(task: tuple[int, _Side]) -> Slots:
            row, targets = task
            pairs = self._passing(askers.part(row, _SLAB), targets)
            pairs[:, 0] += row
            if len(pairs) > _MOST_CANDIDATES * _SLAB:
                pairs = pairs[np.argsort(pairs[:, 0].astype(np.int16), kind="stable")]
                is_surplus = (
                    np.arange(len(pairs)) - np.searchsorted(pairs[:, 0], pairs[:, 0]) >= _MOST_CANDIDATES
                )
                is_complete[pairs[is_surplus, 0]] = False
                pairs = pairs[~is_surplus]
            return pairs

        return Candidates.of(np.concatenate(in_parallel(work, tasks)), is_complete)

    def _passing(self, askers: _Side, targets: _Side) -> Slots:
        """Pairs of a position among the askers and a target's slot, whose margin is not negative."""
        if not len(targets.slots):
            return NO_PAIRS
        own, theirs = self._table.tags_of(askers.slots)[:, 0], self._table.tags_of(targets.slots)[:, 0]
        if own.min() > theirs.max() >= theirs.min() > 0 or theirs.min() > own.max() >= own.min() > 0:
            return NO_PAIRS
        step, cells = _TILE * _SLAB // len(own), []
        buffer = np.empty((min(step, len(theirs)), len(own)), np.float32)
        with np.errstate(all="ignore"):
            for start in range(0, len(theirs), step):
                tile = targets.sketches[start : start + step]
                margins = np.matmul(tile, askers.sketches.T, out=buffer[: len(tile)])
                cells.append(np.flatnonzero(~(margins < 0)) + start * len(own))
        j, i = np.divmod(np.concatenate(cells).astype(np.int32), len(own))
        may_meet = (own[i] == theirs[j]) | (own[i] == 0) | (theirs[j] == 0)  # an obstacle may have no group
        return np.column_stack([i[may_meet], targets.slots[j[may_meet]]])
