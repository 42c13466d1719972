"""Checks a snapshot that comes from a file, since the engine trusts whatever it is given."""

import math

import numpy as np
from numpy.typing import NDArray

from .._engine import IS_EXCLUDED, IS_MEMBER, IS_PINNED, IS_PREFERRED
from .snapshot import Snapshot, WindowState

_OPTIONS: dict[str, dict[str, type]] = {
    "DynamicMIS": {"effort": int},
    "DynamicMatching": {"effort": int},
    "DynamicColoring": {"effort": int},
    "OrderedMIS": {"seed": int, "keyed": bool},
    "SpacedMIS": {"conflict": dict, "keep": str, "form": list},
}


def _check_edges(edges: NDArray[np.int32], count: int) -> None:
    if edges.size and (edges.min() < 0 or edges.max() >= count or (edges[:, 0] == edges[:, 1]).any()):
        raise ValueError("an edge does not join two of its vertices")


def _check_window(window: WindowState, count: int) -> None:
    span, now, edges, times = window
    _check_edges(edges, count)
    in_order = np.isfinite(times).all() and (times[1:] >= times[:-1]).all() and (times[-1:] <= now).all()
    if not (0 < float(span) < math.inf and now < math.inf and in_order):
        raise ValueError("its window is not valid")


def check(snapshot: Snapshot) -> None:
    edges, flags, options = snapshot.edges, snapshot.flags, snapshot.options
    ordered = options["class"] == "OrderedMIS"
    if any(type(options[name]) is not kind for name, kind in _OPTIONS[options["class"]].items()):
        raise ValueError("its options are not valid")
    allowed = [0, IS_MEMBER] if ordered else [0, IS_MEMBER, IS_MEMBER | IS_PINNED, IS_EXCLUDED]
    if not np.isin(flags if ordered else flags & ~np.uint8(IS_PREFERRED), allowed).all():
        raise ValueError("a vertex has unknown flags")
    _check_edges(edges, len(flags))
    if (flags[edges[:, 0]] & flags[edges[:, 1]] & IS_MEMBER).any():
        raise ValueError("two members are neighbours")
    floors = (snapshot.weights, 0), (snapshot.scores, -math.inf), (snapshot.score_rests, -math.inf)
    for values, least in floors:
        if values is not None and (ordered or not ((least < values) & (values < math.inf)).all()):
            raise ValueError("a weight or a score is not valid")
    needs_keys = ordered and options["keyed"] and len(flags) > 0
    has_keys = snapshot.keys is not None
    if (needs_keys and not has_keys) or (has_keys and not ordered):
        raise ValueError("its keys do not match its order")
    if snapshot.window:
        _check_window(snapshot.window, len(flags))
