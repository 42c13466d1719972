"""Attempts at solving a component exactly."""

import numpy as np

from .._static import MAX_BRANCHING, Graph, solve_by_branching, solve_by_elimination
from .graph import Mask, Nodes
from .limit import Limit
from .shrinking import shrunk

_MOST_CHOICES = 8_000_000  # that elimination may remember, for the sake of memory


def _in_order(chosen: Mask, order: Nodes) -> Mask:
    restored = np.empty_like(chosen)
    restored[order] = chosen
    return restored


def branched(graph: Graph, known: int, budget: int, limit: Limit) -> tuple[Mask | None, bool]:
    if len(graph) > MAX_BRANCHING:
        return None, False
    order = np.argsort(graph.degrees(), kind="stable").astype(np.int32)
    chosen, proven = solve_by_branching(graph.part(order), known, budget, limit.flag)
    return None if chosen is None else _in_order(chosen, order), proven


def exact_set(graph: Graph, work: int, known: int, limit: Limit) -> tuple[Mask | None, bool]:
    """Try each method for a share of the work, which counts as sweeps of annealing times nodes do.

    Returns None, or a set of at least the known weight, and whether it is a heaviest one.
    """
    choices = min(work // 400, _MOST_CHOICES)
    if choices > len(graph) and (chosen := solve_by_elimination(graph, choices, limit.flag)) is not None:
        return chosen, True
    random = np.random.default_rng(work)
    for _ in range(min(work // (300 * graph.edges), 12)):  # whether struction gets through depends on luck
        order = random.permutation(len(graph)).astype(np.int32)
        kernel = shrunk(graph.part(order), limit)
        if (chosen := solve_by_elimination(kernel.graph, choices // 4, limit.flag)) is not None:
            return _in_order(kernel.lift(chosen), order), True
    promising = len(graph) < 300
    return branched(graph, known, work // (2 if promising else 50), limit)
