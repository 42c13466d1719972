"""`thin` and `pairs`: rows that have no ids and never move, so that arrays are all they need."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._engine import IS_EXCLUDED, Table
from .._solver import Answer
from .._solver.graph import nodes_in
from .._solver.limit import Watcher
from .._support.exact import Exact
from .._support.progress import Progress
from .._support.types import Floats, Mask, Slots
from .._support.words import RowError
from .batch import Batch, batch_of, common_form, first_form, new_table, widened
from .bulk import curve_order
from .groups import Codebook
from .line import best_on_the_line, lies_on_a_line
from .measures.base import Form, Measure
from .scene import Scene
from .search import better_set
from .store import COMPARING, Store, checked_keep, ranking


class Job(NamedTuple):
    """Checked rows, and any that they are to be compared with."""

    measure: Measure
    form: Form
    batch: Batch
    others: Batch | None
    groups: Codebook  # of `by`, if it was asked for

    def table_of(self, batch: Batch) -> Table:
        table = new_table(self.measure, self.form)
        table.borrow(batch)
        return table


def job_of(
    measure: Measure, rows: Any, other: Any, name: str, keeps_groups: bool = False, **columns: Any
) -> Job:
    """`other` is None, rows, or a dict of rows and their columns. `name` is its keyword."""
    books = Codebook(), Codebook()
    batch, form = batch_of(measure, books if keeps_groups or other is not None else None, rows, **columns)
    if len(batch.rows):
        first_form(measure, form)
    if other is None:
        return Job(measure, form, batch, None, books[0])
    given = dict(other) if isinstance(other, Mapping) else {"rows": other}
    if "rows" not in given or given.keys() - {"rows", "by", "times", "radii"}:
        raise TypeError(f"a dict for `{name}=` must have 'rows', and may have 'by', 'times' and 'radii'")
    try:
        others, their_form = batch_of(measure, books, given.pop("rows"), **given)
        if len(batch.rows) and len(others.rows):
            form = common_form(measure, form, first_form(measure, their_form._replace(has_radii=True)))
            form = form._replace(has_radii=batch.radii is not None or their_form.has_radii)
            batch, others = (some._replace(rows=widened(some.rows, form)) for some in (batch, others))
    except RowError as error:
        raise RowError(error.row, error.cause, name) from None
    except TypeError as error:
        raise TypeError(f"in `{name}=`, {error}") from None
    return Job(measure, form, batch, others, books[0])


def _slots(start: int, count: int) -> Slots:
    return np.arange(start + 1, start + count + 1, dtype=np.int32)


def _joined(first: Batch, second: Batch) -> Batch:
    """The columns that decide conflicts, of both."""
    columns = [
        first.rows + second.rows
        if isinstance(first.rows, list)
        else np.concatenate([first.rows, second.rows])
    ]
    a: Any
    for a, b in zip(first[1:4], second[1:4], strict=True):
        if a is not None or b is not None:
            a = np.zeros(len(first.rows), b.dtype) if a is None else a  # type: ignore[union-attr]
            a = np.concatenate([a, np.zeros(len(second.rows), a.dtype) if b is None else b])
        columns.append(a)
    return Batch(*columns)


def conflicts(job: Job, progress: Progress | None, **limit: int) -> Slots:
    """Pairs of positions: two of the rows, or one of them and one of the others. They are in no order."""
    count, report = len(job.batch.rows), progress and partial(progress, COMPARING)
    if not count or (job.others is not None and not len(job.others.rows)):
        return np.empty((0, 2), np.int32)
    if job.others is None:
        slots = _in_good_order(job, job.batch) + np.int32(1)
        pairs = job.measure.index(job.table_of(job.batch), job.form).admit(slots, progress=report)[1]
        return np.sort(pairs, axis=1) - np.int32(1)
    index = job.measure.index(job.table_of(_joined(job.batch, job.others)), job.form)
    index.has_obstacles = True
    index.insert(_slots(count, len(job.others.rows)))
    return index.conflicts(_slots(0, count), progress=report, **limit) - np.array([1, count + 1], np.int32)


def _in_good_order(job: Job, batch: Batch) -> Slots:
    if job.measure.is_spatial and len(batch.rows) > 1000:
        return curve_order(batch.rows[:, : 2 if job.form.columns == 4 else 3])  # type: ignore[no-any-return]
    return np.arange(len(batch.rows), dtype=np.int32)


class Selection(NamedTuple):
    """The outcome of `thin`."""

    mask: Mask  # by row
    scene: Scene | None  # of the rows that no obstacle bars, if there are any
    rows: Slots  # the row in each slot of the scene, from slot 1 on
    answer: Answer | None  # of a search, if there was one

    def twins(self) -> tuple[Any, Floats]:
        """For each dropped row, the position of the nearest kept one, or -1; and how near that is."""
        twins, nearness = np.full(len(self.mask), -1), np.full(len(self.mask), np.nan)
        if self.scene:
            slots = nodes_in(~self.scene.kept[1:]) + np.int32(1)
            leaders, nearness[self.rows[slots - 1]] = self.scene.nearest_kept(slots)
            twins[self.rows[slots - 1]] = np.append(self.rows, -1)[leaders - 1]
        return twins[~self.mask], nearness[~self.mask]


def select(
    job: Job, keep: str, seconds: float | None, progress: Progress | None, watch: Watcher | None
) -> Selection:
    """With None for `seconds` there is no search. After Ctrl-C in one, the answer says so."""
    checked_keep(keep)
    batch, mask = job.batch, np.ones(len(job.batch.rows), bool)
    if job.others is not None:
        mask[conflicts(job, progress, limit=1)[:, 0]] = False
    rows = nodes_in(mask)
    if not len(rows):
        return Selection(mask, None, rows, Answer(mask, 0, True) if keep == "most" else None)
    if len(rows) < len(mask):
        batch = batch.at(rows)
    answer = None
    if keep != "most":
        scene = _scene_of(job, batch, with_values=False)
        _keep_in_order(scene, batch, keep, progress)
    elif job.measure.is_line and lies_on_a_line(scene := _scene_of(job, batch, True), scene.rules == 0):
        answer = best_on_the_line(scene, scene.rules == 0)
        scene.kept = answer.members
    else:
        if job.measure.is_spatial:
            order = _in_good_order(job, batch)
            batch, rows = batch.at(order), rows[order]
        scene, answer = _keep_most(job, batch, seconds, progress, watch)
    mask[rows] = scene.kept[1:]
    return Selection(mask, scene, rows, answer)


def _scene_of(job: Job, batch: Batch, with_values: bool) -> Scene:
    rules = np.zeros(len(batch.rows) + 1, np.uint8)
    rules[0] = IS_EXCLUDED
    weights, scores, rests = (None if x is None or not with_values else np.r_[1.0, x] for x in batch[5:])
    exact = None if scores is None else Exact(scores, rests)
    return Scene(
        job.measure, job.form, job.table_of(batch), rules, np.zeros(len(rules), bool), weights, exact
    )


def _keep_in_order(scene: Scene, batch: Batch, keep: str, progress: Progress | None) -> None:
    keys = ranking(keep, batch.weights, batch.exact_scores())
    if batch.groups is not None and batch.teams is None:
        keys.append(batch.groups)  # type: ignore[arg-type]
    slots = np.lexsort(keys).astype(np.int32) + np.int32(1) if keys else _slots(0, len(batch.rows))
    index = scene.measure.index(scene.table, scene.form)
    scene.kept[slots] = index.admit(slots, 1, progress=progress and partial(progress, COMPARING))[0]


def _keep_most(
    job: Job, batch: Batch, seconds: float | None, progress: Progress | None, watch: Watcher | None
) -> tuple[Scene, Answer | None]:
    store = Store(job.measure, "most")
    store.add(None, batch, job.form, False, progress)
    scene = store.scene()
    if seconds is None:
        return scene, None
    answer, is_maximal = better_set(scene, store.core, seconds, watch)
    scene.kept = answer.members
    if not is_maximal:
        others = nodes_in((scene.rules == 0) & ~scene.kept)
        scene.kept[others] = scene.index_of(nodes_in(scene.kept)).admit(others, 1)[0]
    return scene, answer
