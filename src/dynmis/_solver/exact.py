"""Attempts at solving a component exactly."""

import numpy as np

from .._static import Graph
from .._support.draws import Draws
from .graph import Mask
from .limit import Limit
from .shrinking import branched, eliminated, shrunk

_MOST_STATES = 8_000_000  # that elimination may remember, for the sake of memory
_WORK_PER_STATE = 400  # so that elimination gets about a third of the time
_WORK_PER_EDGE = 300  # what one try at struction takes
_MOST_STRUCTIONS = 12  # tries, each in a new order, since whether struction gets through depends on luck
_LARGE = 2000  # nodes, above which luck is not enough, so one try will do
_SMALL = 300  # nodes, below which branching is likely to get through
_SMALL_BRANCHING_SHARE, _LARGE_BRANCHING_SHARE = 0.5, 0.02  # steps for each unit of work


def exact_set(graph: Graph, work: int, known: int, limit: Limit) -> tuple[Mask | None, bool]:
    """Try each method for a share of the work, which is given as sweeps of annealing times nodes.

    Return None, or a set of at least the known weight, and whether it is a heaviest one.
    """
    states = min(work // _WORK_PER_STATE, _MOST_STATES)
    if states > len(graph) and (chosen := eliminated(graph, states, limit)) is not None:
        return chosen, True
    random = Draws(work)
    most_tries = _MOST_STRUCTIONS if len(graph) <= _LARGE else 1
    for _ in range(min(work // (_WORK_PER_EDGE * graph.edges), most_tries)):
        order = random.shuffled(np.arange(len(graph), dtype=np.int32))
        kernel = shrunk(graph.part(order), limit)
        if (chosen := eliminated(kernel.graph, states // 4, limit)) is not None:
            return kernel.lift(chosen)[np.argsort(order)], True
    share = _SMALL_BRANCHING_SHARE if len(graph) < _SMALL else _LARGE_BRANCHING_SHARE
    return branched(graph, known, int(share * work), limit)
