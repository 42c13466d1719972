"""The static solver. It seeks the most preferred vertices, then weight, then score, then former members."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._engine import IS_EXCLUDED, IS_MEMBER, IS_PINNED, IS_PREFERRED
from .._support.endings import Ending
from .._support.exact import Exact
from .graph import Mask, StaticGraph, nodes_in
from .heaviest import heaviest_set, mended
from .limit import Limit, Watcher
from .proof import prove
from .shrinking import greedy_set

_SCORE_SHARE = 0.3  # of the time, kept back for the scores
_PROOF_SHARE = 0.2  # and before that, for the proof in exact numbers
_VERTEX_COST, _EDGE_COST = 250, 40  # the work of posing a problem and of taking in its answer
_ROUNDING = 2.0**-58  # of the total weight; rounding to the solver's integers adds less to any one weight
_ROUNDS_FOR_MEMBERS = 3  # of the search for a best set that keeps more of the former members
_HEAVIEST, _TAMING = 1e280, 2.0**100  # weights from the first on are divided by the second, so that sums fit

# What breaks ties adds up to about 1 in a component. It is then scaled so as not to outweigh a weight.
_WHOLE_TIE_STEP = 0.4  # well below 1, the least difference between whole weights
_FRACTIONAL_TIE_STEP = 1e-4  # of the least weight; a loss that this hides is caught by the merge
_MEMBERS_BESIDE_SCORES = 1e-9  # the share for former members where scores come first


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
        """Return a row for each vertex, with what makes a set better, in order of importance."""
        merits = np.zeros((len(self.flags), 4))
        merits[:, 0], merits[:, 3] = self.flagged(IS_PREFERRED), self.flagged(IS_MEMBER)
        merits[:, 1] = 1 if self.weights is None else self.weights
        merits[:, 2] = 0 if self.scores is None else self.scores
        return merits


class Answer(NamedTuple):
    members: Mask
    gap: float  # how much more weight may be possible, with as many preferred vertices
    optimal: bool
    ended_by: Ending = "proof"

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C ended the search. The caller raises KeyboardInterrupt, if it wants to."""
        return self.ended_by == "interrupt"

    def verdict(self, weight: float) -> tuple[float, bool]:
        """Return the upper bound, and whether the set is best. Its weight is an int if there are none."""
        bound = weight + (round(self.gap) if isinstance(weight, int) else self.gap)
        if self.gap and isinstance(weight, float):  # a gap must not vanish in the sum
            bound = max(bound, math.nextafter(weight, math.inf))
        return bound, self.optimal and bound < math.inf


def _tamed(problem: Problem) -> tuple[Problem, float]:
    """Return the problem with weights whose sum cannot overflow, and what 1 of those stands for."""
    if problem.weights is None or problem.weights.max(initial=0) < _HEAVIEST:
        return problem, 1
    return problem._replace(weights=np.maximum(problem.weights / _TAMING, math.ulp(0))), _TAMING


def first_set(problem: Problem) -> Mask:
    """Return a set by safe reductions and then minimum degree, in near-linear time. Only weights count."""
    return greedy_set(_tamed(problem)[0].graph().compiled()[0])


def merged_for_gain(problem: Problem, found: Mask) -> Mask:
    """Return the former members, exchanged for those found in each connected part where that gains."""
    problem, members = _tamed(problem)[0], problem.flagged(IS_MEMBER)
    problem.graph().compiled()[0].merge(members, found, problem.merits())
    return members


def best_set(problem: Problem, seconds: float | None, watch: Watcher | None = None) -> Answer:
    """Return the best set found in so many seconds or, for None, with the default budget of counted work."""
    return best_set_within(problem, Limit(seconds), watch)


def best_set_within(problem: Problem, limit: Limit, watch: Watcher | None = None) -> Answer:
    """Return the best set found under a limit, which the caller may share among several searches."""
    tamed, unit = _tamed(problem)
    with limit.fitted(len(problem.edges)):
        limit.spend(_VERTEX_COST * len(problem.flags) + _EDGE_COST * len(problem.edges))
        answer = limit.supervise(lambda: _obeying_rules(tamed, problem, limit, watch if unit == 1 else None))
    return answer._replace(gap=float(answer.gap) * unit, ended_by=limit.ending(answer.optimal))


