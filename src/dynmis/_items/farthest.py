"""Farthest-first traversal: each pick is the row that is farthest from the obstacles and the earlier picks.

It starts from the first row, and of rows that are equally far it takes the first. It compares *gaps*, which
_native/scans/farthest.py defines. Points with few axes all go into one tree of boxes. Other rows are compared
lazily: a row's gap can only narrow, so a row needs no comparisons while it is behind a cutoff. Each round
brings the leading rows up to date on all cores, and then picks among those that still lead.
"""

import sys
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._scans import Tournament, catch_up
from .._solver.graph import nodes_in
from .._support.draws import Draws
from .._support.threads import in_parallel
from .._support.types import Floats, Slots
from .bulk import curve_order

MOST_BOXED_AXES = 6  # with more, boxes spare fewer comparisons than laziness does
_LEADING = 16  # one row in so many is brought up to date in a round
_SAMPLE = 1024  # gaps from which the cutoff is taken
_BYTES_IN_A_TASK = 1 << 18  # of rows, so that they stay in the cache of a core
_LEAST_TO_SORT = 1000  # points; for fewer, sorting costs more than good boxes spare
_LEAST_GAP = -sys.float_info.max  # only a row that has been picked has less


class Space(NamedTuple):
    kind: str  # of the rows, as the compiled code names it
    axes: int  # of the boxes, or 0 if there are none

    def nearest(self, rows: Any, askers: Slots, centres: Any) -> tuple[Slots, Floats]:
        """For the rows at these positions, return the position of the nearest centre, and the gap to it."""
        owners, gaps = np.full(len(askers), -1, np.int32), np.full(len(askers), np.inf)
        if not (len(askers) and len(centres)):
            return owners, gaps
        mixed = Draws(0).shuffled(np.arange(len(centres)))  # in order, each would visit most boxes
        centres = centres[mixed]

        def measure(some: Slots) -> None:
            own = gaps[some]
            owners[some] = mixed[Tournament(*self, rows[askers[some]], own, some, _LEAST_GAP).add(centres)]
            gaps[some] = own

        is_sorted = self.axes and len(askers) > _LEAST_TO_SORT
        order = curve_order(rows[askers]) if is_sorted else np.arange(len(askers), dtype=np.int32)
        in_parallel(measure, _tasks(order, rows))
        return owners, gaps


def _tasks(positions: Slots, rows: Any) -> list[Slots]:
    length = _BYTES_IN_A_TASK // rows[0].nbytes + 1
    return [positions[start : start + length] for start in range(0, len(positions), length)]


class Traversal:
    """The picks so far among some rows, of which there must be at least one."""

    def __init__(self, space: Space, rows: Any, obstacles: Any) -> None:
        self.space, self.rows, self.obstacles = space, rows, obstacles
        self.picks: list[int] = []
        self.gaps: list[float] = []  # of each pick, when it was picked; they never rise
        self.work = 0.0  # counted as the solver counts it
        self._pair_cost = 2 + rows[0].nbytes / 16
        self._order = np.arange(len(rows), dtype=np.int32)
        self._bounds = np.full(len(rows), np.inf)  # on the gap of each row, in that order
        self._seen = np.zeros(len(rows), np.int32)  # the centres that each row has been compared with
        self._tree: Tournament | None = None
        if space.axes:
            self._order = curve_order(rows) if len(rows) > _LEAST_TO_SORT else self._order
            self._bounds = space.nearest(rows, self._order, obstacles)[1]
            self._tree = Tournament(*space, rows.take(self._order, 0), self._bounds, self._order, _LEAST_GAP)
        elif not len(obstacles):
            self.picks, self.gaps, self._bounds[0] = [0], [np.inf], -np.inf

    def advance(self, count: int) -> bool:
        """Take a short step towards so many picks. Return False if there was nothing left to do."""
        missing = min(count, len(self.rows)) - len(self.picks)
        if missing > 0 and (tree := self._tree or self._leaders()):
            before = tree.visited
            for row, gap in tree.pick(missing):
                self.picks.append(row)
                self.gaps.append(gap)
                if not self._tree:
                    self._bounds[row] = -np.inf
            self.work += self._pair_cost * (tree.visited - before)
        return missing > 0

    def run(self, count: int) -> "Traversal":
        while self.advance(count):
            pass
        return self

    def ranking(self) -> Slots:
        """Return the picks, and then the other rows, with those first that seem farthest from the picks."""
        others = self._order[np.argsort(-self._bounds, kind="stable")][: len(self.rows) - len(self.picks)]
        return np.concatenate([self.picks, others], dtype=np.int32)

    def _leaders(self) -> Tournament | None:
        """Bring the rows with the widest gaps up to date, and return those that stay above the cutoff."""
        rows, bounds = self.rows, self._bounds
        sample = np.sort(bounds[:: len(rows) // _SAMPLE + 1])
        cutoff = max(sample[-1 - np.count_nonzero(sample > -np.inf) // _LEADING], _LEAST_GAP)
        centres, due = np.concatenate([self.obstacles, rows[self.picks]]), nodes_in(bounds >= cutoff)
        step = partial(catch_up, self.space.kind, rows, bounds, self._seen, centres, cutoff)
        self.work += self._pair_cost * sum(in_parallel(step, _tasks(due, rows))) + len(rows)
        leaders = due[bounds[due] >= cutoff]
        return (
            Tournament(*self.space, rows[leaders], bounds[leaders], leaders, cutoff) if len(leaders) else None
        )
