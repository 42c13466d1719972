"""The heaviest independent set that the limit allows, by whole weights."""

import numpy as np

from .._static import Graph
from .graph import Mask, Nodes
from .limit import Limit, Watcher
from .local import mixture
from .shrinking import shrunk

_SHRINKING_SHARE = 0.6  # of the time, at most, so that a search follows even if reductions are slow
_MENDING_SHARE = 0.75  # of the time, at most, for the places that changed
_FIRST_PATCH = 50  # nodes round each that changed, so few that reductions mostly solve them
_PATCH_GROWTH = 3  # so that all earlier patches together cost half of the last


def heaviest_set(
    graph: Graph, start: Mask, limit: Limit, watch: Watcher | None = None, rounds: float = np.inf
) -> tuple[Mask, int]:
    """Return a set no lighter than `start`, and a bound on the best weight."""
    with limit.shortened(_SHRINKING_SHARE):
        kernel = shrunk(graph, limit)
    if not len(kernel.graph):
        return kernel.lift(np.zeros(0, bool)), kernel.secured
    from .search import search  # threads are slow to import, and often not needed

    def tell(weight: float, bound: float) -> None:
        if watch:
            watch(kernel.secured + weight, kernel.secured + bound)

    found, bound = search(kernel.graph, limit, tell, rounds)
    proven = kernel.graph.weight_of(found) == bound
    found = kernel.lift(found)
    return found if proven else mixture(graph, start, found, limit), kernel.secured + bound


def mended(graph: Graph, start: Mask, changed: Nodes, limit: Limit) -> Mask:
    """Improve the set round the nodes that changed, ever further out while that can be solved."""
    chosen, scratch = start.copy(), np.full(len(graph), -1, np.int32)
    size = _FIRST_PATCH * len(changed)
    with limit.shortened(_MENDING_SHARE):
        while 0 < size < len(graph) / 2 and not limit.reached():
            nodes, patch = graph.patch(changed, size, chosen, scratch)
            limit.spend_on(patch, 2)
            chosen[nodes], _ = heaviest_set(patch, chosen[nodes], limit)
            size *= _PATCH_GROWTH
    return chosen
