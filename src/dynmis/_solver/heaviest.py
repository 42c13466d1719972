"""The heaviest independent set of a graph: a good one at once, or the best one that time allows."""

import math
from time import monotonic

import numpy as np

from .._engine import Reducer
from .graph import Mask, StaticGraph

_SLICE = 5_000_000  # steps of reduction between looks at the clock
_STEPS_PER_ITEM = 8  # steps of reduction that a quick answer may take, for each vertex and edge


def _quick_budget(graph: StaticGraph) -> int:
    return _STEPS_PER_ITEM * (len(graph.weights) + len(graph.edges)) + _SLICE


def quick_set(graph: StaticGraph) -> Mask:
    reducer, chosen = Reducer(*graph), np.zeros(len(graph.weights), bool)
    reducer.reduce(_quick_budget(graph))
    reducer.choose_greedily(_quick_budget(graph))
    reducer.unfold(chosen)
    return chosen


def _reduce(graph: StaticGraph, deadline: float) -> Reducer:
    reducer = Reducer(*graph)
    before = math.inf
    while 0 < reducer.open < before:
        before = reducer.open
        while not reducer.reduce(_SLICE) and monotonic() < deadline:
            pass
        if monotonic() >= deadline:
            break
    return reducer


def _solve(graph: StaticGraph, deadline: float) -> tuple[Mask, float | None]:
    reducer = _reduce(graph, deadline)
    chosen, bound = np.zeros(len(graph.weights), bool), None
    if reducer.open:
        from .components import solve_kernel  # SciPy is slow to import, and often not needed

        is_open, weights, edges = reducer.kernel()
        kernel = StaticGraph(weights, edges)
        chosen[is_open], bound = solve_kernel(kernel, quick_set(kernel), deadline)
    reducer.unfold(chosen)
    return chosen, None if bound is None else reducer.secured + bound


def heaviest_set(graph: StaticGraph, deadline: float) -> tuple[Mask, float | None]:
    """A set, and a bound on the best weight; None if the set is proven best."""
    scale = graph.safe_scale()
    chosen, bound = _solve(
        graph._replace(weights=np.maximum(graph.weights * scale, np.finfo(float).tiny)), deadline
    )
    if bound is None:
        return chosen, None
    return chosen, bound / scale if graph.has_whole_weights() else bound / scale * (1 + 1e-9)
