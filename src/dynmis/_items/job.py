"""A *job* is the checked arguments of a call that takes all rows at once. It finds their conflicts.

Rows go by their positions, from 0. In a compiled table, the row at position i has the slot i + 1.
"""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np

from .._engine import Index, Table
from .._solver.graph import distinct_edges, edge_keys, nodes_in
from .._support.columns import columns_of, is_table
from .._support.progress import Progress
from .._support.types import Floats, Mask, Slots
from .._support.words import RowError, shown
from .batch import Batch, batch_of, common_form, first_form, new_table, one_each, resolved, widened
from .bulk import curve_order
from .groups import Codebook, factors_of
from .measures import chosen, given_among, without_contains
from .measures.base import Form, Measure
from .measures.geometry import SHAPES
from .measures.unmeasured import Unmeasured
from .scene import in_users_units
from .store import COMPARING, Store

ONE = np.int32(1)  # from a position to its slot, without widening the array
_ROLES = ("columns", "weights", "scores", "by", "one_of", "times", "radii", "stratify")
_ROLES_OF_OTHERS = ("columns", "by", "times", "radii")
_LEAST_TO_SORT = 1000  # rows; fewer fit in the cache in any order


@dataclass(frozen=True)
class Job:
    measure: Measure
    form: Form
    batch: Batch
    others: Batch | None = None  # obstacles, or the other side of a join
    groups: Codebook = field(default_factory=Codebook)  # the values of `by`, if they were kept
    links: Slots | None = None  # pairs of rows that conflict whatever the measure says
    rows_conflict: bool = True  # with each other; otherwise they conflict only with the others
    classes: Slots | None = None  # of each row, from 0, for a split

    def __len__(self) -> int:
        return len(self.batch.rows)

    def is_listed(self) -> bool:
        """Return whether only a list of all conflicts shows them, since no index finds them all."""
        return self.links is not None

    def table(self, batch: Batch | None = None) -> Table:
        table = new_table(self.measure, self.form)
        table.borrow(batch or self.batch)
        return table

    def among(self, rows: Slots) -> Self:
        """Return the job of these rows alone, in this order."""
        links = self.links
        if links is not None:
            positions = np.full(len(self), -1, np.int32)
            positions[rows] = np.arange(len(rows))
            links = positions[links]
            links = links[links.min(axis=1) >= 0]
        return replace(self, batch=self.batch.at(rows), links=links)

    def near_order(self) -> Slots:
        """Return the positions in an order in which neighbours come close together."""
        if self.measure.is_spatial and len(self) > _LEAST_TO_SORT:
            return curve_order(self.batch.rows[:, : 2 if self.form.columns == 4 else 3])  # type: ignore[no-any-return]
        return np.arange(len(self), dtype=np.int32)

    def index(self) -> Index:
        """Return a new, empty index over the rows."""
        return self.measure.index(self.table(), self.form)

    # Among the rows

    def conflicts(self, progress: Progress | None = None) -> Slots:
        """Return each pair of rows that conflict once, with the lower position first."""
        if not (len(self) and self.rows_conflict):
            return np.empty((0, 2), np.int32)
        report = progress and partial(progress, COMPARING)
        slots = self.index().admit(self.near_order() + ONE, progress=report)[1]
        if self.links is None:
            ordered: Slots = np.column_stack([np.minimum(*slots.T), np.maximum(*slots.T)])
            return ordered - ONE
        return distinct(np.concatenate([slots - ONE, self.links]))

    def nearest_kept(self, kept: Mask) -> tuple[Slots, Floats]:
        """For each row that is not kept, return the nearest kept one that it conflicts with, and how near.

        Every other row gets -1 and NaN.
        """
        twins, nearness = np.full(len(self), -1, np.int32), np.full(len(self), np.nan)
        if kept.all() or not (kept.any() and self.rows_conflict):
            return twins, nearness
        index, dropped = self.index(), nodes_in(~kept)
        index.insert(nodes_in(kept) + ONE)
        twins[dropped], nearness[dropped] = self._nearest_in(index, dropped)
        if self.measure.recall < 1:  # the conflict for which a row was dropped must not be missed now
            index.must_not_miss, missed = True, dropped[twins[dropped] < 0]
            twins[missed], nearness[missed] = self._nearest_in(index, missed)
        if self.links is None:
            return twins, nearness
        found = np.column_stack([dropped, twins[dropped]])[twins[dropped] >= 0]
        return self._nearest_kept_in(np.concatenate([found, self.links]), kept)

    def _nearest_kept_in(self, conflicts: Slots, kept: Mask) -> tuple[Slots, Floats]:
        pairs = np.concatenate([conflicts, conflicts[:, ::-1]])
        return self._nearest_of(pairs[~kept[pairs[:, 0]] & kept[pairs[:, 1]]])

    # Between the rows and the others

    def conflicts_with_others(self, progress: Progress | None = None, **limit: int) -> Slots:
        """Return pairs of a row and one of the others, at most `limit` for each row."""
        if not (len(self) and self.others and len(self.others.rows)):
            return np.empty((0, 2), np.int32)
        askers, report = np.arange(len(self), dtype=np.int32) + ONE, progress and partial(progress, COMPARING)
        slots = self._index_of_others().conflicts(askers, progress=report, **limit)
        return slots - np.array([1, len(self) + 1], np.int32)

    def blocked(self, progress: Progress | None = None) -> Mask:
        """Return whether each row conflicts with any of the others."""
        is_blocked = np.zeros(len(self), bool)
        job = self._with_distinct_others()[0] if self.measure.contains else self  # which finds all it holds
        is_blocked[job.conflicts_with_others(progress, limit=1)[:, 0]] = True
        return is_blocked

    def nearest_other(self, rows: Slots) -> tuple[Slots, Floats]:
        """For each of these rows, return the nearest other that it conflicts with, or -1, and how near."""
        if not (len(rows) and self.others and len(self.others.rows)):
            return np.full(len(rows), -1, np.int32), np.full(len(rows), np.nan)
        job, positions = self._with_distinct_others()
        found, nearness = self._nearest_in(job._index_of_others(), rows)
        return np.append(positions, np.int32(-1))[np.maximum(found - len(self), -1)], nearness

    def _with_distinct_others(self) -> tuple[Self, Slots]:
        """Return the job without the later copies among its others, and the positions of those that stay."""
        if self.others is None:
            return self, np.empty(0, np.int32)
        originals = self.others.originals()
        positions = nodes_in(originals == np.arange(len(originals)))
        has_copies = len(positions) < len(originals)
        return replace(self, others=self.others.at(positions)) if has_copies else self, positions

    def _index_of_others(self) -> Index:
        joined = self.batch.joined(self.others) if self.others and len(self) else self.batch
        index = self.measure.index_of_obstacles(self.table(joined), self.form)
        index.insert(np.arange(len(self), len(joined.rows), dtype=np.int32) + ONE)
        return index

    # What both share

    def nearness(self, pairs: Slots, to_others: bool = False) -> Floats:
        """Return the distance or the similarity of each pair of two rows, or of a row and an other."""
        if not len(pairs) or isinstance(self.measure, Unmeasured):
            return np.full(len(pairs), np.nan)
        index = self._index_of_others() if to_others else self.index()
        slots = pairs + np.array([1, 1 + len(self) * to_others], np.int32)
        return in_users_units(self.measure, self.form, index.nearness_of(slots))

    def _nearest_in(self, index: Index, rows: Slots) -> tuple[Slots, Floats]:
        slots, nearness = index.nearest(rows + ONE)
        return slots - ONE, in_users_units(self.measure, self.form, nearness)

    def _nearest_of(self, pairs: Slots, to_others: bool = False) -> tuple[Slots, Floats]:
        """For each row, return the nearest partner that it has in these pairs, or -1, and how near."""
        nearness = self.nearness(pairs, to_others)
        order = np.lexsort((pairs[:, 1], nearness if self.measure.is_distance else -nearness, pairs[:, 0]))
        rows, firsts = np.unique(pairs[order, 0], return_index=True)
        partners, values = np.full(len(self), -1, np.int32), np.full(len(self), np.nan)
        partners[rows], values[rows] = pairs[order[firsts], 1], nearness[order[firsts]]
        return partners, values


