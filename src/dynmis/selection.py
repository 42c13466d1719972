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
from ._support.types import FilePath, Floats, Mask


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The answer of `select`. Each array has an entry for each row, and cannot be written to.

    `twin`, `obstacle` and `nearness` are worked out when one of them is first read.
    """

    mask: NDArray[np.bool_]
    """Whether each row is kept."""
    _job: Job = field(repr=False)
    upper_bound: float | None = None
    """No set has more rows or, with weights, more weight. It is None with `count`, or with no search."""
    optimal: bool = False
    """Whether the set is proven to be a best one. With `count`, no other picks are then farther apart."""
    ended_by: Ending | None = None
    """Why the search ended, as in `Optimization`."""
    _excluded: Any = False  # the mask of the items that a SpacedMIS was told to exclude

    def __post_init__(self) -> None:
        self.mask.flags.writeable = False

    @property
    def weight(self) -> float:
        """The total weight of the kept rows. Without weights it is their number, as an int."""
        weights = self._job.batch.weights
        return int(self.mask.sum()) if weights is None else total(weights[self.mask])

    @cached_property
    def threshold(self) -> float | None:
        """With `count`, the distance or similarity of the nearest two kept rows in a group; else None."""
        return self._job.nearest_two(self.mask) if isinstance(self._job, CountedJob) else None

    @property
    def twin(self) -> NDArray[np.intp]:
        """For a dropped row, the position of the nearest kept row that it conflicts with; otherwise -1.

        With `count`, it is the nearest kept row of its group, however far away that is.
        """
        return self._reasons[0]

    @cached_property
    def obstacle(self) -> NDArray[np.intp]:
        """For a row that obstacles block, the position of the nearest of them; otherwise -1."""
        obstacle, dropped = np.full(len(self.mask), -1), nodes_in(~self.mask)
        obstacle[dropped] = self._job.nearest_other(dropped)[0]
        obstacle.flags.writeable = False
        return obstacle

    @property
    def nearness(self) -> NDArray[np.float64]:
        """The distance, similarity or share held, to the row's obstacle or else its twin; otherwise NaN."""
        return self._reasons[2]

    @cached_property
    def _reasons(self) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
        reasons = self._job.reasons(self.mask)
        for array in reasons:
            array.flags.writeable = False
        return reasons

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
        return np.array(self.mask, dtype, copy=copy)


def _refuse(faulty: NDArray[Any], fault: str) -> None:
    if len(faulty):
        raise AssertionError(fault.format(*np.ravel(faulty[0])))
