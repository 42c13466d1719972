"""The state of a set as plain arrays, with nothing of the engine's layout. Copies and files go through it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import IS_PREFERRED

# The span, the latest time, and each live edge with its latest time, oldest first
WindowState = tuple[float, float, NDArray[np.int32], NDArray[np.float64]]


@dataclass
class Snapshot:
    """Pickles hold its fields by name."""

    labels: NDArray[np.int64] | list[Any]
    edges: NDArray[np.int32]  # (m, 2) positions in `labels`
    flags: NDArray[np.uint8]  # 1 member, 4 pinned, 8 excluded, 16 preferred
    weights: NDArray[np.float64] | None = None
    keys: list[Any] | None = None
    options: dict[str, Any] = field(default_factory=dict)  # the class, and its constructor's settings
    job: dict[str, Any] = field(default_factory=dict)  # how its files were read
    scores: NDArray[np.float64] | None = None
    window: WindowState | None = None
    columns: dict[str, Any] = field(default_factory=dict)  # the class's own arrays, and lists of labels

    def label_list(self) -> list[Any]:
        return self.labels if isinstance(self.labels, list) else self.labels.tolist()


def upgraded(snapshot: Snapshot) -> Snapshot:
    """Version 1 kept preferences and windows in `job`, where only the command saw them."""
    job = dict(snapshot.job)
    if "cutoff" not in job:
        return snapshot
    positions = {label: i for i, label in enumerate(snapshot.label_list())}
    cutoff, span, now = job.pop("cutoff"), job.pop("window", None), job.pop("now", None)
    job["conditions"] = [] if cutoff is None else [[*cutoff, False]]
    flags = snapshot.flags.copy()
    flags[[positions[v] for v in job.pop("preferred", []) if v in positions]] |= IS_PREFERRED
    sightings = [row for row in job.pop("sightings", []) if row[0] in positions and row[1] in positions]
    window = None
    if span is not None:
        edges = np.array([(positions[u], positions[v]) for u, v, _ in sightings], np.int32).reshape(-1, 2)
        times = np.array([time for _, _, time in sightings], np.float64)
        window = span, -math.inf if now is None else now, edges, times
    return replace(snapshot, flags=flags, job=job, window=window)