def _obeying_rules(problem: Problem, given: Problem, limit: Limit, watch: Watcher | None) -> Answer:
    """Search among the vertices that the rules leave open. A proof goes by the weights that were given."""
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
    scores = None if given.scores is None else Exact(given.scores, given.score_rests).at(contested)
    is_scored = scores is not None and (scores.values.any() or scores.all_rests().any())
    if scores and is_scored and np.ptp(graph.weights) == 0:  # what all scores share would only cost digits
        merits[:, 2] = (scores.values / 2 - scores.values.min() / 2) + scores.all_rests() / 2
    with limit.shortened(1 - _PROOF_SHARE * is_scored):
        answer = _choose(graph, merits, changed, limit, tell)
    if answer.optimal and (is_scored or answer.gap):
        weights = graph.weights if given.weights is None else given.weights[contested]
        tiers = [Exact(merits[:, 0]), Exact(weights), *([scores] if scores else [])]
        is_proven = prove(graph.edges, tiers, answer.members, limit)
        answer = answer._replace(optimal=is_proven, gap=0 if is_proven else answer.gap)
    members[contested] = answer.members
    return answer._replace(members=members)


def _choose(
    given: StaticGraph, merits: NDArray[np.float64], changed: Mask, limit: Limit, watch: Watcher
) -> Answer:
    """Search with the weights rounded up to integers, and then break ties.

    Here `optimal` speaks of the rounded weights, while `gap` also covers what the rounding may hide.
    """
    scored, former = merits[:, 2].any(), merits[:, 3] > 0
    ranked = given._replace(weights=_priorities(given, merits[:, 0] > 0))
    graph, unit = ranked.compiled()
    members = former.copy()
    if not graph.is_independent(members):
        members[given.edges[former[given.edges[:, 0]] & former[given.edges[:, 1]]]] = False
    with limit.shortened(1 - _SCORE_SHARE * scored):
        found = mended(graph, members, nodes_in(changed), limit)
        found, bound = heaviest_set(graph, found, limit, lambda low, high: watch(low * unit, high * unit))
    proven, exact = graph.weight_of(found) == bound, given.has_whole_weights() and ranked.has_whole_weights()
    graph.merge(members, found, merits)
    if exact and graph.weight_of(members) < graph.weight_of(found):  # by less than a sum of floats can show
        members = found
    if scored:
        _break_ties(ranked, merits, members, limit)
    elif proven and (former & ~members).any():
        _break_ties(ranked, merits, members, limit, _ROUNDS_FOR_MEMBERS)
    graph.climb(members, ranked.weights)
    gap = (bound - graph.weight_of(members)) * unit
    if exact:
        return Answer(members, gap, not gap)
    error = _ROUNDING * ranked.weights.sum() + np.spacing(ranked.weights.max())  # in each weight
    gap = math.nextafter(gap + len(members) * error, math.inf)
    return Answer(members, math.ceil(gap) if given.has_whole_weights() else gap, proven)


def _priorities(graph: StaticGraph, preferred: Mask) -> NDArray[np.float64]:
    """Return weights by which one more preferred vertex outweighs all that it could displace.

    That lies in its component of the edges at preferred vertices, which keeps the numbers small.
    """
    if not preferred.any():
        return graph.weights
    component = graph._replace(edges=graph.edges[preferred[graph.edges].any(axis=1)]).components()
    return graph.weights + np.bincount(component, graph.weights)[component] * preferred


def _break_ties(
    graph: StaticGraph, merits: NDArray[np.float64], members: Mask, limit: Limit, rounds: float = np.inf
) -> None:
    """Solve again where scores or former members matter, with those as small additions to the weights.

    It improves `members` in place. The additions are rounded, so the result is no proof.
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
    additions = shares(scores) + shares(former) * np.where(has_scores, _MEMBERS_BESIDE_SCORES, 1)
    step = _WHOLE_TIE_STEP if graph.has_whole_weights() else _FRACTIONAL_TIE_STEP * graph.weights.min()
    part, _ = graph._replace(weights=graph.weights + step * additions).subgraph(concerned).compiled()
    chosen = members[concerned]
    found, _ = heaviest_set(part, chosen, limit, rounds=rounds)
    part.merge(chosen, found, merits[concerned])
    members[concerned] = chosen
