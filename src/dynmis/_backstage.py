"""What the command needs of a SpacedMIS beyond its public calls. It reaches in nowhere else."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._calls.arguments import ends
from ._results import Optimization
from ._solver.limit import Watcher
from ._state import file
from ._support.picture import Picture
from ._support.types import Floats
from .spaced import SpacedMIS


class Backstage:
    def __init__(self, kept: SpacedMIS[Any]) -> None:
        self._kept, self._store = kept, kept._store
        self.measure, self.keep = self._store.measure, self._store.keep
        self.job = kept._job  # the command's own part of the state file

    def ids(self, of_obstacles: bool = False) -> list[Any]:
        """The ids of all items, or of all obstacles, in the order in which they came."""
        return self._store.core.labels_of(self._store.in_order(of_obstacles)).tolist()  # type: ignore[no-any-return]

    def scores(self) -> Floats:
        scores: Floats = self._store.core.records(self._store.in_order())["score"]
        return scores

    def columns_in_use(self) -> dict[str, bool]:
        """Whether any item has a value of `by`, of `one_of`, and of `radius`."""
        by, one_of = np.any(self._store.table.tags_of(self._store.in_order()), axis=0).tolist()
        return {"by": by, "one_of": one_of, "radius": bool(self._store.form and self._store.form.has_radii)}

    def nearest(self, ids: list[Any]) -> tuple[NDArray[Any], Floats]:
        """The `leaders` of these items, and how near each is."""
        return self._store.nearest(ends(ids, "ids"))

    def optimize(self, seconds: float, watch: Watcher) -> Optimization | None:
        """After Ctrl-C it keeps the best set so far, and gives None."""
        return self._store.optimize(seconds, watch, keeps_partial=True)

    def picture(self) -> Picture:
        slots = self._store.in_order()
        return self._store.scene().picture(slots, self._store.books[0]) if len(slots) else Picture.empty()

    def save(self, path: str, job: dict[str, Any]) -> None:
        """The caller holds the file's lock."""
        self._kept._job = job
        file.write(path, self._kept._snapshot())
