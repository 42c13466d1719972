"""A state file's snapshot with its journal's records applied.

A record is a snapshot of the vertices and edges that were touched. Vertices go by number: a position in the
state file, or the next free one for a newcomer. No number is used twice, and the last word on each counts.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import IS_HELD, IS_OBSTACLE, NO_HINT
from .._solver.graph import edge_keys
from .snapshot import Snapshot, WindowState

Edges = NDArray[np.int32]


def _latest(keys: NDArray[np.int64]) -> NDArray[np.intp]:
    """Return where each key comes for the last time, in order."""
    return np.sort(len(keys) - 1 - np.unique(keys[::-1], return_index=True)[1])


def _joined(parts: list[NDArray[Any]], count: int) -> NDArray[Any]:
    """Join arrays of vertex numbers into one, and check their range."""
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


def _window(states: list[Snapshot], alive: NDArray[np.bool_]) -> tuple[WindowState | None, dict[str, Any]]:
    """Return the window, with its vertices by number, and the column of its rests."""
    if states[-1].window is None:
        return None, {}
    windows = [state.window for state in states if state.window]
    edges, times = _joined([w[2] for w in windows], len(alive)), np.concatenate([w[3] for w in windows])
    last = _latest(edge_keys(edges))
    last = last[(times[last] >= states[-1].columns["oldest"].item()) & alive[edges[last]].all(axis=1)]
    parts = [s.columns.get("time_rests", np.zeros(len(s.window[3]) + 1)) for s in states if s.window]
    rests = np.append(np.concatenate([part[:-1] for part in parts])[last], parts[-1][-1])
    return (*windows[-1][:2], edges[last], times[last]), {"time_rests": rests} if rests.any() else {}


def _item_columns(states: list[Snapshot], places: NDArray[Any]) -> dict[str, Any]:
    """Return the columns of a SpacedMIS. `places` has each item's last row, counted through the states."""
    parts = [state.columns for state in states]
    columns: dict[str, Any] = {}
    for name in ("arrival", "since", "row", "length", "extent"):
        if name in parts[0]:
            columns[name] = np.concatenate([part[name] for part in parts])[places]
    if "length" in columns:
        stops = np.cumsum(np.concatenate([part["length"] for part in parts]))[places]
        shifts = np.repeat(stops - np.cumsum(columns["length"]), columns["length"])
        columns["tokens"] = np.concatenate([part["tokens"] for part in parts])[
            shifts + np.arange(len(shifts))
        ]
    for name in ("group", "team"):
        values: list[Any] = []
        codes = []
        for part in parts:
            codes.append(np.where(part[name] < 0, -1, part[name] + len(values)).astype(np.int32))
            values += part[f"{name}s"]
        columns[name], columns[f"{name}s"] = np.concatenate(codes)[places], values
    return columns | {"hint": _hints(states, places)}


def _hints(states: list[Snapshot], places: NDArray[Any]) -> NDArray[np.int32]:
    """Return what the file knew of each item's conflicts, unless a record touched it or its witness."""
    old, hints = states[0].columns["hint"], np.full(len(places), NO_HINT, np.int32)
    untouched = np.flatnonzero(places < len(old))
    positions = np.full(len(old), NO_HINT, np.int32)
    positions[places[untouched]] = untouched
    known = old[places[untouched]]
    has_gained = any((record.flags == IS_OBSTACLE).any() for record in states[1:])
    has_lost = (positions[states[0].flags == IS_OBSTACLE] == NO_HINT).any()
    if has_gained or (has_lost and "length" in states[0].columns):  # a test text alters what the others bar
        known = np.where(known == IS_HELD, NO_HINT, known)
    hints[untouched] = np.where(known >= 0, positions[known.clip(0)], known)
    return hints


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

    edges, job = _edges(base, records, len(labels)), dict(base.job)
    window, window_columns = _window(states, alive)
    if "arrival" in base.columns:  # an item that was touched finds its conflicts anew
        edges = edges[~np.isin(edges, numbers[len(base.flags) :]).any(axis=1)]
    if not alive.all():
        edges = positions[edges[alive[edges[:, 0]] & alive[edges[:, 1]]]]
    if window:
        window = window[0], window[1], positions[window[2]], window[3]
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
        _item_columns(states, places) if "arrival" in base.columns else window_columns,
        values("score_rests", 0.0),
    )
