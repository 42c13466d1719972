"""What the command needs of items beyond the public calls. It reaches in nowhere else.

`Backstage` stands behind a SpacedMIS, and `OneRun` behind a call of `thin`. Both give the same answers.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._items.batch import joined_rows as joined_rows
from ._items.keywords import described as described
from ._items.measures.base import Measure
from ._items.once import job_of, select
from ._items.store import total_weight
from ._solver.limit import Watcher
from ._state import file
from ._support.picture import Picture
from ._support.progress import Progress
from ._support.types import Floats, Mask
from .spaced import SpacedMIS


class Verdict(NamedTuple):
    weight: float
    upper_bound: float
    optimal: bool
    interrupted: bool


class OneRun:
    """Items go by their positions. After Ctrl-C in the search, it has the best set so far."""

    def __init__(
        self,
        measure: Measure,
        keep: str,
        given: dict[str, Any],
        seconds: float,
        progress: Progress,
        watch: Watcher,
    ) -> None:
        job = job_of(
            measure, given.pop("rows"), given.pop("avoid", None), "avoid", keeps_groups=True, **given
        )
        self._groups, self._selection = job.groups, select(job, keep, seconds, progress, watch)
        self._mask, self._scene, self._rows, answer = self._selection
        self.verdict = None
        if answer:
            weight = total_weight(self._scene, self._scene.kept) if self._scene else 0
            bound, optimal = answer.verdict(total_weight(self._scene, answer.members) if self._scene else 0)
            self.verdict = Verdict(weight, bound, optimal, answer.interrupted)

    def mask(self) -> Mask:
        return self._mask

    def twins(self) -> tuple[NDArray[np.intp], Floats]:
        """For each dropped item, the position of the nearest kept one, or -1; and how near that is."""
        return self._selection.twins()

    def verify(self) -> None:
        if self._scene:
            self._scene.verify(lambda slot: int(self._rows[slot - 1]) + 1, None)

    def picture(self) -> Picture:
        slots = np.arange(1, len(self._rows) + 1, dtype=np.int32)
        return self._scene.picture(slots, self._groups) if self._scene else Picture.empty()


class Backstage:
    """Items go by their positions in `ids`."""

    verdict: Verdict | None = None

    def __init__(self, kept: SpacedMIS[Any]) -> None:
        self._kept, self._store = kept, kept._store
        self.measure, self.keep = self._store.measure, self._store.keep
        self.job = kept._job  # the command's own part of the state file

    def ids(self) -> list[Any]:
        """The ids of all items, in the order in which they came."""
        return self._store.core.labels_of(self._store.in_order()).tolist()  # type: ignore[no-any-return]

    def scores(self) -> Floats:
        scores: Floats = self._store.core.records(self._store.in_order())["score"]
        return scores

    def columns_in_use(self) -> dict[str, bool]:
        """Whether any item has a value of `by`, of `one_of`, and of `radius`."""
        by, one_of = np.any(self._store.table.tags_of(self._store.in_order()), axis=0).tolist()
        return {"by": by, "one_of": one_of, "radius": bool(self._store.form and self._store.form.has_radii)}

    def optimize(self, seconds: float, watch: Watcher) -> None:
        """After Ctrl-C it keeps the best set so far."""
        result, weight = self._store.optimize(seconds, watch, keeps_partial=True), 0.0
        if result and not result.optimal:
            weight = total_weight(scene := self._store.scene(), scene.kept)
        self.verdict = (
            Verdict(weight, result.upper_bound, result.optimal, False)
            if result
            else Verdict(0, 0, False, True)
        )

    def mask(self) -> Mask:
        return self._store.core.records(self._store.in_order())["since"] > 0

    def twins(self) -> tuple[NDArray[np.intp], Floats]:
        slots = self._store.in_order()
        positions = np.full(slots.max(initial=0) + 1, -1)
        positions[slots] = np.arange(len(slots))
        leaders, nearness = (
            self._store.scene().nearest_kept(slots[~self.mask()]) if len(slots) else (slots, np.empty(0))
        )
        return positions[leaders], nearness

    def verify(self) -> None:
        self._kept.verify()

    def picture(self) -> Picture:
        slots = self._store.in_order()
        return self._store.scene().picture(slots, self._store.books[0]) if len(slots) else Picture.empty()

    def save(self, path: str, job: dict[str, Any]) -> None:
        """The caller holds the file's lock."""
        self._kept._job = job
        file.write(path, self._kept._snapshot())
