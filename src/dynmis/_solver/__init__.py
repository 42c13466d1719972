"""Arrays in, a set out. It is best by preferred vertices, then weight, then score, then former members."""

from time import monotonic
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._engine import IS_EXCLUDED, IS_MEMBER, IS_PINNED, IS_PREFERRED, Polisher
from .graph import Mask, StaticGraph
from .heaviest import heaviest_set, quick_set

_SCORE_SHARE = 0.3  # of the time, kept back for the scores


class Problem(NamedTuple):
    edges: NDArray[np.int32]  # (m, 2), each edge once
    flags: NDArray[np.uint8]  # the rules, and the former members, which may conflict
    weights: NDArray[np.float64] | None = None
    scores: NDArray[np.float64] | None = None

    def flagged(self, flag: int) -> Mask:
        return (self.flags & flag).astype(bool)

    def graph(self) -> StaticGraph:
        return StaticGraph(np.ones(len(self.flags)) if self.weights is None else self.weights, self.edges)


class Answer(NamedTuple):
    members: Mask
    gap: float  # how much more weight may be possible, with as many preferred vertices
    optimal: bool

    def upper_bound(self, weight: float) -> float:
        """Given the members' weight, which is an int if there are no weights."""
        return weight + (round(self.gap) if isinstance(weight, int) else self.gap)


def first_set(problem: Problem) -> Mask:
    """Safe reductions, then minimum degree, in near-linear time. It heeds only the weights."""
    return quick_set(problem.graph())


def best_set(problem: Problem, seconds: float) -> Answer:
    deadline = monotonic() + seconds
    whole, pinned = problem.graph(), problem.flagged(IS_PINNED)
    allowed = ~problem.flagged(IS_PINNED | IS_EXCLUDED)
    if pinned.any():
        allowed[whole.edges[pinned[whole.edges].any(axis=1)]] = False
    contested = allowed & (np.bincount(whole.edges.ravel(), minlength=len(allowed)) > 0)
    graph = whole.subgraph(contested)
    merits = graph.merits()
    merits[:, 0] = problem.flagged(IS_PREFERRED)[contested]
    merits[:, 2] = 0 if problem.scores is None else problem.scores[contested]
    merits[:, 3] = problem.flagged(IS_MEMBER)[contested]
    answer = _choose(graph, merits, deadline)
    members = allowed | pinned
    members[contested] = answer.members
    return answer._replace(members=members)


def _choose(graph: StaticGraph, merits: NDArray[np.float64], deadline: float) -> Answer:
    start, scored, former = monotonic(), merits[:, 2].any(), merits[:, 3] > 0
    graph = graph._replace(weights=_priorities(graph, merits[:, 0] > 0))
    found, bound = heaviest_set(
        graph, deadline - (deadline - start) * _SCORE_SHARE if scored and deadline < np.inf else deadline
    )
    members = former.copy()
    members[graph.edges[former[graph.edges[:, 0]] & former[graph.edges[:, 1]]]] = False
    polisher = Polisher(*graph)
    polisher.merge(members, found, merits)
    ties_settled = True
    if scored:
        ties_settled = _break_ties(graph, merits, members, deadline)
    elif bound is None and (former & ~members).any():
        now = monotonic()
        _break_ties(graph, merits, members, min(deadline, now + 1 + 2 * (now - start)))
    polisher.climb(members)
    gap = 0 if bound is None else max(bound - float(graph.weights[members].sum()), 0)
    return Answer(members, gap, not gap and ties_settled)


def _priorities(graph: StaticGraph, preferred: Mask) -> NDArray[np.float64]:
    """Weights by which one more preferred vertex outweighs all that it could displace.

    That lies in its component of the edges at preferred vertices, which keeps the numbers small.
    """
    if not preferred.any():
        return graph.weights
    component = graph._replace(edges=graph.edges[preferred[graph.edges].any(axis=1)]).components()
    return graph.weights + np.bincount(component, graph.weights)[component] * preferred


def _break_ties(graph: StaticGraph, merits: NDArray[np.float64], members: Mask, deadline: float) -> bool:
    """Solve again where scores or former members matter, with those as small additions to the weights.

    Improves `members` in place, and returns whether the result is proven.
    """
    component = graph.components()
    scores, former = merits[:, 2], merits[:, 3]
    concerned = np.isin(component, component[(scores != 0) | ((former > 0) & ~members)])
    if np.ptp(merits[:, 1]) == 0:  # best sets have one size, so what all scores share only costs digits
        lowest = np.full(len(scores), np.inf)
        np.minimum.at(lowest, component, scores / 2)
        scores = scores / 2 - lowest[component]
    scores = scores / (np.abs(scores).max() or 1)

    def shares(values: NDArray[np.float64]) -> NDArray[np.float64]:
        totals = np.bincount(component, np.abs(values))
        return values / np.where(totals, totals, 1)[component]

    has_scores = np.bincount(component, scores != 0)[component] > 0
    additions = shares(scores) + shares(former) * np.where(has_scores, 1e-9, 1)
    step = 0.4 if graph.has_whole_weights() else 1e-4 * graph.weights.min()
    part = graph._replace(weights=graph.weights + step * additions).subgraph(concerned)
    found, bound = heaviest_set(part, deadline)
    chosen = members[concerned]
    Polisher(*part).merge(chosen, found, merits[concerned])
    members[concerned] = chosen
    return bound is None
