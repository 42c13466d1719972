"""Cuts a graph into parts of given shares. The work is counted, so a seed gives one result on any machine.

A *start* coarsens the graph, cuts few edges of the coarsest level, and mends that cut on each finer level. It
then walks towards the real goal. The best starts walk on for longer, and the best of those is the result.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._parts import STRENGTH_OF_A_ROW, FewEdges, Walk
from .._support.draws import Draws
from .._support.progress import Progress
from .._support.threads import in_parallel
from .._support.types import Floats, Slots
from .levels import Level

CUTTING = "cutting"  # a stage of progress
_STARTS = 4, 24  # the least and the most; the result of one depends much on its luck
_WORK_OF_ALL_STARTS = 750_000_000  # on the finest level; all their levels then take about ten seconds
_AT_A_TIME = 4  # starts, between which Ctrl-C is heard; so many of the best walk on
_SWEEPS = 40  # the work of a start on one level, as a multiple of that level's size
_VERTEX_SIZE = 10  # what a vertex adds to that size for each part, since a step weighs all parts
_LEAST_WORK = 100_000  # of one walk, which on a small graph finds the best cut nearly always
_COARSE_WORK = 15_000_000  # up to which a coarse level gets the finest one's work, as it settles the outline
_LONGER = 8  # the work of the last walks, as a multiple of a start's
_CLUSTERS = 8  # to the smallest part, at least, so that there is a choice of ways to fill it
# A coarse level may miss a share by so much of its heaviest vertex, which finer levels make good. The starts
# differ in this, since points in space gain from much freedom, and clustered molecules from little.
_GRAINS = 0.1, 0.4, 1.0
_LEAST_SHRINKING = 0.8  # a coarser level with more than this share of the vertices is not worth its time
# The heats of a walk, first and last. For edges they are shares of a mean vertex's, and otherwise rows.
_MELTING, _MENDING, _REFINING = (0.3, 0.01), (0.08, 0.01), (0.35, 0.1)


class Cut(NamedTuple):
    excess: float  # the rows by which the parts miss their shares
    cost: float
    parts: Slots  # by vertex; one that is left out has the number of parts


class Cutter:
    def __init__(self, graph: Level, goal: type[Walk], shares: Floats, spare: int) -> None:
        """`spare` is the number of rows outside the graph, which can fill any part."""
        self._graph, self._goal, self._shares, self._spare = graph, goal, shares, spare
        self._finest = graph.with_costs_of_cutting()

    def best(self, seed: int, progress: Progress | None) -> Cut:
        count = int(np.clip(_WORK_OF_ALL_STARTS // self._work(self._graph), *_STARTS))
        draws, cuts = Draws(seed), list[Cut]()
        seeds = [draws.below(2**63) for _ in range(count)]
        for first in range(0, count, _AT_A_TIME):
            cuts += in_parallel(self._start, seeds[first : first + _AT_A_TIME])
            if progress:
                progress(CUTTING, len(cuts), count + _AT_A_TIME)
        best = [cut.parts for cut in sorted(cuts, key=lambda cut: cut[:2])[:_AT_A_TIME]]
        cuts += in_parallel(partial(self._refined, seed=seeds[0], effort=_LONGER), best)
        return min(cuts, key=lambda cut: cut[:2])

    def _start(self, seed: int) -> Cut:
        levels, clusters = [self._finest], list[Slots]()
        most = int(self._shares.min() * (self._graph.weights.sum() + self._spare) / _CLUSTERS)
        while True:
            level, labels = levels[-1].coarser(most, seed)
            if len(level.weights) > _LEAST_SHRINKING * len(labels):
                break
            levels.append(level)
            clusters.append(labels)
        parts = np.full(len(levels[-1].weights), self._shares.argmax(), np.int32)
        parts = self._with_few_edges(levels.pop(), parts, seed, _MELTING)
        while levels:
            parts = self._with_few_edges(levels.pop(), parts[clusters.pop()], seed, _MENDING)
        return self._refined(parts, seed)

    def _with_few_edges(self, level: Level, parts: Slots, seed: int, heats: tuple[float, float]) -> Slots:
        mean = level.strengths.sum() / STRENGTH_OF_A_ROW / len(parts) or 1
        coarseness = 0 if level is self._finest else _GRAINS[seed % len(_GRAINS)]
        grain = max(int(coarseness * level.weights.max()), 1)
        walk = FewEdges(level, parts, self._shares, self._spare, seed, grain)
        work = max(self._work(level), min(self._work(self._graph), _COARSE_WORK))
        walk.run(work, heats[0] * mean, heats[1] * mean)
        return walk.best()[2]

    def _refined(self, parts: Slots, seed: int, effort: int = 1) -> Cut:
        graph = self._graph
        walk, mean = self._goal(graph, parts, self._shares, self._spare, seed), graph.weights.mean()
        walk.run(effort * self._work(graph), _REFINING[0] * mean, _REFINING[1])
        return Cut(*walk.best())

    def _work(self, level: Level) -> int:
        return _LEAST_WORK + _SWEEPS * (
            len(level.heads) + _VERTEX_SIZE * len(self._shares) * len(level.weights)
        )
