"""`optimize` on graphs that are hard for chszlablib's static solvers, and on dense items."""

from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from multiprocessing import TimeoutError as Overrun
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter

import numpy as np
import report
from measure import cpu_time, medians
from scipy.sparse import csr_array
from yardstick import geometric

from dynmis import DynamicMIS, SpacedMIS, pairs, read

_SECONDS = 5
_GRACE = 25  # seconds, for peers that overrun their limit
_ALSO = ("NY.*", "4elt.*")  # besides all in a folder named hard


def _graphs(folder: Path | None) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    patterns = ("hard/*.col*", *_ALSO) if folder else ()
    for path in (path for pattern in patterns for path in sorted(folder.rglob(pattern))):
        graph = read(path)
        position = {v: i for i, v in enumerate(graph.nodes)}
        weights = np.array([(graph.weights or {}).get(v, 1) for v in graph.nodes], np.int64)
        name = path.name.removesuffix(path.suffix).rsplit(".", 1)[0]
        yield name, weights, np.array([(position[u], position[v]) for u, v in graph.edges])
    for degree in 10, 40:
        yield (
            f"geometric 100k, degree {degree}",
            np.ones(100_000, np.int64),
            geometric(100_000, degree, degree),
        )


def _peer(name: str, weights: np.ndarray, edges: np.ndarray) -> int:
    from chszlablib import Graph, IndependenceProblems

    u, v = np.r_[edges, edges[:, ::-1]].T
    matrix = csr_array((np.ones(len(u)), (u, v)), shape=(len(weights), len(weights)))
    graph = Graph.from_csr(matrix.indptr, matrix.indices, weights)
    if name == "ReduMIS":
        found = IndependenceProblems.redumis(graph, _SECONDS)
    elif name == "CHILS":
        found = IndependenceProblems.chils(graph, _SECONDS)
    else:
        found = IndependenceProblems.learn_and_reduce(graph, time_limit=_SECONDS, solver_time_limit=_SECONDS)
    return int(weights[found.vertices].sum())


def _peer_cell(name: str, weights: np.ndarray, edges: np.ndarray) -> str:
    if name == "ReduMIS" and weights.max() > 1:
        return ""
    with get_context("spawn").Pool(1) as pool:
        try:
            return f"{pool.apply_async(_peer, (name, weights, edges)).get(_GRACE):,}"
        except Overrun:
            return "none"


def hard(folder: Path | None) -> None:
    peers = ["ReduMIS", "CHILS", "LearnAndReduce"] if find_spec("chszlablib") else []
    rows = []
    for title, weights, edges in _graphs(folder):
        mis = DynamicMIS(edges, nodes=range(len(weights)), weights=weights if weights.max() > 1 else None)
        start = perf_counter()
        result = mis.optimize(_SECONDS)
        bound = (
            f"proven in {perf_counter() - start:.1f} s" if result.optimal else f"{result.upper_bound:,.0f}"
        )
        rows.append(
            [title, f"{mis.weight:,.0f}", bound, *(_peer_cell(name, weights, edges) for name in peers)]
        )
    report.table("hard", ["graph", "dynmis", "its bound", *peers], rows)


def _search(points: np.ndarray, km: float) -> tuple[int, float]:
    """How many points are kept, and the upper bound."""
    kept = SpacedMIS(km=km)
    kept.add(range(len(points)), points)
    bound = kept.optimize().upper_bound
    return len(kept), bound


def dense(folder: Path | None) -> None:
    """The default search on the turtles, where most pairs of nearby records conflict."""
    for path in folder.rglob("caretta.csv.gz") if folder else ():
        points, rows = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1)), []
        for km in 100, 200, 400, 1000:
            conflicts = len(pairs(points, km=km))
            kept, bound = _search(points, km)
            searching, listing = medians(
                5, partial(cpu_time, _search, points, km), partial(cpu_time, pairs, points, km=km)
            )
            rows.append([f"{km:,}", f"{conflicts:,}", f"{kept}", f"{bound}", f"{searching / listing:.1f}"])
        report.table("dense", ["km", "conflicts", "kept", "upper bound", "times the time of `pairs`"], rows)
