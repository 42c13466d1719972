"""A state file's snapshot with its journal's records applied.

A record is a snapshot of the vertices and edges that were touched. Vertices go by number: a position in the
state file, or the next free one for a newcomer. No number is used twice, and the last word on each counts.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._solver.graph import edge_keys
from .snapshot import Snapshot, WindowState

Edges = NDArray[np.int32]


def _latest(keys: NDArray[np.int64]) -> NDArray[np.intp]:
    """Where each key comes for the last time, in order."""
    return np.sort(len(keys) - 1 - np.unique(keys[::-1], return_index=True)[1])


def _joined(parts: list[NDArray[Any]], count: int) -> NDArray[Any]:
    """Numbers of vertices."""
    numbers = np.concatenate(parts)
    if numbers.dtype.kind != "i" or (numbers.size and not 0 <= numbers.min() <= numbers.max() < count):
        raise ValueError("a record names a vertex that there never was")
    return numbers


def _labels(parts: list[Any]) -> NDArray[Any]:
    if all(isinstance(part, np.ndarray) and part.dtype == np.int64 for part in parts):
        return np.concatenate(parts)
    return np.fromiter(
        (v for part in parts for v in (part if isinstance(part, list) else part.tolist())), object
    )


def _edges(base: Snapshot, records: list[Snapshot], count: int) -> Edges:
    touched = _joined([record.edges for record in records], count)
    present = np.concatenate([record.columns["present"] for record in records]).reshape(len(touched)) > 0
    is_end, last = np.zeros(count, bool), _latest(edge_keys(touched))
    is_end[touched] = True
    overruled = is_end[base.edges[:, 0]] & is_end[base.edges[:, 1]]
    overruled[overruled] = np.isin(edge_keys(base.edges[overruled]), edge_keys(touched))
    return np.concatenate([base.edges[~overruled], touched[last[present[last]]]])


def _window(states: list[Snapshot], count: int) -> WindowState | None:
    if states[-1].window is None:
        return None
    windows = [state.window for state in states if state.window]
    edges, times = _joined([window[2] for window in windows], count), np.concatenate([w[3] for w in windows])
    last = _latest(edge_keys(edges))
    last = last[times[last] >= states[-1].columns["oldest"].item()]
    return windows[-1][0], windows[-1][1], edges[last], times[last]


def merged(base: Snapshot, records: list[Snapshot]) -> Snapshot:
    states = [base, *records]
    labels = _labels([base.labels, *(record.columns["newcomers"] for record in records)])
    numbers = _joined(
        [np.arange(len(base.flags)), *(np.asarray(record.labels) for record in records)], len(labels)
    )
    alive = np.ones(len(labels), bool)
    alive[_joined([record.columns["gone"] for record in records], len(labels))] = False
    places = np.full(len(labels), len(numbers))
    places[numbers] = np.arange(len(numbers))  # the last stays
    places, positions = places[alive], np.cumsum(alive, dtype=np.int32) - np.int32(1)

    def values(name: str, default: float) -> Any:
        parts = [getattr(state, name) for state in states]
        if all(part is None for part in parts):
            return None
        filled = [
            np.full(len(s.flags), default) if x is None else x for s, x in zip(states, parts, strict=True)
        ]
        return np.concatenate(filled)[places]

    edges, window, job = _edges(base, records, len(labels)), _window(states, len(labels)), dict(base.job)
    if not alive.all():
        edges = positions[edges[alive[edges[:, 0]] & alive[edges[:, 1]]]]
    if window:
        live = alive[window[2]].all(axis=1)
        window = window[0], window[1], positions[window[2][live]], window[3][live]
    for record in records:
        job |= record.job
    keys = None if base.keys is None else [key for state in states for key in state.keys or []]
    return Snapshot(
        labels[alive].tolist() if labels.dtype == object else labels[alive],
        edges,
        values("flags", 0),
        values("weights", 1.0),
        None if keys is None else [keys[place] for place in places.tolist()],
        records[-1].options,
        job,
        values("scores", 0.0),
        window,
    )
