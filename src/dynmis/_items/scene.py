"""All the items of a set as arrays, for work that looks at the whole: searching and checking."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._engine import IS_EXCLUDED, IS_OBSTACLE, IS_PINNED, Index, Table
from .._solver import Answer
from .._solver.graph import nodes_in
from .._support.exact import Exact, total
from .._support.types import Floats, Mask, Slots
from .batch import ticks_per_second
from .measures.base import Form, Measure


def in_users_units(measure: Measure, form: Form, nearness: Floats) -> Floats:
    """Convert the time between two datetimes to seconds. Any other nearness stays as it is."""
    return nearness / ticks_per_second(form) if measure.name == "within" else nearness


@dataclass
class Scene:
    """Each array is by slot. A slot with no item counts as an excluded one."""

    measure: Measure
    form: Form
    table: Table
    rules: Any  # 0, IS_PINNED, IS_EXCLUDED or IS_OBSTACLE
    kept: Mask
    weights: Floats | None
    scores: Exact | None

    def index_of(self, slots: Slots, are_obstacles: bool = False) -> Index:
        new_index = self.measure.index_of_obstacles if are_obstacles else self.measure.index
        index = new_index(self.table, self.form)
        index.insert(slots)
        return index

    def weight_of(self, members: Mask) -> float:
        """Return the total weight of these items, which is an int if there are no weights."""
        return int(members.sum()) if self.weights is None else total(self.weights[members])

    def unsearched(self) -> Answer:
        """Return the kept items as an answer. It is proven only if no item that may be kept is left out."""
        left_out = self.weight_of((self.rules & IS_EXCLUDED == 0) & ~self.kept)
        return Answer(self.kept, left_out, not left_out, "clock" if left_out else "proof")

    def allowed(self) -> Mask:
        """Return which items may be kept: those that are not excluded, and conflict with no obstacle."""
        allowed: Mask = self.rules & IS_EXCLUDED == 0
        if (self.rules == IS_OBSTACLE).any():
            obstacles = self.index_of(nodes_in(self.rules == IS_OBSTACLE), are_obstacles=True)
            allowed[obstacles.conflicts(nodes_in(allowed), 1)[:, 0]] = False
        return allowed

    def verify(
        self, label: Callable[[int], Any], outranks: Callable[[Slots, Slots], Mask] | None, allows_all: bool
    ) -> None:
        """Check the promise with new indexes. In an order, an item gives way only to one that outranks it."""

        def refuse(faulty: Any, fault: str) -> None:
            if len(faulty):
                raise AssertionError(fault.format(*(repr(label(x)) for x in np.ravel(faulty[0]))))

        kept, is_exact = nodes_in(self.kept), self.measure.recall == 1
        refuse(kept[self.rules[kept] & IS_EXCLUDED > 0], "{} is excluded, and is kept")
        refuse(nodes_in((self.rules == IS_PINNED) & ~self.kept), "{} is pinned, and is not kept")
        members, obstacles = self.index_of(kept), self.index_of(nodes_in(self.rules == IS_OBSTACLE), True)
        members.allows_all = allows_all
        if is_exact:
            refuse(members.conflicts(kept, 1), "{} and {} are both kept, and conflict")
            if (self.rules == IS_OBSTACLE).any():
                refuse(obstacles.conflicts(kept, 1), "{} is kept, and conflicts with the obstacle {}")
        uncovered = ~self.kept & (self.rules & IS_EXCLUDED == 0)
        for must_not_miss in [False] if is_exact else [False, True]:
            members.must_not_miss = obstacles.must_not_miss = must_not_miss
            pairs = members.conflicts(nodes_in(uncovered), 1)
            if outranks:
                is_sure = outranks(pairs[:, 1], pairs[:, 0])
                more = members.conflicts(pairs[~is_sure, 0])
                pairs = np.concatenate([pairs[is_sure], more[outranks(more[:, 1], more[:, 0])]])
            uncovered[pairs[:, 0]] = False
            uncovered[obstacles.conflicts(nodes_in(uncovered), 1)[:, 0]] = False
        refuse(nodes_in(uncovered), "{} is not kept, and no kept item rules it out")
