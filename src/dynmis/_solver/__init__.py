"""Independent sets of a graph that stands still: a good one at once, or the best one that time allows."""

import math
from time import monotonic
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._engine import IS_EXCLUDED, IS_MEMBER, IS_PINNED, Polisher, Reducer
from .graph import Choice, Graph

_SLICE = 5_000_000  # steps of reduction between looks at the clock
_STEPS_PER_ITEM = 8  # steps of reduction that a quick answer may take, for each vertex and edge


class Problem(NamedTuple):
    edges: NDArray[np.int32]
    flags: NDArray[np.uint8]
    weights: NDArray[np.float64] | None

    def graph(self) -> Graph:
        return Graph(np.ones(len(self.flags)) if self.weights is None else self.weights, self.edges)


def _quick_budget(graph: Graph) -> int:
    return _STEPS_PER_ITEM * (len(graph.weights) + len(graph.edges)) + _SLICE


def _greedy(graph: Graph) -> Choice:
    reducer, chosen = Reducer(*graph), np.zeros(len(graph.weights), bool)
    reducer.reduce(_quick_budget(graph))
    reducer.choose_greedily(_quick_budget(graph))
    reducer.unfold(chosen)
    return chosen


def first_set(problem: Problem) -> NDArray[np.uint8]:
    """Safe reductions, then minimum degree. Near-linear time."""
    return _greedy(problem.graph()).view(np.uint8)


def _reduce(graph: Graph, deadline: float) -> Reducer:
    reducer = Reducer(*graph)
    before = math.inf
    while 0 < reducer.open < before:
        before = reducer.open
        while not reducer.reduce(_SLICE) and monotonic() < deadline:
            pass
        if monotonic() >= deadline:
            break
    return reducer


def _solve(graph: Graph, deadline: float) -> tuple[Choice, float | None]:
    reducer = _reduce(graph, deadline)
    chosen, bound = np.zeros(len(graph.weights), bool), None
    if reducer.open:
        from .components import solve_kernel  # SciPy is slow to import, and often not needed

        is_open, weights, edges = reducer.kernel()
        kernel = Graph(weights, edges)
        chosen[is_open], bound = solve_kernel(kernel, _greedy(kernel), deadline)
    reducer.unfold(chosen)
    return chosen, None if bound is None else reducer.secured + bound


def best_set(problem: Problem, deadline: float) -> tuple[NDArray[np.uint8], float | None]:
    """The members after improvement, and a bound on the best weight; None if they are proven best."""
    whole, members = problem.graph(), problem.flags & IS_MEMBER != 0
    pinned, free = problem.flags & IS_PINNED != 0, problem.flags & (IS_PINNED | IS_EXCLUDED) == 0
    if pinned.any():
        free[whole.edges[pinned[whole.edges].any(axis=1)]] = False
    graph = whole.subgraph(free)
    scale = graph.safe_scale()
    graph = Graph(np.maximum(graph.weights * scale, np.finfo(float).tiny), graph.edges)
    found, bound = _solve(graph, deadline)
    present = members[free]
    Polisher(*graph).merge(present, found)
    members[free] = present
    if bound is not None:
        bound = bound / scale + sum(whole.weights[pinned].tolist())
        if problem.weights is None:
            bound = round(bound)
        elif not whole.has_whole_weights():
            bound *= 1 + 1e-9  # for the rounding of sums
    return members.view(np.uint8), bound
