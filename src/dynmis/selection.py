"""Selection: which rows are kept, why each of the others is not, and what is proven."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._items.counted import CountedJob
from ._items.job import Job
from ._items.leaks import LeakCounts, leaks_and_duplicates
from ._items.picture import picture_of
from ._solver.graph import nodes_in
from ._support.endings import Ending, end_of_search
from ._support.exact import total
from ._support.extras import needed
from ._support.picture import save_figure
from ._support.types import FilePath, Floats, Mask, Slots


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The answer of `select`. Each array has an entry for each row, and cannot be written to.

    `twin`, `obstacle` and `nearness` are worked out when they are first read.

    Attributes
    ----------
    mask : booleans
        Whether each row is kept.
    upper_bound : float or None
        No set has more rows or, with weights, more weight. It is None with `count`, or with no search.
    optimal : bool
        Whether the set is proven to be a best one. With `count`, no other picks are then farther apart.
    ended_by : text or None
        Why the search ended, as in `Optimization`.
    """

    mask: NDArray[np.bool_]
    _job: Job = field(repr=False)
    upper_bound: float | None = None
    optimal: bool = False
    ended_by: Ending | None = None
    _excluded: Any = False  # the mask of the items that a SpacedMIS was told to exclude

    def __post_init__(self) -> None:
        _read_only(self.mask)

    @property
    def weight(self) -> float:
        """The total weight of the kept rows. Without weights it is their number, as an int."""
        weights = self._job.batch.weights
        return int(self.mask.sum()) if weights is None else total(weights[self.mask])

    @cached_property
    def threshold(self) -> float | None:
        """With `count`, the distance or similarity of the nearest two kept rows in a group; else None."""
        return self._job.nearest_two(self.mask) if isinstance(self._job, CountedJob) else None

    @cached_property
    def twin(self) -> NDArray[np.intp]:
        """For a dropped row, the position of the nearest kept row that it conflicts with; otherwise -1.

        With `count`, it is the nearest kept row of its group, however far away that is.
        """
        return _read_only(self._twins[0].astype(np.intp))

    @cached_property
    def obstacle(self) -> NDArray[np.intp]:
        """For a row that obstacles block, the position of the nearest of them; otherwise -1."""
        return _read_only(self._obstacles[0])

    @cached_property
    def nearness(self) -> NDArray[np.float64]:
        """The distance, similarity or share held, to the row's obstacle or else its twin; otherwise NaN."""
        return _read_only(np.where(self.obstacle >= 0, self._obstacles[1], self._twins[1]))

    @cached_property
    def _twins(self) -> tuple[Slots, Floats]:
        return self._job.nearest_kept(self.mask)

    @cached_property
    def _obstacles(self) -> tuple[NDArray[np.intp], Floats]:
        obstacle, nearness = np.full(len(self.mask), -1), np.full(len(self.mask), np.nan)
        obstacle[~self.mask], nearness[~self.mask] = self._job.nearest_other(nodes_in(~self.mask))
        return obstacle, nearness

    def verify(self) -> None:
        """Compare the rows anew, and raise AssertionError if kept ones conflict or a dropped one could stay.

        With `recall`, it checks only that each dropped row has a real conflict. With `count`, it checks the
        count and the floor.
        """
        has_rival = self._job.is_ruled_out(self.mask) if isinstance(self._job, CountedJob) else self.twin >= 0
        is_ruled_out = has_rival | (self.obstacle >= 0) | self._excluded
        _refuse(nodes_in(~self.mask & ~is_ruled_out), "nothing rules out row {}")
        if self._job.measure.recall < 1:
            return
        rows = nodes_in(self.mask)
        kept = self._job.among(rows)
        _refuse(rows[kept.blocked()], "row {} is kept, and conflicts with an obstacle")
        _refuse(rows[kept.conflicts()], "rows {} and {} are both kept, and conflict")

    def plot(self, path: FilePath | None = None) -> Any:
        """Draw the kept and the dropped rows, and return matplotlib's figure. With a path, save it there."""
        needed("matplotlib", "plot", "A plot")
        from ._items.plot import draw_items

        figure = draw_items(picture_of(self._job, self.mask))
        if path is not None:
            save_figure(figure, path)
        return figure

    def summary(self) -> str:
        """Count any leaks of test texts, and say what is proven, or why a search ended without a proof."""
        parts = []
        if self._job.measure.contains and self._job.others and len(self._job.others.rows):
            is_leak = self.obstacle >= 0
            duplicates = ~(self.mask | is_leak | self._excluded)
            parts.append(leaks_and_duplicates(int(is_leak.sum()), int(duplicates.sum())))
        if self.upper_bound is not None:
            scope = " among the conflicts found" if self.optimal and self._job.measure.recall < 1 else ""
            parts.append(end_of_search(self.ended_by, self.weight, self.upper_bound) + scope)
        if isinstance(self._job, CountedJob):
            parts += self._job.remarks(self.threshold, self.ended_by)
        return "; ".join(parts)

    def _leaks_by(self, files: list[str]) -> LeakCounts:
        """Count the test texts and their leaks by file. `files` has an entry for each obstacle."""
        counts = LeakCounts.of_tests(files, self._job.others.rows if self._job.others else [])
        counts.add(files[i] for i in self.obstacle[self.obstacle >= 0].tolist())
        return counts

    def __repr__(self) -> str:
        counts = f"{int(self.mask.sum()):,} of {len(self.mask):,} kept"
        return f"<Selection: {'; '.join(filter(None, [counts, self.summary()]))}>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Mask:
        return np.array(self.mask, dtype) if copy else np.asarray(self.mask, dtype)


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


def _refuse(faulty: NDArray[Any], fault: str) -> None:
    if len(faulty):
        raise AssertionError(fault.format(*np.ravel(faulty[0])))
