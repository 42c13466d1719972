"""`apply(..., at_once=True)`, weights, and the constructor, beside the C++ counter."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import report
from files import graphs_in
from measure import medians, wall_time
from yardstick import Counter, Stream, churn, edges_after, geometric, grid, most_edges, power_law, stream

from dynmis import DynamicMIS


def _streams(folder: Path | None) -> Iterator[tuple[str, Stream, Any]]:
    sparse = power_law(200_000, 5)
    yield "power-law 200k x 5", sparse, None
    yield "power-law 50k x 30", power_law(50_000, 30), None
    yield "grid 700 x 700", grid(700), None
    for degree in 10, 40:
        yield (
            f"geometric 100k, degree {degree}",
            churn(100_000, *geometric(100_000, degree, degree).T, 0),
            None,
        )
    for _, graph in graphs_in(folder, "4elt.*"):
        edges = np.random.default_rng(0).permutation(edges_after(graph, len(graph.u)))
        yield "4elt, shuffled", stream(graph.n, *edges.T), None
    yield "clique of 1,500", churn(1500, *np.triu_indices(1500, 1), 0), None
    yield "power-law 200k x 5, random weights", sparse, np.random.default_rng(0).integers(1, 201, sparse.n)
    degrees = np.bincount(edges_after(sparse, len(sparse.u)).ravel(), minlength=sparse.n)
    yield "the same, weights that follow the degree", sparse, degrees + 1


def _row(title: str, updates: Stream, weights: Any) -> list[str]:
    whole, sets = len(updates.u), {}

    def timed(size: int, at_once: bool) -> float:
        mis = sets[size, at_once] = DynamicMIS(nodes=range(updates.n), weights=weights)
        start = perf_counter()
        for i in range(0, whole, size):
            mis.apply(*(column[i : i + size] for column in updates[1:]), at_once=at_once)
        return perf_counter() - start

    def counter() -> float:
        return wall_time(Counter(updates.n, most_edges(updates)).apply, *updates[1:])

    ways = [(whole, True), (10_000, True), (100, True), (whole, False)]
    unit, *times = medians(3, counter, *(partial(timed, *way) for way in ways))
    totals = [sets[way].weight for way in ways]
    sizes = [f"{total:,}" for total in totals]
    if weights is not None:
        sets[ways[0]].optimize(3)
        sizes = [f"{total / sets[ways[0]].weight:.1%}" for total in totals]
    return [title, *(f"{time / unit:.1f} ({size})" for time, size in zip(times, sizes, strict=True))]


def _constructor_row(title: str, updates: Stream) -> list[str]:
    edges, nodes = (
        np.random.default_rng(0).permutation(edges_after(updates, len(updates.u))),
        range(updates.n),
    )

    def applied(at_once: bool) -> DynamicMIS:
        mis = DynamicMIS(nodes=nodes)
        mis.apply(*edges.T, at_once=at_once)
        return mis

    built = partial(DynamicMIS, edges, nodes=nodes)
    ours, theirs = medians(3, partial(wall_time, built), partial(wall_time, applied, True))
    return [title, f"{ours / theirs:.2f}", f"{len(built()) / len(applied(False)) - 1:+.1%}"]


def at_once(folder: Path | None) -> None:
    streams = list(_streams(folder))
    header = ["stream", "`at_once`, whole", "`at_once`, 10,000", "`at_once`, 100", "`at_once=False`"]
    report.table("at_once", header, [_row(*entry) for entry in streams])
    rows = [
        _constructor_row(title, updates)
        for title, updates, w in streams
        if w is None and "clique" not in title
    ]
    report.table("constructor", ["graph", "times the time of `at_once`", "size beside `at_once=False`"], rows)
