"""What stands in for a measure where only `pairs=` says which rows conflict."""

from typing import Any

import numpy as np

from .base import Rows
from .distance import Distance


class Unmeasured(Distance):
    """Each row is a point on a line, at its own position. No two are near enough to conflict."""

    name, cells, takes_radii = "pairs", "nothing", False

    def __init__(self) -> None:
        super().__init__({self.name: 0.5})

    def rows(self, given: Any) -> Rows:
        count = given.shape[0] if hasattr(given, "shape") else len(given)
        return Rows(np.arange(count, dtype=np.float64)[:, None], 1)
