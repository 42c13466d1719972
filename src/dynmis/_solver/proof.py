"""Proves a set best in exact numbers, where the solver's 60 bits cannot hold weights and scores together.

Each vertex gets one Python integer, its *worth*, that ranks sets as the preferences, weights and scores do in
turn. The solver is given the worths rounded against the set: down for members, and up for all others. A set
that is still a heaviest one then is a best one. Small components that this leaves open are searched in full.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._static import Graph
from .._support.exact import Exact
from .graph import Mask, Nodes, StaticGraph
from .heaviest import heaviest_set
from .limit import Limit

_Integers = NDArray[np.object_]
_ATTEMPTS = 3
_MOST_TO_SEARCH = 64  # vertices of a component
_MOST_BRANCHES = 300_000


class _Components:
    def __init__(self, edges: Nodes, count: int) -> None:
        self.of = StaticGraph(np.ones(count), edges).components()
        self._order = np.argsort(self.of, kind="stable")
        self._starts = np.flatnonzero(np.diff(self.of[self._order], prepend=-1))

    def reduced(self, function: np.ufunc, values: NDArray[Any]) -> NDArray[Any]:
        """For each vertex, the sum or the like over its component."""
        return function.reduceat(values[self._order], self._starts)[self.of]

    def integers(self, numbers: Exact) -> _Integers:
        """The smallest integers that, within each component, are in exact proportion to the numbers."""
        mantissas, exponents = np.frexp([part for part in numbers if part is not None])
        exponents = np.where(mantissas == 0, exponents.max(), exponents)
        shifts = exponents - self.reduced(np.minimum, exponents.min(axis=0))
        whole = (np.ldexp(mantissas, 53).astype(np.int64).astype(object) << shifts.astype(object)).sum(axis=0)
        return whole // np.maximum(np.abs(self.reduced(np.gcd, whole)), 1)  # type: ignore[no-any-return]

    def worths(self, tiers: list[Exact]) -> _Integers:
        """One unit of a tier outweighs all that the tiers after it can differ by."""
        worths = np.zeros(len(self.of), object)
        for tier in reversed(tiers):
            if not (tier.values.any() or tier.all_rests().any()):
                continue
            numbers = self.integers(tier)
            is_even = self.reduced(np.maximum, numbers) == 1
            is_even &= self.reduced(np.minimum, numbers) == 1
            worths = worths - is_even * self.reduced(np.minimum, worths)  # tied sets then have one size
            worths = worths + numbers * (self.reduced(np.add, np.abs(worths)) + 1)
        return worths


def prove(edges: Nodes, tiers: list[Exact], members: Mask, limit: Limit) -> bool:
    """Improve `members` in place wherever it is not best. Returns whether it is now proven best."""
    if not len(members):
        return True
    components = _Components(edges, len(members))
    worths, is_open = components.worths(tiers), np.ones(len(members), bool)
    for _ in range(_ATTEMPTS):
        room = (
            2**59 // int(is_open.sum()) * components.reduced(np.add, is_open.astype(np.int64)).astype(object)
        )
        units = components.reduced(np.add, worths) // np.maximum(room, 1) + 1
        rounded = np.where(is_open, np.where(members, worths // units, -(-worths // units)), 0).astype(
            np.int64
        )
        part, found = rounded > 0, np.zeros(len(members), bool)
        graph = Graph.of(rounded[part], StaticGraph(np.ones(len(members)), edges).subgraph(part).edges)
        found[part], bound = heaviest_set(graph, members[part], limit)
        is_solved = graph.weight_of(found[part]) == bound
        differences = found.astype(np.int64) - members
        is_settled = (units == 1) | (components.reduced(np.add, rounded * differences) == 0)
        gains = is_open & (components.reduced(np.add, worths * differences) > 0)
        members[gains] = found[gains]
        is_open &= ~(is_settled & is_solved)
        if not (is_solved and (gains & is_open).any()):
            break
    is_proven = _search_each(edges[is_open[edges[:, 0]]], components.of, worths, members, limit)
    ones = np.ones(len(members))
    Graph.of(ones.astype(np.int64), edges).climb(
        members, ones
    )  # a member that was rounded to 0 may be missing
    return is_proven


def _search_each(
    edges: Nodes, component: NDArray[np.intp], worths: _Integers, members: Mask, limit: Limit
) -> bool:
    edges, is_proven = edges[np.argsort(component[edges[:, 0]], kind="stable")], True
    for own in np.split(edges, np.flatnonzero(np.diff(component[edges[:, 0]])) + 1) if len(edges) else []:
        nodes, ends = np.unique(own, return_inverse=True)
        found = None
        if len(nodes) <= _MOST_TO_SEARCH and not limit.reached():
            found = _best_of(ends.reshape(-1, 2).tolist(), worths[nodes].tolist())
        if found is None:
            is_proven = False
        elif found[0] > worths[nodes][members[nodes]].sum():
            members[nodes] = [found[1] >> i & 1 for i in range(len(nodes))]
    return is_proven


def _best_of(edges: list[list[int]], worths: list[int]) -> tuple[int, int] | None:
    """The greatest worth and its set, as bits. None if that takes too long."""
    neighbors = [0] * len(worths)
    for u, v in edges:
        neighbors[u] |= 1 << v
        neighbors[v] |= 1 << u

    @cache
    def best(left: int) -> tuple[int, int]:
        if not left:
            return 0, 0
        if best.cache_info().misses > _MOST_BRANCHES:
            raise TimeoutError
        v = left.bit_length() - 1
        rest = left ^ 1 << v
        worth, chosen = best(rest & ~neighbors[v])
        return max((worth + worths[v], chosen | 1 << v), best(rest))

    try:
        return best((1 << len(worths)) - 1)
    except TimeoutError:
        return None
