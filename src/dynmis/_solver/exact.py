"""One graph handed to HiGHS, as an integer program with a constraint for each clique of a cover."""

import math
from itertools import chain
from time import monotonic

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from .graph import Mask, StaticGraph

# HiGHS does not look at the clock while it sets up, so it gets only what it can set up in time.
_EDGES_PER_SECOND = 20_000
_MAX_EDGES = 2_000_000


def _cliques(graph: StaticGraph, deadline: float) -> list[list[int]]:
    """Cliques that cover every edge: maximal ones until the deadline, then mere edges."""
    pairs: list[list[int]] = graph.edges.tolist()
    neighbors: list[set[int]] = [set() for _ in graph.weights]
    for u, v in pairs:
        neighbors[u].add(v)
        neighbors[v].add(u)
    uncovered = [set(others) for others in neighbors]
    cliques = []
    for u, v in pairs:
        if v in uncovered[u]:
            clique = [u, v]
            common = neighbors[u] & neighbors[v] if monotonic() < deadline else set()
            while common:
                clique.append(min(common & uncovered[clique[-1]] or common))
                common &= neighbors[clique[-1]]
            for x in clique:
                uncovered[x].difference_update(clique)
            cliques.append(clique)
    return cliques


def solve_exactly(graph: StaticGraph, seconds: float) -> tuple[Mask, float, bool]:
    """An independent set, a bound on the best weight, and whether the set is proven best."""
    n, start = len(graph.weights), monotonic()
    chosen = np.zeros(n, bool)
    if len(graph.edges) > min(_EDGES_PER_SECOND * seconds, _MAX_EDGES):
        return chosen, math.inf, False
    cliques = _cliques(graph, start + seconds / 4)
    starts = np.cumsum([0, *map(len, cliques)])
    columns = np.fromiter(chain.from_iterable(cliques), np.int32)
    matrix = csr_array((np.ones(len(columns)), columns, starts.astype(np.int32)), shape=(len(cliques), n))
    result = milp(
        -graph.weights,
        constraints=LinearConstraint(matrix, ub=1),
        integrality=np.ones(n, np.uint8),
        bounds=Bounds(0, 1),
        options={"time_limit": max(start + seconds - monotonic(), 0.001), "mip_rel_gap": 0},
    )
    if result.x is None or result.mip_dual_bound is None or (result.x[graph.edges] > 0.5).all(axis=1).any():
        return chosen, math.inf, False
    chosen = result.x > 0.5
    weight = float(graph.weights[chosen].sum())
    bound = -result.mip_dual_bound
    if result.status == 0 and bound <= weight + 1e-6 + 1e-12 * weight:
        return chosen, weight, True
    bound += 1e-6 + 1e-9 * bound
    return chosen, math.floor(bound) if graph.has_whole_weights() and bound < math.inf else bound, False
