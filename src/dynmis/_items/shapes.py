"""The job of polygons and lines. A tree of their bounds names the candidates, and shapely measures those."""

import numpy as np
import shapely

from .._support.progress import Progress
from .._support.types import Floats, Mask, Slots
from .batch import Batch
from .job import Job, distinct
from .measures import chosen
from .store import COMPARING

_CHUNK = 4096  # pairs that shapely measures between two reports of progress
_ROOM = 1e-12  # by which bounds are widened, as a share of their coordinates, so that rounding loses no pair


class ShapeJob(Job):
    """Each row of its batches is one of shapely's objects."""

    def is_listed(self) -> bool:
        return True

    def conflicts(self, progress: Progress | None = None) -> Slots:
        pairs = self._of_bounds().conflicts()
        are_mates = np.zeros(len(pairs), bool)
        if (teams := self.batch.teams) is not None:
            are_mates = teams[pairs[:, 0]] == teams[pairs[:, 1]]
        pairs = pairs[are_mates | self._are_near(self.batch, pairs, progress)]
        return pairs if self.links is None else distinct(np.concatenate([pairs, self.links]))

    def conflicts_with_others(self, progress: Progress | None = None, **limit: int) -> Slots:
        pairs = self._of_bounds().conflicts_with_others()
        return pairs[self._are_near(self.others or self.batch, pairs, progress)]

    def nearness(self, pairs: Slots, to_others: bool = False) -> Floats:
        return self._nearness(self.others if self.others and to_others else self.batch, pairs)

    def nearest_kept(self, kept: Mask) -> tuple[Slots, Floats]:
        return self._nearest_kept_in(self.conflicts(), kept)

    def nearest_other(self, rows: Slots) -> tuple[Slots, Floats]:
        others, nearness = self._nearest_of(self.conflicts_with_others(), to_others=True)
        return others[rows], nearness[rows]

    def _of_bounds(self) -> Job:
        """Return a job of boxes, which conflict wherever the shapes may. It heeds groups and times."""

        def boxed(batch: Batch) -> Batch:
            bounds, reach = shapely.bounds(batch.rows.ravel()), self._reach(batch)[:, None]
            reach = reach + _ROOM * (reach + np.abs(bounds).max(axis=1, keepdims=True)) + 1e-300
            return batch._replace(rows=bounds + reach * [-1, -1, 1, 1], radii=None)

        measure = chosen({"boxes": True, "within": self.measure.span})
        form = self.form._replace(width=4, dtype="d", columns=4, has_radii=False)
        others = boxed(self.others) if self.others and len(self.others.rows) else None
        return Job(measure, form, boxed(self.batch), others, rows_conflict=self.rows_conflict)

    def _reach(self, batch: Batch) -> Floats:
        """Return each shape's half of the distance within which two conflict."""
        half = np.full(len(batch.rows), self.measure.threshold / 2 if self.measure.is_distance else 0.0)
        return half if batch.radii is None else half + batch.radii

    def _nearness(self, right: Batch, pairs: Slots) -> Floats:
        if not len(pairs):
            return np.empty(0)
        first, second = self.batch.rows[pairs[:, 0], 0], right.rows[pairs[:, 1], 0]
        if self.measure.is_distance:
            return shapely.distance(first, second)  # type: ignore[no-any-return]
        return self._share(shapely.area(shapely.intersection(first, second)), first, second)

    def _share(self, shared: Floats, first: np.ndarray, second: np.ndarray) -> Floats:
        """Return a shared area as a share of the smaller shape, or else of the union."""
        areas = shapely.area(first), shapely.area(second)
        whole = np.minimum(*areas) if self.measure.name == "overlap" else areas[0] + areas[1] - shared
        return np.minimum(np.divide(shared, whole, out=np.zeros(len(whole)), where=whole > 0), 1)  # type: ignore[no-any-return]

    def _are_near(self, right: Batch, pairs: Slots, progress: Progress | None) -> Mask:
        """Measure pairs of one of the rows and one of the right batch."""
        are_near, reaches = np.zeros(len(pairs), bool), (self._reach(self.batch), self._reach(right))
        for start in range(0, len(pairs), _CHUNK):
            some, found = pairs[start : start + _CHUNK], are_near[start : start + _CHUNK]
            first, second = self.batch.rows[some[:, 0], 0], right.rows[some[:, 1], 0]
            if self.measure.is_distance:
                found[:] = self._nearness(right, some) < reaches[0][some[:, 0]] + reaches[1][some[:, 1]]
            elif self.measure.name == "boxes":
                found[:] = shapely.relate_pattern(first, second, "T********")  # their insides meet
            else:
                may_pass = self._share(_most_shared(first, second), first, second) > self.measure.threshold
                found[may_pass] = self._nearness(right, some[may_pass]) > self.measure.threshold
            if progress:
                progress(COMPARING, start, len(pairs))
        return are_near


def _most_shared(first: np.ndarray, second: np.ndarray) -> Floats:
    """Return a little more than the area that the bounds of each pair share, or the smaller shape has."""
    a, b = shapely.bounds(first), shapely.bounds(second)
    sides = np.minimum(a[:, 2:], b[:, 2:]) - np.maximum(a[:, :2], b[:, :2])
    smaller = np.minimum(shapely.area(first), shapely.area(second))
    return np.minimum(sides.clip(0).prod(axis=1), smaller) * (1 + 1e-6)  # type: ignore[no-any-return]
