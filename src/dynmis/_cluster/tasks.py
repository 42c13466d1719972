"""Builds a Dask graph whose tasks pass columns of rows to each other.

Dask's data frames could move the rows too, but importing them takes each worker longer than thinning 30 MB.
"""

from collections.abc import Callable, Sequence
from itertools import chain, pairwise
from operator import getitem
from typing import Any

import numpy as np
import pyarrow
from dask.task_spec import Task, TaskRef
from dask.utils import funcname

from .._support.columns import cells_at
from .._support.threads import on_one_core

Columns = dict[str, Any]  # arrays or lists of one length, by name
_FAN = 8  # the ways in which one task splits rows; with more, an exchange has more tasks and fewer copies


def count_of(columns: Columns) -> int:
    return len(next(iter(columns.values())))


def taken(columns: Columns, positions: Any) -> Columns:
    """Return a copy of the rows at these positions, or of those that a mask marks."""
    if positions.dtype == bool:
        positions = np.flatnonzero(positions)
    return {name: cells_at(column, positions) for name, column in columns.items()}


def joined(*pieces: Columns) -> Columns:
    """Return the rows of all pieces. An empty piece need not have the types of the others."""
    filled = [piece for piece in pieces if count_of(piece)]
    if len(filled) < 2:
        return (filled or pieces)[0]
    columns = {name: [piece[name] for piece in filled] for name in filled[0]}
    return {
        name: list(chain(*some)) if isinstance(some[0], list) else np.concatenate(some)
        for name, some in columns.items()
    }


def first(*results: Any) -> Any:
    """Return the first result. As a task, it waits for the others too."""
    return results[0]


def _split(columns: Columns, bounds: list[int]) -> list[Columns]:
    places = columns["to"]
    return [taken(columns, (start <= places) & (places < stop)) for start, stop in pairwise(bounds)]


def _run(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        with on_one_core():
            return function(*arguments)
    finally:  # Arrow keeps the memory that a task has freed, and Dask would pause a worker for that
        pyarrow.default_memory_pool().release_unused()


class Graph:
    """Tasks by their keys. The token sets those apart from the keys of any other graph."""

    def __init__(self, token: str) -> None:
        self.tasks: dict[Any, Any] = {}
        self._token = token

    def add(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Add a call, and return a reference to its result. The arguments may be such references."""
        key = f"{funcname(function).strip('_')}-{self._token}", len(self.tasks)
        self.tasks[key] = Task(key, _run, function, *arguments)
        return TaskRef(key)

    def merge(self, function: Callable[..., Any], results: Sequence[Any], at_a_time: int) -> list[Any]:
        """Add a call for each run of so many results."""
        return [self.add(function, *results[i : i + at_a_time]) for i in range(0, len(results), at_a_time)]

    def exchange(self, pieces: Sequence[Any], places: range) -> list[Any]:
        """Send each row to the place in its column `to`, and return the rows of each place.

        The rows move in stages, so that the tasks number about n log n for n places, and not n squared.
        """
        if len(places) == 1:
            return [self.add(joined, *pieces)]
        bounds = [*places[:: -(-len(places) // _FAN)], places.stop]
        splits, arrived = [self.add(_split, piece, bounds) for piece in pieces], []
        for way, (start, stop) in enumerate(pairwise(bounds)):
            own = [self.add(getitem, split, way) for split in splits]
            if stop - start > 1:
                own = self.merge(joined, own, len(bounds) - 1)
            arrived += self.exchange(own, range(start, stop))
        return arrived
