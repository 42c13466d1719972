"""The state of a set as plain arrays, with nothing of the engine's layout. Copies and files go through it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import IS_HELD, IS_MEMBER, IS_PREFERRED, NO_HINT

# The span, the latest time, and each live edge with its latest time, oldest first
WindowState = tuple[float, float, NDArray[np.int32], NDArray[np.float64]]


@dataclass
class Snapshot:
    """The whole state of a set. Pickles hold its fields by name, so those names must stay."""

    labels: NDArray[np.int64] | list[Any]
    edges: NDArray[np.int32]  # (m, 2) positions in `labels`
    flags: NDArray[np.uint8]  # 1 member, 4 pinned, 8 excluded, 16 preferred
    weights: NDArray[np.float64] | None = None
    keys: list[Any] | None = None
    options: dict[str, Any] = field(default_factory=dict)  # the class, and its constructor's settings
    job: dict[str, Any] = field(default_factory=dict)  # what the command remembers for its next run
    scores: NDArray[np.float64] | None = None
    window: WindowState | None = None
    columns: dict[str, Any] = field(default_factory=dict)  # the class's own arrays, and lists of labels
    score_rests: NDArray[np.float64] | None = None  # what rounding to floats took from the scores

    def label_list(self) -> list[Any]:
        return self.labels if isinstance(self.labels, list) else self.labels.tolist()


def upgraded(snapshot: Snapshot) -> Snapshot:
    """Return a snapshot of any version as this version would have written it."""
    return _with_rows_by_item(snapshot) if "measure" in snapshot.options else _with_rules(snapshot)


def with_exact_dates(snapshot: Snapshot) -> Snapshot:
    """Give a window's dates their rests. Before there was a `clock`, the command rounded microseconds."""
    window, job = snapshot.window, snapshot.job
    if window is None or window[1] == -math.inf or not job.get("dated") or job.get("clock"):
        return snapshot
    times = np.append(window[3], window[1])
    known, fractions = snapshot.columns.get("time_rests", np.zeros(len(times))), times % 1
    rests = fractions.round(6) - fractions
    is_lost = (known == 0) & (rests != 0) & (abs(rests) <= np.spacing(abs(times)) / 2)
    if not is_lost.any():
        return snapshot
    return replace(snapshot, columns=snapshot.columns | {"time_rests": np.where(is_lost, rests, known)})


def _listed(values: Any) -> Any:
    return values.tolist() if isinstance(values, np.ndarray) else values


def _with_rows_by_item(snapshot: Snapshot) -> Snapshot:
    """Upgrade version 2, in which items with equal rows shared a *site* with the row, group and team."""
    options, old = snapshot.options, snapshot.columns
    site, rows = old["site"], old["row"][old["site"]]
    if rows.dtype == np.uint8:  # bits came in words of 32
        rows = np.pad(rows, ((0, 0), (0, -rows.shape[1] % 8)))
    is_kept = snapshot.flags & IS_MEMBER > 0
    hints = np.where(is_kept, IS_HELD, NO_HINT).astype(np.int32)
    hints[snapshot.edges] = IS_HELD
    columns = {name: old[name][site].astype(np.int32) for name in ("group", "team")}
    columns |= {name: _listed(old[name]) for name in ("groups", "teams")}
    columns |= {"arrival": old["arrival"], "row": rows, "since": is_kept.astype(np.int64), "hint": hints}
    form = [options["width"], rows.dtype.char, rows.shape[1], "", "", False] if len(site) else []
    settings = {"conflict": {options["measure"]: options["threshold"]}, "keep": options["keep"], "form": form}
    return replace(snapshot, options={"class": options["class"], **settings}, columns=columns)


def _with_rules(snapshot: Snapshot) -> Snapshot:
    """Upgrade version 1, which kept preferences and windows in `job`, where only the command saw them."""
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
