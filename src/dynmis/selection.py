"""Selection: which rows are kept, why each of the others is not, and what is proven."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._items.job import Job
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
    """No set has more rows or, with weights, more weight. It is None if the way to keep does not search."""
    optimal: bool = False
    """Whether the set is proven to be a best one."""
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

    @property
    def twin(self) -> NDArray[np.intp]:
        """For a dropped row, the position of the nearest kept row that it conflicts with; otherwise -1."""
        return self._reasons[0]

    @property
    def obstacle(self) -> NDArray[np.intp]:
        """For a row that obstacles block, the position of the nearest of them; otherwise -1."""
        return self._reasons[1]

    @property
    def nearness(self) -> NDArray[np.float64]:
        """The distance or similarity to the row's obstacle, or else to its twin; otherwise NaN."""
        return self._reasons[2]

    @cached_property
    def _reasons(self) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
        reasons = self._job.reasons(self.mask)
        for array in reasons:
            array.flags.writeable = False
        return reasons

    def verify(self) -> None:
        """Compare the rows anew, and raise AssertionError if kept ones conflict or a dropped one could stay.

        With `recall`, it checks only that each dropped row has a real conflict.
        """
        is_ruled_out = (self.twin >= 0) | (self.obstacle >= 0) | self._excluded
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
        """Say what is proven, or why the search ended without a proof. It is empty if there was no search."""
        if self.upper_bound is None:
            return ""
        scope = " among the conflicts found" if self.optimal and self._job.measure.recall < 1 else ""
        return end_of_search(self.ended_by, self.weight, self.upper_bound) + scope

    def __repr__(self) -> str:
        counts = f"{int(self.mask.sum()):,} of {len(self.mask):,} kept"
        return f"<Selection: {'; '.join(filter(None, [counts, self.summary()]))}>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Mask:
        return np.array(self.mask, dtype, copy=copy)


def _refuse(faulty: NDArray[Any], fault: str) -> None:
    if len(faulty):
        raise AssertionError(fault.format(*np.ravel(faulty[0])))
