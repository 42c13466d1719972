"""Attempts at solving a component exactly."""

import numpy as np

from .._static import MAX_BRANCHING, Graph, solve_by_branching
from .._support.draws import Draws
from .graph import Mask, Nodes
from .limit import Limit
from .shrinking import eliminated, shrunk

_MOST_CHOICES = 8_000_000  # that elimination may remember, for the sake of memory
_WORK_PER_CHOICE = 400  # so that elimination gets about a third of the time
_WORK_PER_EDGE = 300  # what one try at struction takes
_MOST_STRUCTIONS = 12  # tries, each in a new order, since whether struction gets through depends on luck
_LARGE = 2000  # nodes, above which luck is not enough, so one try will do
_SMALL = 300  # nodes, below which branching is likely to get through
_SMALL_BRANCHING_SHARE, _LARGE_BRANCHING_SHARE = 0.5, 0.02  # steps for each unit of work


def _in_order(chosen: Mask, order: Nodes) -> Mask:
    restored = np.empty_like(chosen)
    restored[order] = chosen
    return restored


def branched(graph: Graph, known: int, budget: int, limit: Limit) -> tuple[Mask | None, bool]:
    """Return None or a set of at least the known weight, and whether the branching got to its end."""
    if len(graph) > MAX_BRANCHING:
        return None, False
    order = np.argsort(graph.degrees(), kind="stable").astype(np.int32)
    chosen, proven = solve_by_branching(graph.part(order), known, budget, limit.meter)
    limit.spend_on(graph, 1)
    return None if chosen is None else _in_order(chosen, order), proven


def exact_set(graph: Graph, work: int, known: int, limit: Limit) -> tuple[Mask | None, bool]:
    """Try each method for a share of the work, which is given as sweeps of annealing times nodes.

    Return None, or a set of at least the known weight, and whether it is a heaviest one.
    """
    choices = min(work // _WORK_PER_CHOICE, _MOST_CHOICES)
    if choices > len(graph) and (chosen := eliminated(graph, choices, limit)) is not None:
        return chosen, True
    random = Draws(work)
    most_tries = _MOST_STRUCTIONS if len(graph) <= _LARGE else 1
    for _ in range(min(work // (_WORK_PER_EDGE * graph.edges), most_tries)):
        order = random.shuffled(np.arange(len(graph), dtype=np.int32))
        kernel = shrunk(graph.part(order), limit)
        if (chosen := eliminated(kernel.graph, choices // 4, limit)) is not None:
            return _in_order(kernel.lift(chosen), order), True
    share = _SMALL_BRANCHING_SHARE if len(graph) < _SMALL else _LARGE_BRANCHING_SHARE
    return branched(graph, known, int(share * work), limit)
