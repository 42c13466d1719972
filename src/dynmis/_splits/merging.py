"""Lists the conflicts that a cut needs. Rows with the same conflicts are merged first."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from .._items.job import ONE, Job, distinct
from .._items.store import COMPARING
from .._support.draws import Draws
from .._support.progress import Progress
from .._support.types import Slots
from .grouping import in_order_of_appearance

Numbers = NDArray[np.intp]

_DENSE = 100  # pairs for each row, beyond which merging is worth a second look at all conflicts
_AT_A_TIME = 64  # rows, whose conflicts are held together while they are summed


def graph_of(job: Job, bundle: int, progress: Progress | None) -> tuple[Numbers, Slots]:
    """Return the vertex of each row, and the conflicts between the vertices.

    Exact copies are one vertex. Where conflicts are dense, so are about `bundle` rows that conflict with each
    other and with the same other rows.
    """
    if job.is_listed() or not len(job):
        return np.arange(len(job)), job.conflicts(progress)
    copies = in_order_of_appearance(job.batch.originals())
    job = _one_of_each(job, copies)
    index, slots = job.measure.index(job.table(), job.form), job.near_order() + ONE
    is_listed, pairs = index.admit(
        slots, room=_DENSE * len(job), progress=progress and partial(progress, COMPARING)
    )
    if is_listed.all():
        return copies, distinct(pairs - ONE)
    vertices = _in_bundles(_digests(job, progress), np.bincount(copies), bundle)
    return vertices[copies], _one_of_each(job, vertices).conflicts(progress)


def _one_of_each(job: Job, labels: Numbers) -> Job:
    return job.among(np.unique(labels, return_index=True)[1].astype(np.int32))


def _digests(job: Job, progress: Progress | None) -> NDArray[np.uint64]:
    """Give each row a random number of 64 bits. Return the sum of its own and those of its conflicts."""
    index, slots = job.measure.index(job.table(), job.form), job.near_order() + ONE
    index.insert(slots)
    numbers = (Draws(0).fractions(2 * (len(job) + 1)) * 2**32).astype(np.uint32).view(np.uint64)
    sums = numbers.copy()
    for start in range(0, len(job), _AT_A_TIME):
        askers, found = index.conflicts(slots[start : start + _AT_A_TIME]).T
        np.add.at(sums, askers, numbers[found])
        if progress:
            progress(COMPARING, start, len(job))
    return sums[1:]


def _in_bundles(labels: NDArray[np.uint64], weights: Numbers, bundle: int) -> Numbers:
    """Number runs of rows that have one label, and together about so much weight."""
    order = np.argsort(labels, kind="stable")
    before = weights[order].cumsum() - weights[order]
    firsts = np.searchsorted(labels[order], labels[order])
    runs = np.empty_like(order)
    runs[order] = before[firsts] + (before - before[firsts]) // bundle
    return in_order_of_appearance(runs)
