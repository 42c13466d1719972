"""Arrays in, a set out. It is best by preferred vertices, then weight, then score, then former members."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._engine import IS_EXCLUDED, IS_MEMBER, IS_PINNED, IS_PREFERRED
from .graph import Mask, StaticGraph, nodes_in
from .heaviest import heaviest_set, mended
from .limit import Limit, Watcher
from .shrinking import greedy_set

_SCORE_SHARE = 0.3  # of the time, kept back for the scores
_ROUNDS_FOR_MEMBERS = 3  # of the search for a best set that keeps more of the former members


class Problem(NamedTuple):
    edges: NDArray[np.int32]  # (m, 2), each edge once
    flags: NDArray[np.uint8]  # the rules, and the former members, which may conflict
    weights: NDArray[np.float64] | None = None
    scores: NDArray[np.float64] | None = None
    changed: Mask | None = None  # since the members were last optimized
    score_rests: NDArray[np.float64] | None = None  # what rounding took from the scores

    def flagged(self, flag: int) -> Mask:
        return (self.flags & flag).astype(bool)

    def graph(self) -> StaticGraph:
        return StaticGraph(np.ones(len(self.flags)) if self.weights is None else self.weights, self.edges)

    def merits(self) -> NDArray[np.float64]:
        """A row for each vertex, with what makes a set better, in order of importance."""
        merits = np.zeros((len(self.flags), 4))
        merits[:, 0], merits[:, 3] = self.flagged(IS_PREFERRED), self.flagged(IS_MEMBER)
        merits[:, 1] = 1 if self.weights is None else self.weights
        merits[:, 2] = 0 if self.scores is None else self.scores
        return merits


class Answer(NamedTuple):
    members: Mask
    gap: float  # how much more weight may be possible, with as many preferred vertices
    optimal: bool
    interrupted: bool = False  # by Ctrl-C, which is the caller's to raise

    def upper_bound(self, weight: float) -> float:
        """Given the members' weight, which is an int if there are no weights."""
        return weight + (round(self.gap) if isinstance(weight, int) else self.gap)


def first_set(problem: Problem) -> Mask:
    """Safe reductions, then minimum degree, in near-linear time. It heeds only the weights."""
    return greedy_set(problem.graph().compiled()[0])


def merged_for_gain(problem: Problem, found: Mask) -> Mask:
    """The former members, exchanged for those found in each connected part where that gains."""
    members = problem.flagged(IS_MEMBER)
    problem.graph().compiled()[0].merge(members, found.copy(), problem.merits())
    return members


def best_set(problem: Problem, seconds: float, watch: Watcher | None = None) -> Answer:
    limit = Limit(seconds)
    answer = limit.supervise(lambda: _obeying_rules(problem, limit, watch))
    return answer._replace(interrupted=limit.interrupted)


def _obeying_rules(problem: Problem, limit: Limit, watch: Watcher | None) -> Answer:
    whole, pinned = problem.graph(), problem.flagged(IS_PINNED)
    allowed = ~problem.flagged(IS_PINNED | IS_EXCLUDED)
    if pinned.any():
        allowed[whole.edges[pinned[whole.edges].any(axis=1)]] = False
    contested = allowed & (np.bincount(whole.edges.ravel(), minlength=len(allowed)) > 0)
    graph = whole.subgraph(contested)
    merits = problem.merits()[contested]
    members = allowed | pinned

    def tell(weight: float, bound: float) -> None:
        if watch and not merits[:, 0].any():  # preferences make the solver's weights other than the user's
            certain = whole.weights[members & ~contested].sum()
            watch(certain + weight, certain + bound)

    changed = np.zeros(0, bool) if problem.changed is None else problem.changed[contested]
    answer = _choose(graph, merits, changed, limit, tell)
    members[contested] = answer.members
    return answer._replace(members=members)


def _choose(
    given: StaticGraph, merits: NDArray[np.float64], changed: Mask, limit: Limit, watch: Watcher
) -> Answer:
    scored, former = merits[:, 2].any(), merits[:, 3] > 0
    ranked = given._replace(weights=_priorities(given, merits[:, 0] > 0))
    graph, unit = ranked.compiled()
    members = former.copy()
    if not graph.is_independent(members):
        members[given.edges[former[given.edges[:, 0]] & former[given.edges[:, 1]]]] = False
    with limit.shortened(1 - _SCORE_SHARE * scored):
        found = mended(graph, members, nodes_in(changed), limit)
        found, bound = heaviest_set(graph, found, limit, lambda low, high: watch(low * unit, high * unit))
    proven, exact = graph.weight_of(found) == bound, ranked.has_whole_weights()
    graph.merge(members, found, merits)
    if exact and graph.weight_of(members) < graph.weight_of(found):  # by less than a sum of floats can show
        members = found
    ties_settled = True
    if scored:
        ties_settled = _break_ties(ranked, merits, members, limit)
    elif proven and (former & ~members).any():
        _break_ties(ranked, merits, members, limit, _ROUNDS_FOR_MEMBERS)
    graph.climb(members, ranked.weights)
    gap = 0 if proven and not exact else (bound - graph.weight_of(members)) * unit
    if given.has_whole_weights() and not exact:  # priorities have rounded them, so nothing is certain
        gap += math.ceil(len(members) * (unit + np.spacing(ranked.weights.max())))
    return Answer(members, gap * (1 if exact else 1 + 1e-9), not gap and ties_settled)


def _priorities(graph: StaticGraph, preferred: Mask) -> NDArray[np.float64]:
    """Weights by which one more preferred vertex outweighs all that it could displace.

    That lies in its component of the edges at preferred vertices, which keeps the numbers small.
    """
    if not preferred.any():
        return graph.weights
    component = graph._replace(edges=graph.edges[preferred[graph.edges].any(axis=1)]).components()
    return graph.weights + np.bincount(component, graph.weights)[component] * preferred


def _break_ties(
    graph: StaticGraph, merits: NDArray[np.float64], members: Mask, limit: Limit, rounds: float = np.inf
) -> bool:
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
    part, _ = graph._replace(weights=graph.weights + step * additions).subgraph(concerned).compiled()
    chosen = members[concerned]
    found, bound = heaviest_set(part, chosen, limit, rounds=rounds)
    part.merge(chosen, found, merits[concerned])
    members[concerned] = chosen
    return part.weight_of(found) == bound
