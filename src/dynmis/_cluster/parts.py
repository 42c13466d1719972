"""One part of the rows, as a task holds it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._items.batch import Batch
from .._items.measures.base import Measure, Rows
from .._items.store import ranking

Numbers = NDArray[np.int64]
DEFAULT_RECALL = 0.999


class Settings(NamedTuple):
    measure: Measure
    recall: float
    keep: str
    seconds: float  # for the search in each share
    first_obstacle: int  # the parts from this one on hold obstacles
    has_obstacles: bool


class Part(NamedTuple):
    rows: Rows
    values: Batch  # its weights and scores
    groups: list[str] | None = None
    ids: Any = None
    source: Any = None  # whatever its loader wants to find again

    def as_bytes(self, positions: Any) -> list[bytes]:
        """The stored rows at these positions."""
        data = self.rows.data
        return [data[i] if isinstance(data, list) else data[i].tobytes() for i in positions.tolist()]

    def originals(self, keep: str) -> Numbers:
        """For each row, the position of the best of its exact copies. Only that one leaves the part."""
        count, best = len(self.rows.data), dict[Any, int]()
        keys = ranking("steady" if keep == "most" else keep, self.values.weights, self.values.exact_scores())
        order, originals = np.lexsort(keys) if keys else np.arange(count), np.arange(count)
        for i, row in zip(order.tolist(), self.as_bytes(order), strict=True):
            if row:  # an empty set conflicts with nothing
                originals[i] = best.setdefault((row, self.groups and self.groups[i]), i)
        return originals

    def distinct(self, keep: str) -> Numbers:
        return np.flatnonzero(self.originals(keep) == np.arange(len(self.rows.data)))


Loader = Callable[[], Part]  # a task calls it, so that a file is read again rather than held