def job_in(store: Store) -> Job:
    """Return a copy of the items and the obstacles of a set, each in the order in which they came."""
    form, table = store.form, store.table
    if form is None:
        return Job(store.measure, Form(0, "", 0, "", "", False), Batch([]))

    def copied(slots: Slots) -> Batch:
        weights = store.core.records(slots)["weight"].copy()
        return Batch.of_stored(table, slots)._replace(weights=weights if (weights != 1).any() else None)

    items, obstacles = copied(store.in_order()), copied(store.in_order(obstacles=True))
    others, groups = obstacles if len(obstacles.rows) else None, deepcopy(store.books[0])
    return Job(store.measure, form, items, others, groups, rows_conflict=store.keep != "all")


def distinct(pairs: Slots) -> Slots:
    """Return each pair of two different rows once, with the lower position first."""
    return distinct_edges(edge_keys(pairs[pairs[:, 0] != pairs[:, 1]]))


def _links_of(given: Any, count: int) -> Slots:
    columns = columns_of(given)
    pairs = (
        np.column_stack(columns) if columns else np.asarray(given if hasattr(given, "shape") else [*given])
    )
    if not pairs.size:
        return np.empty((0, 2), np.int32)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or pairs.dtype.kind not in "iu":
        raise ValueError(f"`pairs=` must be integers in the shape (m, 2), not {pairs.dtype} in {pairs.shape}")
    is_outside = ((pairs < 0) | (pairs >= count)).any(axis=1)
    if is_outside.any():
        pair = pairs[is_outside.argmax()].tolist()
        raise RowError(is_outside.argmax(), f"{pair} names a position outside the {count:,} rows", "pairs")
    return distinct(pairs)


