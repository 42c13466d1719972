"""A job with `count=`: what may go with it, and how its rows are measured where they do not conflict."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._solver.graph import nodes_in
from .._support.endings import Ending, end_of_search
from .._support.numbers import whole_number
from .._support.types import Floats, Mask, Slots
from .batch import Batch
from .farthest import MOST_BOXED_AXES, Space, Traversal
from .job import Job
from .measures.km import EARTH_RADIUS

_KINDS = {"distance": "p", "km": "p", "cosine": "", "tanimoto": "t", "hamming": "h"}  # as `Space` has them
_PHRASES = {
    "distance": "are {} apart",
    "km": "are {} km apart",
    "bits": "differ in {} of their bits",
    "similarity": "have a similarity of {}",
}


@dataclass(frozen=True)
class CountedJob(Job):
    """Its measure is only a floor, so a row need not conflict with its twin."""

    count: int = 0

    @property
    def space(self) -> Space:
        kind, columns = _KINDS[self.measure.name] or self.form.dtype, self.form.columns
        if self.measure.name == "distance" and columns > self.form.width:
            kind = "r"
        return Space(kind, columns if kind == "p" and columns <= MOST_BOXED_AXES else 0)

    @property
    def widest_gap(self) -> float:
        gaps = {"km": 4, "cosine": 1, "tanimoto": 0, "hamming": 8 * self.form.columns}
        return gaps.get(self.measure.name, math.inf)

    def nearness_at(self, gaps: Any) -> Any:
        """Return the distances or the similarities that these gaps stand for."""
        if self.measure.name == "km":
            return 2 * EARTH_RADIUS * np.arcsin(np.minimum(np.sqrt(gaps) / 2, 1))
        if self.measure.name == "distance":
            return np.sqrt(gaps)
        return gaps if self.measure.is_distance else 0 - gaps  # a minus sign alone would make -0.0

    def parts(self, rows: Slots) -> Iterator[tuple[Slots, Any]]:
        """Yield each group of these rows, with the stored rows of the obstacles that it must avoid."""
        others = self.others if self.others and len(self.others.rows) else Batch(self.batch.rows[:0])
        theirs = None if others.groups is None else _by_group(others.groups)
        groups = np.zeros(len(rows), np.int32) if self.batch.groups is None else self.batch.groups[rows]
        for group, some in _by_group(groups).items():
            yield rows[some], others.rows if theirs is None else others.rows[theirs.get(group, some[:0])]

    def nearest_kept(self, kept: Mask) -> tuple[Slots, Floats]:
        twins, nearness = np.full(len(self), -1, np.int32), np.full(len(self), np.nan)
        for rows, _ in self.parts(np.arange(len(self), dtype=np.int32)):
            picks, dropped = rows[kept[rows]], rows[~kept[rows]]
            if len(picks):
                owners, gaps = self.space.nearest(self.batch.rows, dropped, self.batch.rows[picks])
                twins[dropped], nearness[dropped] = picks[owners], self.nearness_at(gaps)
        return twins, nearness

    def nearest_two(self, kept: Mask) -> float | None:
        """Return how near the nearest two kept rows of any group are, or None if no group has two."""
        least = math.inf
        for picks, obstacles in self.parts(nodes_in(kept)):
            traversal = Traversal(self.space, self.batch.rows[picks], obstacles[:0])
            least = min(least, traversal.run(len(picks)).gaps[-1])
        return float(self.nearness_at(least)) if least < math.inf else None

    def remarks(self, threshold: float | None, ended_by: Ending | None) -> list[str]:
        """Say for a summary how near the picks are, and how they were found."""
        ending = end_of_search(ended_by, 0, math.inf) if ended_by else "picked farthest-first"
        if threshold is None:
            return [ending]
        two = "the nearest two" if self.batch.groups is None else "the nearest two in a group"
        return [f"{two} {_PHRASES[self.measure.unit].format(f'{threshold:.6g}')}", ending]

    def is_ruled_out(self, kept: Mask) -> Mask:
        """Return whether each row conflicts with a kept one, or its group has exactly its count."""
        is_full = np.zeros(len(self), bool)
        for rows, _ in self.parts(np.arange(len(self), dtype=np.int32)):
            size = kept[rows].sum()
            if size > self.count or (size < self.count and self.batch.groups is None):
                raise AssertionError(f"{size:,} rows are kept, and the count is {self.count:,}")
            is_full[rows] = size == self.count
        return is_full if is_full.all() else is_full | (super().nearest_kept(kept)[0] >= 0)


def _by_group(groups: Slots) -> dict[int, Any]:
    order = np.argsort(groups, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)
    return {int(groups[some[0]]): some for some in parts if len(some)}


def counted(job: Job, count: Any, keep: str) -> CountedJob:
    """Return the job with its count. Refuse all that would decide the picks besides their distances."""
    measure, batch = job.measure, job.batch
    if measure.name not in _KINDS:
        raise ValueError("`count=` needs one of `distance=`, `km=`, `cosine=`, `tanimoto=` and `hamming=`")
    is_given = {
        "polygons or lines": type(job) is not Job,
        "`weights=`": batch.weights is not None,
        "`scores=`": batch.scores is not None,
        f"`keep={keep!r}`": keep != "most",
        "`one_of=`": batch.teams is not None,
        "`within=`": measure.span,
        "`radii=`": job.form.has_radii,
        "`pairs=`": job.links is not None,
        "`recall=`": measure.recall < 1,
    }
    for name in filter(is_given.get, is_given):
        raise ValueError(f"`count=` picks rows only by how far apart they are, so it does not go with {name}")
    if isinstance(count, bool):
        raise TypeError(f"`count=` must be an integer, not {count}")
    return CountedJob(**vars(job), count=whole_number(count, "`count=`", 2**31 - 1, 1))
