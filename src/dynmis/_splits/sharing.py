"""Gives each row a part: by whole groups where that meets the shares, or else by cutting large ones."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._items.job import Job
from .._parts import FewLeftOut, FewNeighbors, Walk, pack
from .._solver.graph import nodes_in
from .._support.columns import numbers_in
from .._support.draws import Draws
from .._support.numbers import MAX_SEED, whole_number
from .._support.progress import Progress
from .._support.types import Floats, Mask, Slots
from .covering import any_folds
from .cutting import Cutter
from .grouping import groups_in
from .levels import Level
from .merging import graph_of

Numbers = NDArray[np.intp]
Fold = tuple[Numbers, Numbers]  # the rows to train on, and those to test on

LEFT_OUT = -1
MAX_PARTS = 10_000
_TOLERANCE = 1 / 50  # of its share, by which a part may miss that before any group is cut; or one row
_SMALL = 1 / 100  # of the smallest part; groups up to that size are never cut, and fill the parts at the end
_MOST_CLASSES = 32  # that a cut takes into account, since each makes every step of it slower
_MOST_LISTED = 20  # parts, whose sizes a warning gives one by one
_WORK_OF_TRAINERS = 30_000_000  # visits to a row or an edge, or about a second, before folds are refused
_LEAST_WORK_OF_ONE = 1000  # the visits that take as long as NumPy's calls for one trainer


class _Graph(NamedTuple):
    """The conflicts within the large groups. Rows with the same conflicts may be one vertex."""

    rows: Slots
    vertices: Numbers  # of those rows
    edges: Slots


def shares_in(sizes: Iterable[float]) -> Floats:
    shares = numbers_in(sizes, "sizes")
    if not (1 < len(shares) <= MAX_PARTS and shares.min() > 0 and math.isclose(sum(shares), 1, abs_tol=1e-6)):
        raise ValueError(f"`sizes=` must be 2 or more shares above 0 that add up to 1, not {shares.tolist()}")
    return shares / math.fsum(shares)


class Sharing:
    def __init__(
        self,
        job: Job,
        shares: Floats,
        thing: str,
        seed: int,
        progress: Progress | None,
        warn: Callable[[str], None],
    ) -> None:
        """`thing` is what messages call a part. `warn` is told if the shares cannot be met."""
        if len(shares) > len(job):
            raise ValueError(f"there are {len(shares):,} {thing}s, but only {len(job):,} rows")
        self._job, self._shares, self._seed = job, shares, whole_number(seed, "seed", MAX_SEED)
        self._thing, self._progress, self._warn = thing, progress, warn
        self._classes = np.zeros(len(job), np.intp) if job.classes is None else job.classes.astype(np.intp)
        self._groups = groups_in(job, progress)
        self.sizes = np.bincount(self._groups)  # of the groups
        self._small = max(int(_SMALL * shares.min() * len(job)), 1)

    def split(self) -> Numbers:
        """Return each row's part, or LEFT_OUT."""
        parts = self._whole()
        for least in self._sizes_to_cut():
            if self._miss(parts) and len((graph := self._graph(least, len(parts))).edges):
                parts = min(parts, self._cut(graph, FewLeftOut), key=self._miss)
        self._check(parts)
        return parts

    def folds(self) -> list[Fold]:
        parts = self._whole()
        folds = self._folds_of(parts, None)
        tries = [(least, self._small, FewNeighbors) for least in self._sizes_to_cut()]
        # Those may leave a fold nothing to train on, as when each tests some of a crowd. A split seldom does.
        for least, bundle, goal in [*tries, (self._small, len(parts), FewLeftOut)]:
            if self._miss(parts) and len((graph := self._graph(least, bundle)).edges):
                cut = self._cut(graph, goal)
                cut[cut == LEFT_OUT] = self._counts(cut).argmax()
                others = self._folds_of(cut, graph)
                if self._miss(cut) < self._miss(parts) and all(len(train) for train, _ in others):
                    parts, folds = cut, others
        if not self._counts(parts).all() and (found := self._any_folds()):
            parts, folds = found
        self._check(parts)
        return folds

    def _any_folds(self) -> tuple[Numbers, list[Fold]] | None:
        graph, rows = self._graph(1, len(self._job)), np.arange(len(self._job))
        degrees, k = np.zeros_like(rows), len(self._shares)
        degrees[graph.rows] = np.bincount(graph.edges.ravel(), minlength=len(graph.rows))[graph.vertices]
        tries = k + 1 + _WORK_OF_TRAINERS // (_LEAST_WORK_OF_ONE + len(rows) + len(graph.edges))
        parts = any_folds(lambda row: _with_neighbors(rows == row, graph), degrees, k, tries)
        return None if parts is None else (parts, self._folds_of(parts, graph))

    def _folds_of(self, parts: Numbers, graph: _Graph | None) -> list[Fold]:
        folds = []
        for part in range(len(self._shares)):
            is_tested = parts == part
            is_barred = is_tested if graph is None else _with_neighbors(is_tested, graph)
            folds.append((np.flatnonzero(~is_barred), np.flatnonzero(is_tested)))
        return folds

    # Sizes

    def _counts(self, parts: Numbers) -> Numbers:
        return np.bincount(parts[parts != LEFT_OUT], minlength=len(self._shares))

    def _miss(self, parts: Numbers) -> float:
        """Count the rows by which parts miss their shares, beyond the tolerance. An empty part is worst."""
        counts = self._counts(parts)
        wanted = self._shares * counts.sum()
        beyond = np.abs(counts - wanted) - np.maximum(_TOLERANCE * wanted, 1) - 1e-9
        return float(sum(beyond.clip(0).tolist()) + len(parts) * (counts == 0).sum())

    def _check(self, parts: Numbers) -> None:
        counts, largest, thing = self._counts(parts), self.sizes.argmax(), self._thing
        group = (
            f"the largest group of conflicting rows, that of row {(self._groups == largest).argmax()} "
            f"(counted from 0), has {self.sizes[largest]:,} of the {len(parts):,}"
        )
        if not counts.all():
            raise ValueError(f"{thing} {counts.argmin()} would be empty: {group}, and no cut helps")
        if self._miss(parts):
            reached = ", ".join(f"{count:,}" for count in counts.tolist())
            if len(counts) > _MOST_LISTED:
                reached = f"from {counts.min():,} to {counts.max():,}"
            self._warn(f"the {thing}s have {reached} rows, which misses their shares: {group}")

    # Whole groups

    def _whole(self) -> Numbers:
        return self._packed(np.full(len(self._job), LEFT_OUT), np.ones(len(self._job), bool))

    def _packed(self, parts: Numbers, is_free: Mask) -> Numbers:
        """Put the groups of the free rows into the parts, beside the rows that are there already."""
        classes, is_placed = self._classes, parts != LEFT_OUT
        width = classes.max() + 1
        totals = np.bincount(classes[is_placed | is_free], minlength=width)
        held = np.zeros((len(self._shares), width))
        np.add.at(held, (parts[is_placed], classes[is_placed]), 1)
        wanted = np.outer(self._shares, np.r_[totals.sum(), totals])
        room = wanted - np.column_stack([held.sum(axis=1), held])
        luck = Draws(self._seed).fractions(len(self.sizes))
        turns = np.argsort(np.lexsort([luck, -self.sizes]))[self._groups[is_free]]  # the largest go first
        cells, counts = np.unique(turns * width + classes[is_free], return_counts=True)
        groups, starts = np.unique(cells // width, return_index=True)
        starts = np.r_[starts, len(cells)].astype(np.int64)
        loads = starts, (cells % width).astype(np.int32), counts.astype(np.int64)
        parts[is_free] = pack(*loads, room, wanted, self._seed)[np.searchsorted(groups, turns)]
        return parts

    # Cutting

    def _sizes_to_cut(self) -> list[int]:
        """Return the sizes above which groups are cut, to be tried in turn until the shares are met.

        A search that may cut any group cuts many in vain. So it first gets only those that fit in no part.
        """
        wanted = self._shares * len(self._job)
        sizes = [max(int(size), self._small) for size in (wanted.max(), wanted.min() / 2, 0)]
        return list({int((self.sizes > size).sum()): size for size in sizes}.values())

    def _graph(self, least: int, bundle: int) -> _Graph:
        """Return the graph of the groups above this size. `bundle` is as for `graph_of`."""
        rows = nodes_in(self.sizes[self._groups] > least)
        return _Graph(rows, *graph_of(self._job.among(rows), bundle, self._progress))

    def _cut(self, graph: _Graph, goal: type[Walk]) -> Numbers:
        weights, width = np.bincount(graph.vertices).astype(np.int64), self._classes.max() + 1
        loads = np.zeros((len(weights), width if 1 < width <= _MOST_CLASSES else 0), np.int64)
        if loads.size:
            np.add.at(loads, (graph.vertices, self._classes[graph.rows]), 1)
        parts, is_free = np.full(len(self._job), LEFT_OUT), np.ones(len(self._job), bool)
        is_free[graph.rows] = False
        cutter = Cutter(Level.of(graph.edges, weights, loads), goal, self._shares, int(is_free.sum()))
        found = cutter.best(self._seed, self._progress).parts
        parts[graph.rows] = np.where(found < len(self._shares), found, LEFT_OUT)[graph.vertices]
        return self._packed(parts, is_free)


def _with_neighbors(rows: Mask, graph: _Graph) -> Mask:
    """Return these rows, and all that conflict with any of them."""
    is_chosen = np.zeros(len(graph.rows), bool)
    is_chosen[graph.vertices[rows[graph.rows]]] = True
    is_chosen[graph.edges[is_chosen[graph.edges[:, 0]] | is_chosen[graph.edges[:, 1]]]] = True
    reached = rows.copy()
    reached[graph.rows] = is_chosen[graph.vertices]
    return reached
