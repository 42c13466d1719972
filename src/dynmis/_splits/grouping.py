"""Finds the groups of rows that conflicts connect, in memory that follows the rows and not the conflicts."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .._engine import Index
from .._items.job import ONE, Job
from .._items.store import COMPARING
from .._solver.graph import StaticGraph
from .._support.progress import Progress
from .._support.types import Slots

_CROWD = 16  # earlier conflicts, from which those of a row are not listed


def groups_in(job: Job, progress: Progress | None) -> NDArray[np.intp]:
    """Return the number of each row's group. They count from 0, in the order of their first rows."""
    measured = replace(job, links=None)
    links = (
        measured.conflicts(progress) if measured.is_listed() or not len(job) else _links(measured, progress)
    )
    if job.links is not None:
        links = np.concatenate([links, job.links])
    return in_order_of_appearance(StaticGraph(np.ones(len(job)), links).components())


def in_order_of_appearance(labels: NDArray[np.integer]) -> NDArray[np.intp]:
    """Number the distinct labels from 0."""
    _, firsts, numbers = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[numbers.ravel()]


def _links(job: Job, progress: Progress | None) -> Slots:
    """Return pairs that connect the same rows as all conflicts do, but only a few for each row."""
    index, slots = job.index(), job.near_order() + ONE
    is_listed, pairs = index.admit(slots, _CROWD, progress=progress and partial(progress, COMPARING))
    crowded, is_reached, links = slots[~is_listed], np.zeros(len(job) + 1, bool), [pairs]
    index.insert(crowded)
    for seed in crowded.tolist():
        if not is_reached[seed]:
            group = _group_of(index, seed)
            is_reached[group] = True
            links.append(np.column_stack([group, np.full_like(group, seed)]))
    return np.concatenate(links) - ONE


def _group_of(index: Index, seed: int) -> Slots:
    """Search breadth-first. Each row leaves the index when it is found, so that it is found only once."""
    rings = [np.array([seed], np.int32)]
    while len(rings[-1]):
        rings.append(index.drain(rings[-1]))
    group: Slots = np.concatenate(rings)
    return np.delete(group, group == seed)
