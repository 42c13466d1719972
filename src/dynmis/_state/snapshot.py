"""The state of a set as plain arrays, with nothing of the engine's layout. Copies and files go through it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass
class Snapshot:
    labels: NDArray[np.int64] | list[Any]
    edges: NDArray[np.int32]  # (m, 2) positions in `labels`
    flags: NDArray[np.uint8]  # 1 member, 4 pinned, 8 excluded
    weights: NDArray[np.float64] | None = None
    keys: list[Any] | None = None
    options: dict[str, Any] = field(default_factory=dict)  # the class, and its constructor's settings
    job: dict[str, Any] = field(default_factory=dict)  # what the command remembers between runs

    def label_list(self) -> list[Any]:
        return self.labels if isinstance(self.labels, list) else self.labels.tolist()
