"""The matching beside DynMatch, and the colouring beside smallest-last and the counter."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import report
from files import streams_in
from measure import in_fresh_process, medians
from peers import PerCall
from scipy.sparse import csgraph, csr_array
from yardstick import Counter, Stream, churn, edges_after, geometric, grid, most_edges, nanoseconds, power_law

from dynmis import DynamicColoring, DynamicMatching


def streams(folder: Path | None) -> Iterator[tuple[str, Stream]]:
    yield from streams_in(folder)
    yield "power-law 20k x 5", power_law(20_000, 5)
    yield "grid 200 x 200", grid(200)
    yield "geometric 20k, degree 10", churn(20_000, *geometric(20_000, 10).T, 0)


def most_pairs(n: int, edges: np.ndarray) -> int:
    """An upper bound: in each component, the largest fractional matching, rounded down."""
    u, v = np.r_[edges, edges[:, ::-1]].T
    source, sink, every = 2 * n, 2 * n + 1, np.arange(n)
    arcs = np.array(
        [np.r_[np.full(n, source), u, n + every], np.r_[every, n + v, np.full(n, sink)]], np.int32
    )
    network = csr_array((np.ones(arcs.shape[1], np.int32), tuple(arcs)), shape=(sink + 1, sink + 1))
    halves = csgraph.maximum_flow(network, source, sink).flow[[source], :n].toarray().ravel()
    components = csgraph.connected_components(network[:n, n:source])[1]
    return int((np.bincount(components, halves) // 2).sum())


def _ours(n: int, **options: int) -> tuple[Any, Any, Callable[[], int]]:
    matching = DynamicMatching(nodes=range(n), **options)
    return matching.add_edge, matching.remove_edge, matching.__len__


def _dynmatch(n: int, algorithm: str) -> tuple[Any, Any, Callable[[], int]]:
    from chszlablib import DynMatching

    peer = DynMatching(n, algorithm)
    return peer.insert_edge, peer.delete_edge, lambda: peer.get_current_solution().matching_size


def _per_call(make: Any, stream: Stream) -> tuple[float, int]:
    calls, updates = PerCall(), PerCall.prepare(stream)
    calls.insert, calls.delete, size = make(stream.n)
    start = time.process_time()
    calls.run(updates)
    return (time.process_time() - start) * 1e9 / len(updates), size()


def matching(folder: Path | None) -> None:
    makers: dict[str, Any] = {"default effort": _ours, "effort=0": partial(_ours, effort=0)}
    if find_spec("chszlablib"):
        makers |= {f"DynMatch {x}": partial(_dynmatch, algorithm=x) for x in ("blossom", "neiman_solomon")}
    rows = []
    for title, stream in streams(folder):
        runs = [[in_fresh_process(_per_call, make, stream) for make in makers.values()] for _ in range(5)]
        most = most_pairs(stream.n, edges_after(stream, len(stream.u)))
        cells = (f"{size / most:.2%} in {ns:,.0f}" for ns, size in np.median(runs, axis=0))
        rows.append([title, *cells])
    report.table("matching", ["stream", *makers], rows)


def coloring(folder: Path | None) -> None:
    rows = []
    for title, stream in streams(folder):
        graph = nx.Graph(edges_after(stream, len(stream.u)).tolist())
        smallest_last = max(nx.greedy_color(graph, "smallest_last").values(), default=0) + 1
        makers = (
            partial(DynamicColoring, nodes=range(stream.n)),
            partial(Counter, stream.n, most_edges(stream)),
        )
        ours, counter = medians(15, *(lambda make=make, s=stream: nanoseconds(make(), s) for make in makers))
        colors = makers[0]()
        colors.apply(*stream[1:])
        count, changes = colors.colors, colors.stats.changes / len(stream.u)
        colors.optimize(1)
        rows.append(
            [
                title,
                count,
                colors.colors,
                smallest_last,
                f"{changes:.2f}",
                f"{ours:.0f}",
                f"{ours / counter:.2f}",
            ]
        )
    header = ["stream", "colours", "after `optimize(1)`", "smallest-last", "changes per update", "ns"]
    report.table("coloring", [*header, "times the counter's time"], rows)
