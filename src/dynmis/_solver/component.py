"""One component under search: its best set, its bound, and the jobs that improve them in a round.

The length of a round is given in *sweeps*. In a sweep, annealing offers a move to every node once.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from .._static import Graph, Relaxation, power
from .._support.threads import cores
from .exact import exact_set
from .graph import Mask
from .limit import LANES, WORK_PER_SECOND, Limit, budget_for
from .local import COLD, HOT, MOST_COOLINGS, WARM, Churns, anchored, annealed, mixture, patched
from .shrinking import greedy_set

# A job runs on any thread, beside others, under the limit that it is given. It returns the step that takes in
# its result, which runs on the search's own thread.
Taking = Callable[[], None]
Job = Callable[[Limit], Taking]

FIRST_SWEEPS = 30  # so few that even a large graph soon has a set from annealing
_SETUP_PASSES = 12  # over the graph, which the greedy set and the first bound are worth
_SWEEPS_PER_STEP = 18  # of annealing, which take as long as one step of the relaxation
_SCALINGS_PER_STEP = 8  # of every clique, in one step of the relaxation
_COMPACT_DEPTH = 5  # of a walk, up to which a graph has no places that are far apart
_FEW_MEMBERS = 30  # up to which fixing a few members leaves a graph that can be solved
_SWEEPS_PER_ANCHORING = 500  # of a round, which earn one try with anchors
_TRIAL_SWEEPS = 1500  # from which a round shows which range of churns suits a graph
_LONG_ROUND = 10**8  # sweeps times nodes, from which a round by the clock uses every core
_COOLING_SWEEPS, _COMPACT_COOLING_SWEEPS = 700, 20_000  # n coolings share n² times so many sweeps
_FIRST_PATCH = 200.0  # nodes; later patches grow or shrink to what can be solved
_PATCH_COST = 1500  # of solving one node or edge of a patch, as a multiple of sweeping it
_FIRST_PATCH_SHARE, _LEAST_PATCH_SHARE, _MOST_PATCH_SHARE = 0.25, 0.1, 3  # as multiples of the annealing

# Gains have stopped when the work has grown by this factor since the last one, which takes three rounds.
# Short rounds prove little, so a component also gets at least this share of the budget for its size.
_STALL_FACTOR, _LEAST_BUDGET_SHARE = 40, 0.1
_NARROWING = 0.8  # a bound counts as a gain if it leaves at most this share of the gap


class Component:
    def __init__(self, graph: Graph, limit: Limit) -> None:
        self.graph, self.limit = graph, limit
        self.best = greedy_set(graph.copy())
        self.weight, self.bound = graph.weight_of(self.best), graph.cover_bound()
        self.is_compact = graph.walk()[1].max() <= _COMPACT_DEPTH
        limit.spend_on(graph, _SETUP_PASSES)
        self.ranges = {HOT if self.is_compact else COLD: 0, WARM: 0}  # each with the weight that it gave last
        self.patch_size, self.patch_share = _FIRST_PATCH, _FIRST_PATCH_SHARE
        self.weight_before = self.gap_before = self.weight_annealed = 0  # in this round
        self.exact_sweeps = FIRST_SWEEPS  # what the next exact attempt may cost
        self.relaxation, self.relaxation_steps = Relaxation(graph), 0
        self.work = self.work_at_last_gain = 0  # of its jobs, on all lanes

    @property
    def is_open(self) -> bool:
        return self.weight < self.bound

    @property
    def has_stalled(self) -> bool:
        least = _LEAST_BUDGET_SHARE * budget_for(self.graph.edges) * WORK_PER_SECOND * LANES
        return self.work > max(_STALL_FACTOR * self.work_at_last_gain, least)

    def first_jobs(self, sweeps: int, seed: int) -> Iterator[Job]:
        """Yield the first half of a round: the relaxation, the annealing, and an exact attempt."""
        self.weight_before, self.gap_before = self.weight, self.bound - self.weight
        # The relaxation gains most in its first hundred steps, and hardly anything after a thousand.
        steps = min(sweeps // _SWEEPS_PER_STEP, 100 + sweeps // 500, 1000) - self.relaxation_steps
        if steps > 0:
            yield partial(self._relax, steps)
        ranges = [churns for churns, weight in self.ranges.items() if weight == max(self.ranges.values())]
        lanes = self._lanes(sweeps)
        if len(ranges) == 1 and 2 * _SWEEPS_PER_STEP * steps > sweeps:
            lanes -= 1  # the relaxation fills one
        is_trial = len(ranges) > 1 and not self.is_compact
        is_trial &= sweeps >= _TRIAL_SWEEPS or sweeps * self.graph.edges >= _LONG_ROUND
        for lane in range(lanes):
            yield partial(self._anneal, ranges[lane % len(ranges)], sweeps, seed + lane, is_trial)
        yield partial(self._solve, sweeps, self.weight)

    def patch_jobs(self, sweeps: int, seed: int) -> Iterator[Job]:
        """Yield the second half of a round, which solves parts of the graph exactly."""
        size = int(self.patch_share * sweeps * (len(self.graph) + self.graph.edges) / _PATCH_COST) + 1
        self.weight_annealed = self.weight
        for lane in range(self._lanes(sweeps)):
            if not self.is_compact:
                yield partial(self._patch, self.best, self.patch_size, size, seed + lane)
            elif np.count_nonzero(self.best) <= _FEW_MEMBERS:
                yield partial(self._anchor, self.best, sweeps // _SWEEPS_PER_ANCHORING, seed + lane)

    def review_round(self) -> None:
        """Note any gain. Give patches more of the next round if they gained nearly as fast as annealing."""
        if self.weight > self.weight_before or self.bound - self.weight <= _NARROWING * self.gap_before:
            self.work_at_last_gain = self.work
        annealing, patches = self.weight_annealed - self.weight_before, self.weight - self.weight_annealed
        if 4 * patches > self.patch_share * annealing:
            self.patch_share = min(3 * self.patch_share, _MOST_PATCH_SHARE)
        else:
            self.patch_share = max(self.patch_share / 2, _LEAST_PATCH_SHARE)

    def _lanes(self, sweeps: int) -> int:
        """Return how many jobs of a kind run side by side. Under counted work, the cores have no say."""
        is_long = sweeps * len(self.graph) >= _LONG_ROUND
        return max(cores(), LANES) if is_long and not self.limit.is_counted else LANES

    def _offer(self, chosen: Mask) -> None:
        self.best = mixture(self.graph, self.best, chosen, self.limit)
        self.weight = self.graph.weight_of(self.best)

    def _settle(self, chosen: Mask) -> None:
        self.best = chosen
        self.weight = self.bound = self.graph.weight_of(chosen)

    def _anneal(self, churns: Churns, sweeps: int, seed: int, is_trial: bool, limit: Limit) -> Taking:
        count = math.isqrt(sweeps // (_COMPACT_COOLING_SWEEPS if self.is_compact else _COOLING_SWEEPS))
        chosen = annealed(self.graph, churns, sweeps, min(count or 1, MOST_COOLINGS), seed, limit)

        def take() -> None:
            if is_trial:
                self.ranges[churns] = self.graph.weight_of(chosen)
            self._offer(chosen)

        return take

    def _patch(self, start: Mask, size: float, total_size: int, seed: int, limit: Limit) -> Taking:
        chosen, size = patched(self.graph, start, size, total_size, seed, limit)

        def take() -> None:
            self.patch_size = size
            self._offer(chosen)

        return take

    def _anchor(self, start: Mask, tries: int, seed: int, limit: Limit) -> Taking:
        return partial(self._offer, anchored(self.graph, start, tries, seed, limit))

    def _relax(self, steps: int, limit: Limit) -> Taking:
        """Tighten the bound. The heat falls geometrically at first, and later as one over the step."""
        bounds: list[int] = []
        mean = self.graph.total / len(self.graph)
        while len(bounds) < steps and not limit.reached():
            heat = mean * max(0.25 * power(0.9, self.relaxation_steps), 0.5 / (self.relaxation_steps + 10))
            bounds.append(self.relaxation.improve(heat, _SCALINGS_PER_STEP, limit.meter))
            self.relaxation_steps += 1

        def take() -> None:
            self.bound = min([self.bound, *bounds])

        return take

    def _solve(self, sweeps: int, known: int, limit: Limit) -> Taking:
        """Make exact attempts of doubling length. They are the same attempts however the rounds fall."""
        best = None
        while 2 * self.exact_sweeps <= sweeps and not limit.reached():
            chosen, is_proven = exact_set(self.graph, self.exact_sweeps * len(self.graph), known, limit)
            self.exact_sweeps *= 2
            if is_proven and chosen is not None:
                return partial(self._settle, chosen)
            best = best if chosen is None else chosen
        return (lambda: None) if best is None else partial(self._offer, best)
