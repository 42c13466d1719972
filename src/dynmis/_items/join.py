"""The index of long vectors: every pair is tried, in tiles of matrix products, on all cores."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from .._solver.limit import cores
from .._space import ListFinder
from .index import Index
from .records import NO_PAIRS, NOBODY, Ids, grown
from .sites import Sites
from .sketch import SAMPLE, Sketcher, Sketches

_TILE = 1 << 18  # pairs, whose margins stay in the cache
_SLAB = 256  # rows of a tile
_TILES_IN_A_TASK = 8
_LEARN_FROM = 4096  # sites
_SLACK = 1e-10  # for the rounding of float64

_Cells = NDArray[np.intp]  # of a table with a row for each target and a column for each query, flattened
_controller = cache(ThreadpoolController)


@contextmanager
def _without_blas_threads() -> Iterator[None]:
    """They would spin between products, on the cores that ours need."""
    with _controller().limit(limits=1, user_api="blas"):
        yield


class _Side(NamedTuple):
    sites: Ids
    sketches: Sketches

    def part(self, which: slice | NDArray[np.bool_]) -> "_Side":
        return _Side(self.sites[which], self.sketches[which])


class Join(Index):
    block = 1024

    def __init__(self, sites: Sites) -> None:
        self._lists = ListFinder()
        super().__init__(sites, self._lists)
        self._sketcher: Sketcher | None = None
        self._held = _Side(NOBODY, np.empty((0, 0), np.float32))
        self._count = 0
        self._places = NOBODY  # by site, in `_held`

    @_without_blas_threads()
    def insert(self, sites: Ids) -> None:
        self.finder().insert(sites)
        self._hold(np.sort(sites))

    def remove(self, sites: Ids) -> None:
        super().remove(sites)
        gaps, count = self._places[sites], self._count - len(sites)
        stays = np.ones(len(sites), bool)
        stays[gaps[gaps >= count] - count] = False
        gaps, last = gaps[gaps < count], count + np.flatnonzero(stays)
        for array in self._held:
            array[gaps] = array[last]
        self._places[self._held.sites[gaps]] = gaps
        self._count = count

    @_without_blas_threads()
    def _admit_block(self, sites: Ids, limit: int, room: int) -> tuple[NDArray[np.bool_], Ids]:
        block = self._sketched(sites)
        pairs = self._near(block, self._held.part(slice(self._count)))
        hopeful = np.bincount(pairs[:, 0], minlength=len(sites)) < limit
        if hopeful.sum() > 1:
            within = self._near(block.part(hopeful), block.part(hopeful), earlier_only=True)
            within[:, 0] = np.flatnonzero(hopeful)[within[:, 0]]
            pairs = np.concatenate([pairs, within])
        self._tell(pairs, len(sites))
        admitted, edges = super()._admit_block(sites, limit, room)
        self._append(block.part(admitted))
        return admitted, edges

    @_without_blas_threads()
    def _conflicts_of_block(self, sites: Ids) -> Ids:
        block = self._sketched(sites)
        self._tell(self._near(block, self._held.part(slice(self._count))), len(sites))
        return super()._conflicts_of_block(sites)

    def _tell(self, pairs: Ids, count: int) -> None:
        pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
        starts = np.searchsorted(pairs[:, 0], np.arange(count + 1))
        self._lists.tell(starts.astype(np.int32), pairs[:, 1].copy())

    # Sketches

    def _current_sketcher(self) -> Sketcher:
        """The sites' own, which learns anew whenever they have grown fourfold. Those held follow it."""
        sites = self.sites
        sketcher = sites.sketcher or Sketcher(sites.measure)
        if len(sites) >= max(_LEARN_FROM, 4 * sketcher.learned_at):
            sample = np.random.default_rng(0).choice(sites.in_use(), SAMPLE, replace=False)
            sketcher = Sketcher.learned(sites.measure, sites.rows[sample], len(sites))
        sites.sketcher = sketcher
        if sketcher is not self._sketcher:
            held = self._held.sites[: self._count].copy()
            self._sketcher, self._count = sketcher, 0
            self._hold(held)
        return sketcher

    def _sketched(self, sites: Ids) -> _Side:
        return _Side(sites, self._current_sketcher().right(self.sites.rows[sites]))

    def _hold(self, sites: Ids) -> None:
        for start in range(0, len(sites), self.block):
            self._append(self._sketched(sites[start : start + self.block]))

    def _append(self, more: _Side) -> None:
        first, self._count = self._count, self._count + len(more.sites)
        if first:
            self._held = _Side(*(grown(array, self._count) for array in self._held))
            self._held.sites[first : self._count], self._held.sketches[first : self._count] = more
        else:
            self._held = _Side(more.sites.copy(), more.sketches.copy())
        self._places = grown(self._places, self.sites.end)
        self._places[more.sites] = np.arange(first, self._count)

    # Pairs

    def _near(self, queries: _Side, targets: _Side, earlier_only: bool = False) -> Ids:
        """Pairs of a position among the queries and a target's site, in an order that the sites fix."""
        queries = queries._replace(sketches=Sketcher.left(queries.sketches))
        step = _TILES_IN_A_TASK * _TILE // min(len(queries.sites), _SLAB)
        tasks = [
            (row, targets.part(slice(column, row + _SLAB if earlier_only else column + step)))
            for row in range(0, len(queries.sites), _SLAB)
            for column in range(0, len(targets.sites), step)
        ]
        work = partial(self._task, queries)
        if len(tasks) < 2:
            return np.concatenate([NO_PAIRS, *map(work, tasks)])
        with ThreadPoolExecutor(cores()) as pool:
            return np.concatenate(list(pool.map(work, tasks)))

    def _task(self, queries: _Side, task: tuple[int, _Side]) -> Ids:
        (first, targets), groups = task, self.sites.groups
        slab = queries.part(slice(first, first + _SLAB))
        own, theirs = groups[slab.sites], groups[targets.sites]
        if own.min() > theirs.max() or theirs.min() > own.max():
            return NO_PAIRS
        with np.errstate(all="ignore"):
            sure, doubtful = self._sifted(slab, targets)
            j, i = np.divmod(doubtful, len(slab.sites))
            doubtful = doubtful[own[i] == theirs[j]]
            j, i = np.divmod(
                np.r_[sure, self._confirmed(slab.sites, targets.sites, doubtful)], len(slab.sites)
            )
        pairs = np.column_stack([first + i, targets.sites[j]]).astype(np.int32)
        pairs = pairs.compress(own[i] == theirs[j], axis=0)
        return pairs[np.argsort(pairs[:, 1], kind="stable")]  # whichever way each was found

    def _sifted(self, slab: _Side, targets: _Side) -> tuple[_Cells, _Cells]:
        """The cells that surely conflict, and those that may."""
        measure, rows = self.sites.measure, self.sites.rows
        step, sure, doubtful = _TILE // len(slab.sites), [np.empty(0, np.intp)], []
        buffer = np.empty((min(step, len(targets.sites)), len(slab.sites)), np.float32)
        for start in range(0, len(targets.sites), step):
            tile = targets.part(slice(start, start + step))
            margins = np.matmul(tile.sketches, slab.sketches.T, out=buffer[: len(tile.sites)])
            cells = np.flatnonzero(~(margins < 0))
            if measure.rescoring * len(cells) > 3 * margins.size:  # a product in float64 is quicker
                (u, low), (v, high) = measure.features(rows[tile.sites]), measure.features(rows[slab.sites])
                exact = u @ v.T - low[:, None] - high
                slack = _SLACK * (1 + np.abs(low)[:, None] + np.abs(high))
                sure.append(np.flatnonzero(exact > slack) + start * len(slab.sites))
                cells = np.flatnonzero(~(np.abs(exact) > slack))
            doubtful.append(cells + start * len(slab.sites))
        return np.concatenate(sure), np.concatenate(doubtful)

    def _confirmed(self, queries: Ids, targets: Ids, cells: _Cells) -> _Cells:
        measure, rows = self.sites.measure, self.sites.rows
        conflict, step = np.zeros(len(cells), bool), max(4 * _TILE // rows.shape[1], 1)
        for start in range(0, len(cells), step):
            j, i = np.divmod(cells[start : start + step], len(queries))
            conflict[start : start + step] = measure.conflict(rows, queries[i], targets[j])
        return cells[conflict]
