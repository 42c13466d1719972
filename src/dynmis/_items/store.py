"""The items of one set: the compiled core, and what Python must remember beside it."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import IS_EXCLUDED, IS_OBSTACLE, Change, Ends, Table
from .._results import Optimization
from .._solver.graph import nodes_in
from .._solver.limit import Limit, Watcher
from .._support.exact import Exact
from .._support.progress import Progress
from .._support.types import Floats, Mask, Slots
from .batch import Batch, batch_of, common_form, first_form, new_table, one_each, widened
from .bulk import new_core
from .groups import Codebook
from .measures.base import Form, Measure
from .measures.geometry import SHAPES
from .scene import Scene, in_users_units
from .search import better_set

KEEPS = ("most", "first", "best", "steady", "all")
SEARCHED = ("most", "steady")  # the ways to keep that allow a search for a better set
_SPARE_VALUES = 256  # that the books may gain in any case before they are pruned
COMPARING = "comparing"  # a stage of progress


def checked_keep(keep: str, may_have_obstacles: bool = True) -> str:
    if keep not in KEEPS:
        raise ValueError(f"keep must be 'most', 'first', 'best', 'steady' or 'all', not {keep!r}")
    if keep == "all" and not may_have_obstacles:
        raise ValueError("`keep='all'` drops only what conflicts with an obstacle, so it needs `avoid=`")
    return keep


def ranking(keep: str, weights: Floats | None, scores: Exact | None) -> list[Floats]:
    """Return the keys for `np.lexsort` that put items in the order of this way to keep."""
    keys = [] if keep == "first" or scores is None else [-part for part in scores[::-1] if part is not None]
    return [*keys, -weights] if keep == "steady" and weights is not None else keys


class Store:
    """The items of one set. The caller keeps other threads out.

    The table and its form live in the core, so that Ctrl-C between two lines of Python cannot set them apart.
    """

    def __init__(self, measure: Measure, keep: str) -> None:
        self.measure, self.keep = measure, checked_keep(keep)
        self.books = Codebook(), Codebook()
        self._prune_at = 0  # the number of values in the books
        self.core = new_core(measure, keep)

    @property
    def table(self) -> Table:
        return self.core.table

    @property
    def form(self) -> Form | None:
        """Return what all the rows have in common. It is None until the first rows are in."""
        form: Form | None = self.core.table.form
        return form

    def take_form(self, form: Form) -> None:
        """Start a table for rows of this form, or widen the rows that are there."""
        old = self.form
        if old is None:
            self.core.use(new_table(self.measure, form), form)
        elif (form.dtype, form.columns) == (old.dtype, old.columns):
            self.core.use(self.table, form)
        else:
            slots = self.slots()
            self.core.use(self.table, form, slots, widened(old.rows(self.table, slots), form))

    def _fitted(self, batch: Batch, form: Form) -> Batch:
        """Bring the table and these rows to a common form, and return the rows in it."""
        if form.dtype == SHAPES:
            raise ValueError("polygons and lines must all come at once, and not into a set that changes")
        common = common_form(self.measure, self.form, form) if self.form else first_form(self.measure, form)
        if common != self.form:
            self.take_form(common)
        return batch._replace(rows=widened(batch.rows, common))

    def add(
        self, ids: Ends | None, batch: Batch, form: Form, are_obstacles: bool, progress: Progress | None
    ) -> Change:
        earlier, count = self.form, len(batch.rows)
        if ids is not None:
            one_each(ids, "ids", count)
        if not count:
            return Change()
        try:
            if form != earlier:
                batch = self._fitted(batch, form)
            return self.core.add(ids, batch, are_obstacles, progress and partial(progress, COMPARING))
        except BaseException:
            if earlier is None and not self.core._sizes()[0]:
                self.table.form = None
            raise

    def batch_of(self, rows: Any, are_obstacles: bool = False, **columns: Any) -> tuple[Batch, Form]:
        """Check rows and their columns. Before that, forget unused groups if there may be many."""
        if len(self.books[0]) + len(self.books[1]) > self._prune_at:
            slots = self.slots()
            for book, numbers in zip(self.books, self.table.tags_of(slots).T, strict=True):
                book.keep_only(numbers)
            self._prune_at = 2 * sum(map(len, self.books)) + len(slots) // 8 + _SPARE_VALUES
        measure = self.measure.of_obstacles() if are_obstacles else self.measure
        return batch_of(measure, self.books, rows, **columns)

    def query(self, batch: Batch, form: Form) -> tuple[NDArray[Any], Floats]:
        if self.form is None or not len(batch.rows):
            return np.full(len(batch.rows), None), np.full(len(batch.rows), np.nan)
        first_form(self.measure, form, needs_reach=False)
        slots, nearness = self.core.query(self._fitted(batch, form))
        return self.core.labels_of(slots), in_users_units(self.measure, self.form, nearness)

    def groups_of_items(self) -> set[Any]:
        return set(self.books[0].factors(self.table.tags_of(self.in_order())[:, 0]).values)

    def slots(self) -> Slots:
        """Return the slots of all items and obstacles."""
        return nodes_in(self.core.records()["place"] > 0)

    def scene(self) -> Scene:
        """Return all the items as arrays. There must have been rows."""
        assert self.form
        self.core.mend()
        records = self.core.records()
        is_used = records["place"] > 0
        rules, kept = np.where(is_used, records["rule"], np.uint8(IS_EXCLUDED)), records["since"] > 0
        is_weighted = (records["weight"][is_used] != 1).any()
        weights = np.where(is_used, records["weight"], 1) if is_weighted else None
        rests = records["score_rest"].copy() if records["score_rest"].any() else None
        is_scored = rests is not None or records["score"].any()
        scores = Exact(records["score"].copy(), rests) if is_scored else None
        return Scene(self.measure, self.form, self.table, rules, kept, weights, scores)

    def optimize(self, seconds: float | None, watch: Watcher | None) -> Optimization:
        """Search for a better set and take it, if this way to keep allows that.

        After Ctrl-C in the search it raises KeyboardInterrupt, and the set stays as it was.
        """
        if self.form is None:
            return Optimization(Change(), 0, True, "proof")
        scene, change = self.scene(), Change[Any]()
        answer, is_searched = scene.unsearched(), self.keep in SEARCHED
        if is_searched and not answer.optimal:
            answer, _ = better_set(scene, self.core, Limit(seconds), watch)
            if answer.interrupted:
                raise KeyboardInterrupt
            change = self.core.adopt(answer.members)
        ended_by = answer.ended_by if is_searched or answer.optimal else None
        return Optimization(change, *answer.verdict(scene.weight_of(answer.members)), ended_by)

    def verify(self) -> None:
        if self.form is None:
            return
        scene, records = self.scene(), self.core.records()
        self.core.verify_graph()
        if not np.array_equal(self.core._members(), self.core.labels_of(nodes_in(scene.kept))):
            raise AssertionError("the set and the items disagree about which are kept")
        keys = [records["arrival"], *ranking(self.keep, None, scene.scores), scene.rules == 0]
        rank = np.argsort(np.lexsort(keys))

        def outranks(kept: Slots, others: Slots) -> Mask:
            return rank[kept] < rank[others]

        scene.verify(self._label, outranks if self.keep in ("first", "best") else None, self.keep == "all")

    def _label(self, slot: int) -> Any:
        return self.core.labels_of(np.array([slot], np.int32)).tolist()[0]

    def in_order(self, obstacles: bool = False) -> Slots:
        """Return the slots of the items, or else of the obstacles, in the order in which they came."""
        records = self.core.records()
        slots = nodes_in((records["place"] > 0) & ((records["rule"] == IS_OBSTACLE) == obstacles))
        return slots[np.argsort(records["arrival"][slots])]
