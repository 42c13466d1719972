"""Decides which rows of a job to keep. They have no ids and never move, so arrays are all that it needs."""

from functools import partial

import numpy as np

from .._engine import IS_EXCLUDED
from .._solver import Answer, Problem, best_set
from .._solver.graph import nodes_in
from .._solver.limit import Limit
from .._support.draws import Draws
from .._support.exact import Exact
from .._support.progress import Progress
from .._support.types import Mask, Slots
from .job import ONE, Job
from .keywords import watching
from .line import best_on_the_line, lies_on_a_line
from .scene import Scene
from .search import better_set
from .store import COMPARING, SEARCHED, Store, checked_keep, ranking

_MANY_ROWS = 200_000  # from which the memory of a `Store`, some 450 bytes a row beside the rows, matters
_FEW_CONFLICTS = 4  # for each row; the solver then needs less memory than a `Store`
_SAMPLED = 16  # one row in so many estimates the conflicts, in a 256th of the time of the join


def decide(
    job: Job, keep: str, seconds: float | None, progress: Progress | None
) -> tuple[Mask, Answer | None]:
    """Return which rows are kept, and the answer of the search if this way to keep has one.

    After Ctrl-C in the search, it returns the best set so far, and the answer says so.
    """
    checked_keep(keep, job.others is not None)
    mask = ~job.blocked(progress)
    if keep == "all":
        return mask, None
    rows, is_searched = nodes_in(mask), keep in SEARCHED  # to "steady", every row is a newcomer
    if not len(rows):
        return mask, Answer(mask, 0, True) if is_searched else None
    if len(rows) < len(job):
        job = job.among(rows)
    if is_searched:
        mask[rows], answer = _most(job, seconds, progress)
        return mask, answer
    mask[rows] = _in_order(job, keep, progress)
    return mask, None


def _is_large_and_sparse(job: Job) -> bool:
    """Return whether to list all conflicts of long rows, which spares a `Store` and its copy of them."""
    if len(job) < _MANY_ROWS or job.measure.cells != "a vector":
        return False
    sample = Draws(0).sample(np.arange(len(job), dtype=np.int32) + ONE, len(job) // _SAMPLED)
    room = _FEW_CONFLICTS * len(job) // _SAMPLED**2
    return len(job.index().admit(np.sort(sample), room=room)[1]) <= room


def _most(job: Job, seconds: float | None, progress: Progress | None) -> tuple[Mask, Answer]:
    batch = job.batch
    if job.is_listed() or _is_large_and_sparse(job):
        edges, flags = job.conflicts(progress), np.zeros(len(job), np.uint8)
        problem = Problem(edges, flags, batch.weights, batch.scores, score_rests=batch.score_rests)
        answer = best_set(problem, seconds, watching(progress))
        return answer.members, answer
    if job.measure.is_line and lies_on_a_line(scene := _scene_of(job), scene.rules == 0):
        answer = best_on_the_line(scene, scene.rules == 0)
        return answer.members[1:], answer
    order, store = job.near_order(), Store(job.measure, "most")
    store.add(None, batch.at(order) if job.measure.is_spatial else batch, job.form, False, progress)
    scene = store.scene()
    if seconds == 0:
        answer, is_maximal = scene.unsearched(), True
    else:
        answer, is_maximal = better_set(scene, store.core, Limit(seconds), watching(progress))
    members = answer.members
    if not is_maximal:
        others = nodes_in((scene.rules == 0) & ~members)
        members[others] = scene.index_of(nodes_in(members)).admit(others, 1)[0]
    kept = np.empty(len(job), bool)
    kept[order] = members[1:]
    return kept, answer


def _scene_of(job: Job) -> Scene:
    """Return the job as a scene. Its arrays go by slot, so they start with slot 0, which is no row."""
    rules = np.zeros(len(job) + 1, np.uint8)
    rules[0] = IS_EXCLUDED
    values = job.batch.weights, job.batch.scores, job.batch.score_rests
    weights, scores, rests = (None if x is None else np.r_[1.0, x] for x in values)
    exact = None if scores is None else Exact(scores, rests)
    return Scene(job.measure, job.form, job.table(), rules, np.zeros(len(rules), bool), weights, exact)


def _in_order(job: Job, keep: str, progress: Progress | None) -> Mask:
    """Go through the rows in the order of this way to keep, and keep each that conflicts with none kept."""
    batch = job.batch
    keys = ranking(keep, batch.weights, batch.exact_scores())
    if batch.groups is not None and batch.teams is None and not job.is_listed():
        keys.append(batch.groups)  # type: ignore[arg-type]  # group by group, which is kinder to the cache
    order = np.lexsort(keys).astype(np.int32) if keys else np.arange(len(job), dtype=np.int32)
    if job.is_listed():
        return _in_order_on_graph(order, job.conflicts(progress))
    index, kept = job.index(), np.empty(len(job), bool)
    kept[order] = index.admit(order + ONE, 1, progress=progress and partial(progress, COMPARING))[0]
    return kept


def _in_order_on_graph(order: Slots, edges: Slots) -> Mask:
    ends = edges.ravel()
    neighbors = edges[:, ::-1].ravel()[np.argsort(ends)]
    degrees = np.bincount(ends, minlength=len(order))
    starts, kept = np.r_[0, np.cumsum(degrees)].tolist(), np.ones(len(order), bool)
    for row in order[degrees[order] > 0].tolist():
        if kept[row]:
            kept[neighbors[starts[row] : starts[row + 1]]] = False
    return kept
