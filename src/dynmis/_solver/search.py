"""Shares out the time and the cores among the components that reductions leave.

Work goes in rounds of counted steps, whose results are taken in a fixed order. The clock decides only how
long the last rounds are, so a search that ends earlier, by proof, gives the same set every time.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from time import monotonic

import numpy as np

from .._static import Graph, Relaxation
from .._support.threads import cores
from .exact import exact_set
from .graph import Mask
from .limit import Limit, Watcher
from .local import COLD, HOT, WARM, anchored, annealed, mixture, patched
from .shrinking import components, greedy_set

# A job runs on any thread, beside others. It returns the step that takes in its result.
Job = Callable[[], Callable[[], None]]

_FIRST_SWEEPS = 30
_GROWTH = 4  # of the work, from round to round
_SWEEPS_PER_STEP = 18  # of annealing, for each step of the relaxation
_COMPACT_DEPTH = 5
_FEW_MEMBERS = 30
_MOST_COMPONENTS = 1024  # each costs time and memory of its own
_TRIAL_SWEEPS = 1500  # from which a round shows which range suits a graph
_LONG_ROUND = 10**8  # sweeps times nodes, from which a round is split by the number of cores


class Component:
    def __init__(self, graph: Graph, limit: Limit) -> None:
        self.graph, self.limit = graph, limit
        self.best = greedy_set(graph.copy())
        self.weight, self.bound = graph.weight_of(self.best), graph.cover_bound()
        self.compact = graph.walk()[1].max() <= _COMPACT_DEPTH  # it has no places that are far apart
        self.ranges = {HOT if self.compact else COLD: 0, WARM: 0}  # each with what it gave last
        self.patch_size, self.patch_share = 200.0, 0.25
        self.weight_before = self.weight_annealed = self.relaxation_steps = 0
        self.exact_sweeps = _FIRST_SWEEPS  # what the next exact attempt may cost
        self.relaxation = Relaxation(graph)

    def offer(self, chosen: Mask) -> None:
        self.best = mixture(self.graph, self.best, chosen)
        self.weight = self.graph.weight_of(self.best)

    def settle(self, chosen: Mask) -> None:
        self.best = chosen
        self.weight = self.bound = self.graph.weight_of(chosen)

    def lanes(self, sweeps: int) -> int:
        return max(cores(), 2) if sweeps * len(self.graph) >= _LONG_ROUND else 2

    def first_jobs(self, sweeps: int, seed: int) -> Iterator[Job]:
        self.weight_before = self.weight
        steps = min(sweeps // _SWEEPS_PER_STEP, 100 + sweeps // 500, 1000) - self.relaxation_steps
        if steps > 0:
            yield partial(self._relax, steps)
        ranges = [churns for churns, weight in self.ranges.items() if weight == max(self.ranges.values())]
        lanes = self.lanes(sweeps)
        if len(ranges) == 1 and 2 * _SWEEPS_PER_STEP * steps > sweeps:
            lanes -= 1  # the relaxation fills one
        trial = len(ranges) > 1 and not self.compact
        trial &= sweeps >= _TRIAL_SWEEPS or sweeps * self.graph.edges >= _LONG_ROUND
        for lane in range(lanes):
            yield partial(self._anneal, ranges[lane % len(ranges)], sweeps, seed + lane, trial)
        yield partial(self._solve, sweeps, self.weight)

    def patch_jobs(self, sweeps: int, seed: int) -> Iterator[Job]:
        work = int(self.patch_share * sweeps * (len(self.graph) + self.graph.edges) / 1500) + 1
        self.weight_annealed = self.weight
        for lane in range(self.lanes(sweeps)):
            if not self.compact:
                yield partial(self._patch, self.best, self.patch_size, work, seed + lane)
            elif np.count_nonzero(self.best) <= _FEW_MEMBERS:
                yield partial(self._anchor, self.best, sweeps // 500, seed + lane)

    def review_patches(self) -> None:
        """Give them more of the next round if they gained nearly as fast as annealing."""
        annealing, patches = self.weight_annealed - self.weight_before, self.weight - self.weight_annealed
        repaid = 4 * patches > self.patch_share * annealing
        self.patch_share = min(3 * self.patch_share, 3) if repaid else max(self.patch_share / 2, 0.1)

    def _anneal(self, churns: tuple[float, float], sweeps: int, seed: int, trial: bool) -> Callable[[], None]:
        count = min(math.isqrt(sweeps // (20_000 if self.compact else 700)) or 1, 64)
        chosen = annealed(self.graph, churns, sweeps, count, seed, self.limit)

        def take() -> None:
            if trial:
                self.ranges[churns] = self.graph.weight_of(chosen)
            self.offer(chosen)

        return take

    def _patch(self, start: Mask, size: float, work: int, seed: int) -> Callable[[], None]:
        chosen, size = patched(self.graph, start, size, work, seed, self.limit)

        def take() -> None:
            self.patch_size = size
            self.offer(chosen)

        return take

    def _anchor(self, start: Mask, tries: int, seed: int) -> Callable[[], None]:
        return partial(self.offer, anchored(self.graph, start, tries, seed, self.limit))

    def _relax(self, steps: int) -> Callable[[], None]:
        bound, mean = self.bound, self.graph.total / len(self.graph)
        for _ in range(steps):
            if self.limit.reached():
                break
            heat = mean * max(0.25 * 0.9**self.relaxation_steps, 0.5 / (self.relaxation_steps + 10))
            bound = min(bound, self.relaxation.improve(heat, 8, self.limit.flag))
            self.relaxation_steps += 1

        def take() -> None:
            self.bound = min(self.bound, bound)

        return take

    def _solve(self, sweeps: int, known: int) -> Callable[[], None]:
        """The attempts are the same however the rounds fall."""
        best = None
        while 2 * self.exact_sweeps <= sweeps and not self.limit.reached():
            chosen, proven = exact_set(self.graph, self.exact_sweeps * len(self.graph), known, self.limit)
            self.exact_sweeps *= 2
            if proven and chosen is not None:
                return partial(self.settle, chosen)
            best = best if chosen is None else chosen
        return (lambda: None) if best is None else partial(self.offer, best)


def _next_growth(seconds: float, left: float) -> float:
    """If there is no time for two more rounds, one takes all of it."""
    possible = 0.92 * left / max(seconds, 1e-6)
    return _GROWTH if possible > _GROWTH + _GROWTH**2 / 2 else possible


def search(graph: Graph, limit: Limit, watch: Watcher, rounds: float) -> tuple[Mask, int]:
    """The heaviest set found in at most so many rounds, and a bound on the best weight."""
    parts = [(nodes, Component(part, limit)) for nodes, part, _ in components(graph, _MOST_COMPONENTS)]
    every = [component for _, component in parts]

    def report() -> None:
        watch(sum(part.weight for part in every), sum(part.bound for part in every))

    def run(jobs_of: Callable[[Component, int, int], Iterator[Job]]) -> float:
        start = monotonic()
        jobs = [job for part in every if part.weight < part.bound for job in jobs_of(part, sweeps, seed)]
        for take in pool.map(lambda job: None if limit.reached() else job(), jobs):
            if take:
                take()
        report()
        return monotonic() - start

    sweeps, seed = _FIRST_SWEEPS, 0
    with ThreadPoolExecutor(cores()) as pool:
        while rounds and any(part.weight < part.bound for part in every) and not limit.reached():
            seconds = run(Component.first_jobs) + run(Component.patch_jobs)
            for part in every:
                part.review_patches()
            sweeps = max(int(sweeps * _next_growth(seconds, limit.left())), _FIRST_SWEEPS)
            seed, rounds = seed + 1024, rounds - 1
    chosen = np.zeros(len(graph), bool)
    for nodes, component in parts:
        chosen[nodes] = component.best
    return chosen, sum(part.bound for part in every)
