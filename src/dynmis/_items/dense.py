"""Shrinks data with too many conflicts to hold, by dropping items that a best set can do without.

An item *dominates* another if it is at least as good, and the other conflicts with it and with all that it
conflicts with. In any set it can then take the other's place. On real, clustered data few items are left.
"""

import math

import numpy as np

from .._engine import IS_PINNED
from .._solver.graph import nodes_in
from .._solver.limit import WORK_PER_SECOND, Limit
from .._static import Neighborhoods
from .._support.draws import Draws
from .._support.exact import total
from .._support.types import Mask, Slots
from .bulk import curve_order
from .scene import Scene

_MOST_WORDS = 8_000_000  # of 16 bytes each, in all rows; that holds any graph of up to 22,000 items
_ASKERS_AT_ONCE = 256  # items whose conflicts are held as pairs, before they become rows
_LEAST_DEGREE = 100  # conflicts of the average item, below which too few are dominated to repay the work
_LISTING_SHARE = 0.35  # of the time left, which listing all conflicts may be expected to take
_DROPPING_SHARE = 0.4  # of what is left after that
_LEAST_DROPPED = 0.01  # the share of the items that a pass must drop to earn another

# The work of asking an index. These follow from the data alone, since an index's own steps may depend on how
# the machine rounds a matrix product.
_MOST_INDEXED_COLUMNS = 16  # longer rows are compared with every row that is held
_QUERY_COST, _TEXT_QUERY_COST = 600, 5000  # for each item that asks
_PRODUCT_COST = 0.02  # for each column of each row that is held
_PAIR_COST, _TEXT_PAIR_COST = 17, 100  # for each conflict that is found, and 1 more for every 4 columns


def work_of_asking(scene: Scene, askers: int, held: int, pairs: float) -> float:
    """Return the work of finding so many pairs between some items and an index that holds others."""
    columns = scene.form.columns
    if not scene.form.dtype:
        return askers * _TEXT_QUERY_COST + pairs * _TEXT_PAIR_COST
    products = held * columns * _PRODUCT_COST if columns > _MOST_INDEXED_COLUMNS else 0
    return askers * (_QUERY_COST + products) + pairs * (_PAIR_COST + columns // 4)


def undominated(scene: Scene, allowed: Mask, limit: Limit) -> tuple[Mask, float]:
    """Return some of the allowed items, among which lies a best set of them all; and a bound on its weight.

    If listing the conflicts would take too long, or too much memory, that is all items and infinity.
    """
    slots = nodes_in(allowed)
    if not _is_worth_listing(scene, slots, limit):
        return allowed, np.inf
    if scene.measure.is_spatial:
        slots = slots[curve_order(scene.form.rows(scene.table, slots)[:, :2])]
    listed = _neighborhoods(scene, slots, limit)
    if listed is None:
        return allowed, np.inf
    rows, degrees = listed
    ranks, order = _ranks(scene, slots), np.argsort(degrees, kind="stable").astype(np.int32)
    with limit.shortened(_DROPPING_SHARE):
        while not limit.reached():
            before = len(order)
            order = limit.supervise(lambda: rows.drop_dominated(order, ranks, limit.meter))  # noqa: B023
            if len(order) > (1 - _LEAST_DROPPED) * before:
                break
    left = np.zeros(len(allowed), bool)
    left[slots[order]] = True
    cliques, heaviest = rows.cover(limit.meter)[order], np.zeros(len(slots))
    np.maximum.at(heaviest, cliques, 1.0 if scene.weights is None else scene.weights[slots[order]])
    return left, total(heaviest)  # a set has at most one item of each clique


def _is_worth_listing(scene: Scene, slots: Slots, limit: Limit) -> bool:
    """Estimate the mean degree from a random sample, in which about four times that many pairs conflict."""
    count = len(slots)
    size = min(2 * math.isqrt(count), count)
    probes = Draws(0).sample(slots, size)
    degree = len(scene.index_of(probes).conflicts(probes)) * count / size**2
    work = work_of_asking(scene, count, count, degree * count)
    return degree >= _LEAST_DEGREE and work < _LISTING_SHARE * limit.left() * WORK_PER_SECOND


def _neighborhoods(scene: Scene, slots: Slots, limit: Limit) -> tuple[Neighborhoods, Slots] | None:
    """Return the rows and the degrees of these items, by their positions; or None if they are too large."""
    count, index = len(slots), scene.index_of(slots)
    positions = np.zeros(slots.max() + 1, np.int32)
    positions[slots] = np.arange(count)
    rows, degrees = Neighborhoods(count), np.zeros(count, np.int32)
    for start in range(0, count, _ASKERS_AT_ONCE):
        some = slice(start, start + _ASKERS_AT_ONCE)
        askers = slots[some]
        pairs = index.conflicts(askers)  # in the order of the askers
        degrees[some] = np.bincount(positions[pairs[:, 0]] - start, minlength=len(askers))
        rows.extend(degrees[some], positions[pairs[:, 1]])
        limit.spend(work_of_asking(scene, len(askers), count, len(pairs)))
        if rows.size > _MOST_WORDS or limit.reached():
            return None
    return rows, degrees


def _ranks(scene: Scene, slots: Slots) -> Slots:
    """Number the items from the worst up, by pin, weight and score. Items that are equal share a number."""
    tiers = [scene.rules == IS_PINNED, scene.weights, *(scene.scores or ())]
    keys = np.column_stack([tier[slots] for tier in tiers if tier is not None])
    order = np.lexsort(keys.T[::-1])
    ranks = np.zeros(len(slots), np.int32)
    ranks[order[1:]] = np.cumsum((keys[order[1:]] != keys[order[:-1]]).any(axis=1))
    return ranks
