"""What `keep="most"` decides in NumPy: the order in which many newcomers go in, and the first set."""

from typing import Any

import numpy as np

from .._engine import Table
from .._solver import Problem, first_set
from .._support.types import Floats, Mask, Slots
from .measures.base import Form, Measure

CROWD = 16, 128  # the least and the most neighbours from which an item waits outside the graph
_EDGES = 6_000_000  # twice the size of graph that is aimed for


def crowd_among(count: int) -> int:
    return CROWD[1] if count * CROWD[1] <= _EDGES else max(_EDGES // count, CROWD[0])


def curve_order(points: Floats) -> Any:
    """Sort along a Z-order curve, so that neighbours come close together and share the cache."""
    axes = points.shape[1]
    bits = min(15, 31 // axes)
    spread = sum((np.arange(1 << bits) >> bit & 1) << bit * axes for bit in range(bits))
    keys = np.arange(len(points))
    for axis, values in enumerate(points.T):
        cells = (values - values.min()) / (np.ptp(values) or 1) * ((1 << bits) - 1)
        keys |= np.take(spread << 32 + axis, cells.astype(np.intp))
    return np.sort(keys).astype(np.int32)


def in_sweeps(slots: Slots) -> Slots:
    """Each sweep halves the gaps that the earlier ones left, so that a crowd is sampled evenly."""
    sweeps = [slots[(1 << k) - 1 :: 2 << k] for k in reversed(range(len(slots).bit_length()))]
    return np.concatenate([slots[:0], *sweeps])


def arranged(measure: Measure, form: Form, table: Table, slots: Slots, weights: Floats) -> Slots:
    """Group by group, the much heavier first, and otherwise spread evenly."""
    order = np.arange(len(slots), dtype=np.int32)
    if measure.is_spatial:
        order = in_sweeps(
            curve_order(form.rows(table, slots)[:, : min(form.columns, 3 - (form.columns == 4))])
        )
    if weights.min() < weights.max():
        order = order[np.argsort(-np.floor(4 * np.log2(weights[order])).astype(np.int16), kind="stable")]
    groups = table.tags_of(slots)[:, 0]
    if groups.any():
        order = order[np.argsort(groups[order], kind="stable")]
    return slots[order]


class Bulk:
    """The steps in NumPy that the compiled `Most` calls."""

    def __init__(self, measure: Measure) -> None:
        self._measure, self.crowd_among = measure, crowd_among

    def arranged(self, table: Table, slots: Slots, weights: Floats) -> Slots:
        return arranged(self._measure, table.form, table, slots, weights)

    def first_members(self, slots: Slots, weights: Floats, edges: Slots) -> Mask:
        positions = np.empty(slots.max() + 1, np.int32)
        positions[slots] = np.arange(len(slots))
        return first_set(Problem(positions[edges], np.zeros(len(slots), np.uint8), weights))
