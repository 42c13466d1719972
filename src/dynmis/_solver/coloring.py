"""Fewer colours for a whole graph, with many vertices left as they are."""

import numpy as np

from .._static import Colorer, Graph
from .graph import Nodes
from .limit import Limit

_PATIENCE = 64  # visits for each edge and vertex, before fresh colourings get their turn
_LEAST_VISITS = 65536  # besides those, since they take no noticeable time
_CLIQUE_VISITS, _LEAST_CLIQUE_VISITS = 4, 4096  # likewise, for the clique that bounds the colours
_FOREVER = 2**62
_SETUP_PASSES = 20  # over the graph, which the order, the clique and the fresh colourings are worth
_COLOR_PASSES = 4  # for each colour that is saved, besides the search
_STALL_SHARE = 0.5  # of the budget left, after which counted work gives up on saving one more colour


def _count(colors: Nodes) -> int:
    return int(colors.max(initial=-1)) + 1


class Coloring:
    def __init__(self, nodes: int, edges: Nodes) -> None:
        self._graph = Graph.of(np.ones(nodes, np.int64), edges)
        self._colorer = Colorer(self._graph)
        self._blank = np.full(nodes, -1, np.int32)
        self._size = nodes + len(edges)

    def greedy(self) -> Nodes:
        """Colour in smallest-last order or, if that does better, breadth first, which is exact for two."""
        found = []
        for order in self._colorer.order, self._graph.walk()[0]:
            found.append(self._blank.copy())
            self._colorer.fill(order, found[-1], self._blank, len(self._blank))
        return min(found, key=_count)

    def fewer(self, colors: Nodes, limit: Limit) -> Nodes:
        """Return a colouring with as few colours as the limit allows, and few changes from this one."""
        with limit.fitted(self._graph.edges):
            limit.spend_on(self._graph, _SETUP_PASSES)
            return self._fewer(colors, limit)

    def _fewer(self, colors: Nodes, limit: Limit) -> Nodes:
        least = self._colorer.clique(_CLIQUE_VISITS * self._size + _LEAST_CLIQUE_VISITS)
        best = self._descend(colors, colors, least, _PATIENCE * self._size + _LEAST_VISITS, limit)
        if _count(best) > least:
            fresh = self.greedy()
            least = max(least, min(_count(fresh), 3))  # it would have found two colours
            if _count(fresh) < _count(best):
                best = self._nearer(fresh, colors)
        best = self._descend(best, colors, least, _FOREVER, limit)
        return min(best, self._nearer(best, colors), key=lambda found: np.count_nonzero(found != colors))

    def _descend(self, colors: Nodes, former: Nodes, least: int, budget: int, limit: Limit) -> Nodes:
        """Do without the highest colour, again and again."""
        while _count(colors) > least and not limit.reached():
            count = _count(colors) - 1
            limit.spend_on(self._graph, _COLOR_PASSES)
            with limit.shortened(_STALL_SHARE if limit.is_counted else 1):
                found = self._colorer.search(colors, count, budget, limit.meter)
            if found is None:
                break
            order = self._colorer.order
            self._colorer.fill(order[found[order] < 0], found, colors, count)
            colors = self._restored(found, former)
        return colors

    def _nearer(self, colors: Nodes, former: Nodes) -> Nodes:
        """Number the colours so that large groups of vertices keep the number that they had."""
        count = _count(colors)
        pairs, sizes = np.unique(
            (colors.astype(np.int64) * count + former)[former < count], return_counts=True
        )
        numbers, unused = np.full(count, -1, np.int32), set(range(count))
        for pair in pairs[np.argsort(-sizes, kind="stable")].tolist():
            new, old = divmod(pair, count)
            if numbers[new] < 0 and old in unused:
                numbers[new] = old
                unused.remove(old)
        numbers[numbers < 0] = sorted(unused)
        return self._restored(numbers[colors], former)

    def _restored(self, colors: Nodes, former: Nodes) -> Nodes:
        """Give vertices their former colours back where they are free, and skip no number."""
        self._colorer.restore(colors, former, _count(colors))
        is_used = np.bincount(colors) > 0
        count = int(is_used.sum())
        numbers = np.arange(len(is_used), dtype=np.int32)
        numbers[count:][is_used[count:]] = np.flatnonzero(~is_used[:count])
        return numbers[colors]
