"""The best set of intervals, or of times within a span. On a line there is an exact method."""

import math
from typing import Any

import numpy as np

from .._engine import IS_PINNED, best_in_line
from .._solver import Answer
from .._solver.graph import nodes_in
from .._support.exact import Exact, as_limbs
from .._support.types import Mask
from .scene import Scene


def lies_on_a_line(scene: Scene, allowed: Mask) -> bool:
    """Return whether all conflicts follow one line. `one_of`, or a time beside an interval, brings others."""
    if not scene.measure.is_line or (scene.measure.span and scene.form.columns):
        return False
    return not scene.table.tags_of(nodes_in(allowed))[:, 1].any()


def best_on_the_line(scene: Scene, allowed: Mask) -> Answer:
    """Return the best set by weight, then by score, and then by the number of items that are kept now."""
    members, free = scene.rules == IS_PINNED, allowed & (scene.rules == 0)
    index = scene.index_of(nodes_in(members))
    if members.any():
        free[index.conflicts(nodes_in(free), 1)[:, 0]] = False
    slots = nodes_in(free)
    if scene.measure.name == "intervals":
        rows = scene.form.rows(scene.table, slots)  # a start and an end, and then perhaps their rests
        is_empty = np.all(rows[:, 0::2] == rows[:, 1::2], axis=1)
        members[slots[is_empty]] = True
        slots, ends = slots[~is_empty], Exact(*rows[~is_empty, 1::2].T)
    else:
        ends = Exact(*scene.table.extents_of(slots).T[:2])
    keys: list[Any] = [ends.all_rests(), ends.values, scene.table.tags_of(slots)[:, 0]]
    slots = slots[np.lexsort([key for key in keys if key.any()] or keys)]
    weights = Exact(np.ones(len(slots)) if scene.weights is None else scene.weights[slots])
    tiers = [weights, *([scene.scores.at(slots)] if scene.scores else [])]
    if scene.kept.any():
        tiers.append(Exact(scene.kept[slots].astype(float)))
    limbs, are_exact = zip(*map(as_limbs, tiers), strict=True)
    members[slots[best_in_line(index, slots, np.hstack(limbs))]] = True
    if all(are_exact):
        return Answer(members, 0, True)
    return Answer(members, 0 if are_exact[0] else math.ulp(weights.values.max()), False, "precision")
