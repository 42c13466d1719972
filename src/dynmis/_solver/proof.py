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
_ATTEMPTS = 3  # each rounds against the set that the one before it found
_MOST_PLACES = 9  # after the point; 10⁹ has 21 significant bits
_LARGEST_SUM = 2**52  # of digits, each of which a float misses by less than 2⁻⁵³ of itself
_MOST_TO_SEARCH = 64  # vertices of a component; larger ones seldom fit the branches allowed
_MOST_BRANCHES = 300_000  # of the full search of one component, which take a third of a second
_BRANCH_COST = 1000  # the work of one branch of the full search
_VERTEX_COST = 2000  # the work for each vertex in an attempt, whose sums are of Python integers


class _Components:
    def __init__(self, edges: Nodes, count: int) -> None:
        self.of = StaticGraph(np.ones(count), edges).components()
        self._order = np.argsort(self.of, kind="stable")
        self._starts = np.flatnonzero(np.diff(self.of[self._order], prepend=-1))

    def reduced(self, function: np.ufunc, values: NDArray[Any]) -> NDArray[Any]:
        """Return, for each vertex, the sum or the like over its component."""
        return function.reduceat(values[self._order], self._starts)[self.of]

    def integers(self, numbers: Exact) -> _Integers:
        """Return the smallest integers that are in exact proportion to the numbers, in each component."""
        mantissas, exponents = np.frexp([part for part in numbers if part is not None])
        exponents = np.where(mantissas == 0, exponents.max(), exponents)
        shifts = exponents - self.reduced(np.minimum, exponents.min(axis=0))
        whole = (np.ldexp(mantissas, 53).astype(np.int64).astype(object) << shifts.astype(object)).sum(axis=0)
        return whole // np.maximum(np.abs(self.reduced(np.gcd, whole)), 1)  # type: ignore[no-any-return]

    def worths(self, tiers: list[Exact]) -> _Integers:
        """Return worths in which one unit of a tier outweighs all that the later tiers can differ by."""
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


def _as_decimals(tier: Exact) -> list[Exact]:
    """Split numbers such as 0.35 into two tiers that rank sets exactly as they do, in far fewer bits.

    The first has the digits, 35. The second has what each float differs from its decimal by, in that unit.
    All those differences together are less than 1.
    """
    values = tier.values
    if tier.all_rests().any() or np.abs(values).max() >= _LARGEST_SUM:
        return [tier]
    for scale in (float(10**places) for places in range(_MOST_PLACES + 1)):
        digits = np.rint(values * scale)
        if (digits / scale == values).all() and np.abs(digits).sum() < _LARGEST_SUM:
            high = values.astype(np.float32).astype(np.float64)  # both halves times the scale are exact
            return [Exact(digits), Exact((high * scale - digits) + (values - high) * scale)]
    return [tier]


def prove(edges: Nodes, tiers: list[Exact], members: Mask, limit: Limit) -> bool:
    """Improve `members` in place wherever it is not best. Return whether it is now proven best."""
    if not len(members):
        return True
    components = _Components(edges, len(members))
    tiers = [part for tier in tiers for part in _as_decimals(tier)]
    worths, is_open = components.worths(tiers), np.ones(len(members), bool)
    for _ in range(_ATTEMPTS):
        limit.spend(_VERTEX_COST * len(members))
        sizes = components.reduced(np.add, is_open.astype(np.int64)).astype(object)
        room = 2**59 // int(is_open.sum()) * sizes
        units = components.reduced(np.add, worths) // np.maximum(room, 1) + 1
        against = np.where(members, worths // units, -(-worths // units))
        rounded = np.where(is_open, against, 0).astype(np.int64)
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
    Graph.of(ones.astype(np.int64), edges).climb(members, ones)  # a member rounded to 0 may be missing
    return is_proven


def _search_each(
    edges: Nodes, component: NDArray[np.intp], worths: _Integers, members: Mask, limit: Limit
) -> bool:
    """Search each small component of these edges in full. Return whether all are now proven best."""
    edges, is_proven = edges[np.argsort(component[edges[:, 0]], kind="stable")], True
    for own in np.split(edges, np.flatnonzero(np.diff(component[edges[:, 0]])) + 1) if len(edges) else []:
        nodes, ends = np.unique(own, return_inverse=True)
        found = None
        if len(nodes) <= _MOST_TO_SEARCH and limit.reached():
            limit.give_up()
        elif len(nodes) <= _MOST_TO_SEARCH:
            found = _best_of(ends.reshape(-1, 2).tolist(), worths[nodes].tolist(), limit)
        if found is None:
            is_proven = False
        elif found[0] > worths[nodes][members[nodes]].sum():
            members[nodes] = [found[1] >> i & 1 for i in range(len(nodes))]
    return is_proven


def _best_of(edges: list[list[int]], worths: list[int], limit: Limit) -> tuple[int, int] | None:
    """Return the greatest worth and its set, as bits; or None if that takes too long."""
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
    finally:
        limit.spend(_BRANCH_COST * (best.cache_info().misses + len(edges)))
