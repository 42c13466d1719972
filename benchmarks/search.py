"""The search after every update: on meshes, with weights, and in small batches."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
import report
from files import graphs_in
from measure import medians
from yardstick import (
    Counter,
    Stream,
    churn,
    edges_after,
    geometric,
    most_edges,
    nanoseconds,
    power_law,
    stream,
)

from dynmis import DynamicMIS


def _jobs(folder: Path | None) -> Iterator[tuple[str, Stream, bool, int]]:
    """Each has a title, a stream, whether it has weights, and the length of a batch."""
    sparse, whole = power_law(200_000, 5), 10**9
    meshes = {degree: churn(100_000, *geometric(100_000, degree, degree).T, 0) for degree in (10, 40)}
    for degree, updates in meshes.items():
        yield f"geometric 100k, degree {degree}", updates, False, whole
    for _, graph in graphs_in(folder, "4elt.*"):
        edges = np.random.default_rng(0).permutation(edges_after(graph, len(graph.u)))
        yield "4elt, shuffled", stream(graph.n, *edges.T), False, whole
    yield "power-law 200k x 5", sparse, False, whole
    yield "the same, in batches of 100", sparse, False, 100
    yield "power-law 200k x 5, with weights", sparse, True, whole
    yield "geometric 100k, degree 10, with weights", meshes[10], True, whole


def _row(title: str, updates: Stream, is_weighted: bool, length: int) -> list[str]:
    weights = np.random.default_rng(0).integers(1, 201, updates.n) if is_weighted else None
    starts = range(0, len(updates.u), length)
    batches = [[column[start : start + length] for column in updates[1:]] for start in starts]
    totals = []

    def ours() -> float:
        mis, start = DynamicMIS(nodes=range(updates.n), weights=weights), process_time()
        for batch in batches:
            mis.apply(*batch, at_once=False)
        totals.append(mis.weight)
        return (process_time() - start) * 1e9 / len(updates.u)

    unit, time = medians(5, lambda: nanoseconds(Counter(updates.n, most_edges(updates)), updates), ours)
    return [title, f"{time:.0f}", f"{time / unit:.1f}", f"{totals[0]:,.0f}"]


def _microseconds(method: str, wrap: Callable[[int], Any]) -> float:
    """The time of a call that adds one edge."""
    pairs = np.random.default_rng(0).integers(20_000, size=(50_000, 2)).tolist()
    calls = [(wrap(u), wrap(v)) for u, v in pairs]
    call, start = getattr(DynamicMIS(nodes=range(20_000)), method), process_time()
    for u, v in calls:
        call(u, v)
    return (process_time() - start) * 1e6 / len(calls)


def search(folder: Path | None) -> None:
    header = ["stream", "ns per update", "times the counter's time", "size or weight"]
    report.table("search", header, [_row(*job) for job in _jobs(folder)])
    ways = [("add_edge", int), ("apply", lambda v: [v]), ("apply", lambda v: np.array([v]))]
    single, listed, arrays = medians(5, *(partial(_microseconds, *way) for way in ways))
    report.put(
        "one_row",
        f"`apply` of one row takes {listed:.1f} µs with lists and {arrays:.1f} µs with arrays, where "
        f"`add_edge` takes {single:.2f} µs.",
    )
