"""Makes the compiled core, and takes the steps that it leaves to NumPy when many items come at once."""

from typing import Any

import numpy as np

from .._engine import Index, ItemCore, Table, Tree
from .._solver import Problem, first_set
from .._support.types import Floats, Mask, Slots
from .batch import Batch, new_table
from .measures.base import Form, Measure

CROWD = 16, 128  # the least and the most neighbours from which an item waits outside the graph
_EDGES = 6_000_000  # twice the size of graph that is aimed for
_EFFORT = 4  # of the search after each update; more would gain little, and change more as items move
_QUARTERS = 0.5946, 0.7071, 0.8409  # they cut the range from 1/2 to 1 into four equal ratios


def crowd_among(count: int) -> int:
    """Return the number of neighbours from which an item waits outside the graph, among so many items."""
    least, most = CROWD
    return most if count * most <= _EDGES else max(_EDGES // count, least)


def curve_order(points: Floats) -> Any:
    """Return the order of a Z-order curve, in which neighbours come close together and share the cache."""
    axes = points.shape[1]
    bits = min(15, 31 // axes)
    spread = sum((np.arange(1 << bits) >> bit & 1) << bit * axes for bit in range(bits))
    keys = np.arange(len(points))
    for axis, values in enumerate(points.T):
        cells = (values - values.min()) / (np.ptp(values) or 1) * ((1 << bits) - 1)
        keys |= np.take(spread << 32 + axis, cells.astype(np.intp))
    return np.sort(keys).astype(np.int32)


def in_sweeps(slots: Slots) -> Slots:
    """Reorder slots into sweeps that each halve the gaps that are left, so that a crowd is sampled evenly."""
    sweeps = [slots[(1 << k) - 1 :: 2 << k] for k in reversed(range(len(slots).bit_length()))]
    return np.concatenate([slots[:0], *sweeps])


def arranged(measure: Measure, form: Form, table: Table, slots: Slots, weights: Floats) -> Slots:
    """Order the slots group by group, with much heavier items first, and otherwise spread evenly."""
    order = np.arange(len(slots), dtype=np.int32)
    if measure.is_spatial:
        axes = 2 if form.columns == 4 else 3  # a box goes by its low corner
        order = in_sweeps(curve_order(form.rows(table, slots)[:, :axes]))
    if weights.min() < weights.max():
        fractions, exponents = np.frexp(weights[order])  # unlike a logarithm, it is the same on any processor
        classes = 4 * exponents + np.searchsorted(_QUARTERS, fractions)
        order = order[np.argsort(-classes.astype(np.int16), kind="stable")]
    groups = table.tags_of(slots)[:, 0]
    if groups.any():
        order = order[np.argsort(groups[order], kind="stable")]
    return slots[order]


def new_core(measure: Measure, keep: str) -> ItemCore:
    """Return a core with no items, whose rows have no form yet."""
    core = ItemCore(keep, _EFFORT, Bulk(measure, keep))
    core.use(Table(0, 0, 0), None)
    return core


class Bulk:
    """The steps in Python that the compiled core calls."""

    def __init__(self, measure: Measure, keep: str) -> None:
        self._measure, self._keep, self.crowd_among = measure, keep, crowd_among

    def new_indexes(self, table: Table) -> tuple[Index, Index]:
        """Return an empty index for the items, and one for the obstacles."""
        if table.form is None:
            return Tree(table, 0), Tree(table, 0)
        index = self._measure.index(table, table.form)
        index.allows_all = self._keep == "all"
        return index, self._measure.index_of_obstacles(table, table.form)

    def arranged(self, table: Table, slots: Slots, weights: Floats) -> Slots:
        return arranged(self._measure, table.form, table, slots, weights)

    def first_members(self, slots: Slots, weights: Floats, edges: Slots) -> Mask:
        """Return which of these items the static solver keeps without a search. The edges join slots."""
        positions = np.empty(slots.max() + 1, np.int32)
        positions[slots] = np.arange(len(slots))
        return first_set(Problem(positions[edges], np.zeros(len(slots), np.uint8), weights))

    def chosen_as_most(self, table: Table, slots: Slots, values: Floats) -> Mask:
        """Return which of these items "most" would keep. `values` has their weights, scores and rests."""
        weights, scores, rests = values
        batch = Batch.of_stored(table, slots)._replace(weights=weights)
        if scores.any() or rests.any():
            batch = batch._replace(scores=scores, score_rests=rests)
        core = new_core(self._measure, "most")
        core.use(new_table(self._measure, table.form), table.form)
        core.add(None, batch, False, None)
        kept: Mask = core.records()["since"][1:] > 0
        return kept
