"""The join of bit codes. A *band* is a choice of bits, and codes that agree on one are compared.

Hashes are their own codes, and get bands of which two near ones must agree on at least one. Vectors get codes
of random sign bits, and so many random bands that a conflict is missed only with a stated chance.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._engine import Table
from ..._scans import band_keys, band_pairs, distance_counts, near_codes
from ..._support.draws import Draws
from ..._support.threads import in_parallel
from ..._support.types import Floats, Mask, Slots
from .base import NO_PAIRS, Candidates, Codes, Join, Shelf
from .buckets import Buckets

SAMPLE = 1024  # codes, whose distances stand for those of all pairs
_MOST_CANDIDATES = 160  # that one band lists for one code; enough to show that it is in a crowd
_ROUND = 8  # bands at a time; later rounds pass over the codes that are known to be crowded
_SCANNED = 4096  # codes in a block without bands
_LEAST_TO_SHARE, _ASKERS_IN_A_TASK = 20_000, 64  # a scan of fewer codes is too short to share among cores
_LEAST_SORTED = 1 << 16  # codes, below which buckets save a single search no time
_SCANS_TO_SORT = 32  # sorting the codes into buckets takes about as long as this many scans
_SINGLE_COST = 50_000  # nanoseconds for a search in the buckets, with the Python around it
_ROW_COST, _WORD_COST = 18.0, 0.4  # nanoseconds: for one code in one band, and to compare one word


class Plans(NamedTuple):
    """The ways to choose bands. Each has an entry in both arrays."""

    bound: int  # the most bits in which the codes of two conflicting rows may differ
    sizes: NDArray[np.int64]  # the bits of a band
    counts: NDArray[np.int64]  # the bands that it then takes
    masks: Callable[[int], Codes]  # gives the bands of the plan with this number
    radii: list[int]  # for a single search in buckets; see buckets.py


def chances_to_agree(bits: int, most: int) -> Floats:
    """Return the chance that two codes agree on a random band, by its size and by their distance."""
    taken, apart = np.arange(most)[:, None], np.arange(bits + 1)
    steps = np.clip((bits - apart - taken) / np.maximum(bits - taken, 1), 0, 1)
    return np.cumprod(np.vstack([np.ones(bits + 1), steps]), axis=0, dtype=np.float64)


def as_codes(bits: Mask) -> Codes:
    return np.packbits(bits, axis=1, bitorder="little").view(np.uint64)


class BandJoin(Join):
    def __init__(self, table: Table, codes_of: Callable[[Slots], Codes], words: int, plans: Plans) -> None:
        self._table, self._codes_of, self._words, self._plans = table, codes_of, words, plans
        self._shelf, self._block = Shelf(words, np.uint64), Shelf(words, np.uint64)
        self._uncoded = Shelf(0, np.uint64)  # held slots that no search has needed yet
        self._buckets: Buckets | None = None
        self._scans = 0  # for single codes, since there were buckets
        self._sampled_at = 0
        self._collisions = np.zeros(len(plans.sizes))  # by plan, the share of idle pairs that agree on a band
        self.near_share = 0.0  # of the pairs, that are within the bound

    def follow(self, slots: Slots, is_held: Mask) -> None:
        self._shelf.discard(slots)
        self._uncoded.discard(slots)
        slots = slots[is_held]
        if self._block.count:
            is_known = self._block.has(slots)
            self._shelve(slots[is_known], self._block.stand_ins_of(slots[is_known]))
            slots = slots[~is_known]
        self._uncoded.add(slots, np.empty((1, 0)))
        if self._shelf.count < _LEAST_SORTED:
            self._buckets, self._scans = None, 0

    def _shelve(self, slots: Slots, codes: Codes) -> None:
        self._shelf.add(slots, codes)
        if self._buckets and not self._buckets.take_in(slots, codes):
            self._buckets, self._scans = None, 0

    def end_block(self) -> None:
        self._block = Shelf(self._words, np.uint64)

    def _held(self) -> Shelf:
        if self._uncoded.count:
            slots = self._uncoded.slots.copy()
            self._shelve(slots, self._codes_of(slots))
            self._uncoded.discard(slots)
        return self._shelf

    def single(self, slot: int, must_not_miss: bool, most: int) -> Slots:
        held, code = self._held(), self._codes_of(np.array([slot], np.int32))
        if not self._buckets and self._plans.radii and held.count >= _LEAST_SORTED:
            self._scans += 1
            if self._scans > _SCANS_TO_SORT:
                self._buckets = Buckets(held.slots, held.stand_ins, self._plans.radii)
        found = self._buckets.near(code, self._plans.bound) if self._buckets else None
        return held.slots[near_codes(held.stand_ins, code, self._plans.bound)] if found is None else found

    def pairs_to_try(self, upcoming: int) -> float:
        return upcoming * (self._shelf.count + self._uncoded.count + upcoming / 2)

    def best_plan(self, upcoming: Slots) -> tuple[int | None, float]:
        """Return the quickest plan, or None if a scan of all codes is quicker, and its nanoseconds."""
        plans, count = self._plans, self._shelf.count + self._uncoded.count + len(upcoming)
        if count > max(2 * self._sampled_at, SAMPLE):
            slots = np.concatenate([self._shelf.slots, self._uncoded.slots, upcoming])
            counts = distance_counts(self._codes_of(Draws(0).sample(slots, SAMPLE)))
            shares = counts / counts.sum()
            chances = chances_to_agree(64 * self._words, plans.sizes.max(initial=0))[plans.sizes]
            self._collisions = chances[:, plans.bound + 1 :] @ shares[plans.bound + 1 :]
            self.near_share, self._sampled_at = shares[: plans.bound + 1].sum(), count
        scan = self.pairs_to_try(len(upcoming)) * _WORD_COST * (self._words + 1)
        costs = plans.counts * (count * (_ROW_COST + 2 * self._words) + 2 * scan * self._collisions)
        if not self._sampled_at or costs.min(initial=scan) >= scan:
            return None, scan
        return int(costs.argmin()), costs.min()

    def block(self, upcoming: Slots, must_not_miss: bool, most: int) -> Candidates:
        (plan, cost), held = self.best_plan(upcoming), self._held()
        if self._plans.radii and held.count >= _LEAST_SORTED and cost > len(upcoming) * _SINGLE_COST:
            return Candidates.of(NO_PAIRS, np.zeros(len(upcoming), bool))  # each then asks the buckets
        upcoming = upcoming[:_SCANNED] if plan is None else upcoming
        self.end_block()
        self._block.add(upcoming, self._codes_of(upcoming))
        slots = np.concatenate([held.slots, upcoming])
        codes = np.concatenate([held.stand_ins, self._block.stand_ins])
        is_complete = np.arange(len(slots)) >= held.count
        if plan is None:
            pairs = self._scanned(codes, is_complete)
        else:
            groups = self._table.tags_of(slots)[:, 0]
            pairs = self._banded(codes, groups, self._plans.masks(plan), is_complete)
        is_twice = np.concatenate([np.zeros(held.count, bool), held.has(upcoming)])
        pairs = pairs[~is_twice[pairs[:, 1]]]
        found = np.column_stack([pairs[:, 0] - held.count, slots[pairs[:, 1]]])
        return Candidates.of(found, is_complete[held.count :])

    def _scanned(self, codes: Codes, asks: Mask) -> Slots:
        """Return pairs of an asking position and an earlier one. Clear `asks` where a list is cut short."""

        def work(askers: Slots) -> Slots:
            found = [near_codes(codes[:i], codes[i], self._plans.bound) for i in askers.tolist()]
            counts = np.fromiter(map(len, found), np.intp, len(found))
            asks[askers[counts > _MOST_CANDIDATES]] = False
            others = np.concatenate([some[:_MOST_CANDIDATES] for some in found])
            return np.column_stack([askers.repeat(np.minimum(counts, _MOST_CANDIDATES)), others])

        askers = np.flatnonzero(asks).astype(np.int32)
        step = _ASKERS_IN_A_TASK if len(codes) > _LEAST_TO_SHARE else _SCANNED
        return np.concatenate(in_parallel(work, [askers[i : i + step] for i in range(0, len(askers), step)]))

    def _banded(self, codes: Codes, groups: Slots, masks: Codes, asks: Mask) -> Slots:
        groups = groups.copy() if groups.all() else np.zeros_like(groups)  # an obstacle may be in every group
        pairs = [NO_PAIRS]

        def work(band: int) -> tuple[Slots, Slots]:
            keys = band_keys(codes, masks[band], groups)
            keys.sort()
            return band_pairs(codes, keys, masks[: band + 1], self._plans.bound, asks, _MOST_CANDIDATES)

        for first in range(0, len(masks), _ROUND):
            for found, crowded in in_parallel(work, range(first, min(first + _ROUND, len(masks)))):
                pairs.append(found)
                asks[crowded] = False
        return np.concatenate(pairs)