def _arguments_of_others(other: Any, name: str, roles: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of the other rows. A table inherits the names of columns that it has too."""
    given = dict(other) if isinstance(other, Mapping) else {"rows": other}
    if "rows" not in given or given.keys() - {"rows", *_ROLES_OF_OTHERS}:
        raise TypeError(
            f"a dict for `{name}=` must have 'rows', and may have 'columns', 'by', 'times' and 'radii'"
        )
    if not is_table(given["rows"]):
        return given
    from .frames import FrameSheet

    sheet = FrameSheet(given["rows"])
    return sheet.inherited({role: roles[role] for role in _ROLES_OF_OTHERS}) | given | {"rows": sheet}


def hidden_obstacle(group: Any) -> str:
    return (
        f"no item is in this obstacle's group {shown(group)}, so `by=` would hide it from all; obstacles "
        "without groups block every group"
    )


def _with_others(job: Job, given: dict[str, Any], are_obstacles: bool) -> Job:
    """Check the other rows, and return the job with them. Both sides then have one form."""
    measure, batch = job.measure, job.batch
    theirs = measure.of_obstacles() if are_obstacles else measure
    others, their_form = batch_of(theirs, (job.groups, Codebook()), given.pop("rows"), **given)
    if not (len(job) and len(others.rows)):
        return replace(job, others=others)
    form = common_form(measure, job.form, first_form(measure, their_form, needs_reach=False))
    if are_obstacles and others.groups is not None:
        hidden = nodes_in(~np.isin(others.groups, [] if batch.groups is None else batch.groups))[:1]
        if len(hidden):
            raise RowError(hidden[0], hidden_obstacle(job.groups.factors(others.groups[hidden]).values[0]))
    batch, others = (some._replace(rows=widened(some.rows, form)) for some in (batch, others))
    return replace(job, form=form, batch=batch, others=others)


def job_of(
    rows: Any,
    other: Any = None,
    name: str = "avoid",
    *,
    keeps_groups: bool = False,
    has_count: bool = False,
    **keywords: Any,
) -> Job:
    """Check the arguments of a call. `other` is rows or a dict, and came under the keyword `name`."""
    roles = {role: keywords.pop(role, None) for role in _ROLES}
    pairs, books = keywords.pop("pairs", None), (Codebook(), Codebook())
    is_sought = other is not None and (name == "avoid" or keywords.get("contains") is not None)
    if pairs is None or given_among(keywords):
        measure = chosen(keywords if is_sought else without_contains(keywords))
    elif other is None and roles["by"] is None:
        measure = Unmeasured()
    else:
        raise ValueError(f"`{'by' if other is None else name}=` needs a measure, and not only `pairs=`")
    rows, columns = resolved(measure, rows, roles)
    classes = columns.pop("stratify")
    batch, form = batch_of(measure, books if keeps_groups or other is not None else None, rows, **columns)
    if classes is not None:
        classes = one_each(factors_of(classes, "stratify").codes, "stratify", len(batch.rows))
    if len(batch.rows):
        first_form(measure, form, needs_reach=not has_count)
    links = None if pairs is None else _links_of(pairs, len(batch.rows))
    job = Job(measure, form, batch, None, books[0], links, classes=classes)
    if other is not None:
        given = _arguments_of_others(other, name, roles)
        try:
            job = _with_others(job, given, name == "avoid")
        except RowError as error:
            raise RowError(error.row, error.cause, name) from None
        except TypeError as error:
            raise TypeError(f"in `{name}=`, {error}") from None
    if job.form.dtype != SHAPES:
        return job
    from .shapes import ShapeJob

    return ShapeJob(**vars(job))
