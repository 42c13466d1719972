"""How close the set comes to the best one, on real graphs."""

import time
from pathlib import Path

import numpy as np
import report
from files import graphs_in
from yardstick import Stream

from dynmis import DynamicMIS


def _worst(graph: Stream, weights: dict[int, int] | None, **options: int) -> float:
    """Over the file's order and three shuffled ones."""
    edges, found = np.column_stack([graph.u, graph.v]), []
    for seed in range(4):
        mis = DynamicMIS(weights=weights, **options)
        mis.apply(*(np.random.default_rng(seed).permutation(edges) if seed else edges).T, at_once=False)
        found.append(mis.weight + graph.n - len(mis.nodes))  # those in no edge count too
    return min(found)


def quality(folder: Path | None) -> None:
    rows = []
    for name, graph in graphs_in(folder):
        edges = np.column_stack([graph.u, graph.v])
        weights = dict(enumerate(np.random.default_rng(0).integers(1, 101, graph.n).tolist()))
        mis, start = DynamicMIS(edges, nodes=range(graph.n)), time.perf_counter()
        best = mis.optimize(10)
        proof = f"{len(mis):,}" + ("" if best.optimal else f" to {best.upper_bound:,}")
        seconds = time.perf_counter() - start
        heaviest = DynamicMIS(edges, weights=weights).optimize(10)
        shares = [_worst(graph, None, effort=0) / best.upper_bound, _worst(graph, None) / best.upper_bound]
        weighted = f"{'' if heaviest.optimal else '≥ '}{_worst(graph, weights) / heaviest.upper_bound:.2%}"
        cells = [f"{'' if best.optimal else '≥ '}{share:.2%}" for share in shares]
        rows.append([name, f"{len(mis.edges):,}", proof, f"{seconds:.2f}", *cells, weighted])
    if rows:
        report.table(
            "quality", ["graph", "edges", "maximum", "found in, s", "effort=0", "default", "weighted"], rows
        )
