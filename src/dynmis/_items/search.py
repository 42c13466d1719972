"""`optimize`: the static solver on the whole graph if that is small enough, and otherwise on samples."""

import math
from time import monotonic

import numpy as np

from .._engine import IS_EXCLUDED, IS_HELD, IS_MEMBER, IS_PINNED, ItemCore
from .._solver import Answer, Problem, best_set, merged_for_gain
from .._solver.graph import nodes_in
from .._solver.limit import Watcher
from .._support.types import Floats, Mask, Slots
from .bulk import arranged, crowd_among
from .line import best_on_the_line, lies_on_a_line
from .scene import Scene

WHOLE = 3_000_000  # edges up to which the whole graph is solved, so that there can be a proof
_LEAST_CROWD = 12
_ROUNDS = 5
_LONGEST_ROUND = 10  # seconds


def better_set(
    scene: Scene, core: ItemCore, seconds: float | None, watch: Watcher | None
) -> tuple[Answer, bool]:
    """The best set that time allows, by slot, and whether it is surely maximal."""
    deadline, allowed = monotonic() + (10 if seconds is None else seconds), scene.allowed()
    if lies_on_a_line(scene, allowed):
        return best_on_the_line(scene, allowed), True
    hints, edges = core.hints()
    inside = allowed & (hints == IS_HELD)
    allowed &= inside | (hints > 0)  # a copy is never better than the item that it is under
    search = _Search(scene, allowed, deadline, watch)
    waiting, room = nodes_in(allowed & ~inside), max(WHOLE - len(edges), len(edges) // 4)
    if len(edges) and len(waiting) * crowd_among(int(allowed.sum())) > 2 * room:  # each has about a crowd
        return search.by_samples(inside, edges), False
    if len(waiting):
        admitted, more = core.try_admitting(search.spread(waiting), room)
        if not admitted.all():
            del more
            return search.by_samples(inside, edges), False
        edges = np.concatenate([edges, more])
    return best_set(search.problem(allowed, scene.kept, edges), search.left(), watch), True


class _Search:
    def __init__(self, scene: Scene, allowed: Mask, deadline: float, watch: Watcher | None) -> None:
        self.scene, self.allowed, self.deadline, self.watch = scene, allowed, deadline, watch
        self.weights: Floats = np.where(allowed, 1.0 if scene.weights is None else scene.weights, 0)
        self.unit = 1.0 if self.weights.max() < 1e280 else 2.0**100  # so that sums do not overflow
        self.random = np.random.default_rng(0)

    def left(self) -> float:
        return max(self.deadline - monotonic(), 0)

    def spread(self, slots: Slots) -> Slots:
        scene = self.scene
        return arranged(scene.measure, scene.form, scene.table, slots, np.ones(1))

    def problem(self, sample: Mask, members: Mask, edges: Slots) -> Problem:
        flags = members * np.uint8(IS_MEMBER) | ~sample * np.uint8(IS_EXCLUDED)
        flags[self.scene.rules == IS_PINNED] |= IS_PINNED
        scores, rests = self.scene.scores or (None, None)
        return Problem(edges, flags, np.where(sample, self.weights, 1), scores, score_rests=rests)

    def by_samples(self, sample: Mask, edges: Slots) -> Answer:
        """Each round lets in the items that would displace the least, in place of more crowded ones."""
        weights, members = self.weights / self.unit, self.scene.kept
        share, bound, idle = min(self.left() / _ROUNDS, _LONGEST_ROUND), weights.sum(), 0
        while idle < _ROUNDS:
            started = monotonic()
            sample, edges = self._resampled(sample, members, edges)
            share, left = max(share, 2 * (monotonic() - started)), self.left()
            is_last = left < 1.6 * share
            answer = best_set(self.problem(sample, members, edges), left if is_last else share)
            idle = idle + 1 if answer.optimal and (answer.members == members).all() else 0
            members = answer.members
            bound = min(bound, weights[members].sum() + answer.gap / self.unit + weights[~sample].sum())
            if self.watch:
                self.watch(weights[members].sum(), bound)
            if answer.interrupted or (is_last and self.left() < share / 4) or not left:
                break
        members = self._only_for_gain(members)
        gap = float(max(bound - math.fsum(weights[members]), 0)) * self.unit
        return Answer(members, gap, False, "interrupt" if answer.interrupted else "size")

    def _only_for_gain(self, members: Mask) -> Mask:
        """Take back the exchanges that, over all the rounds, have gained nothing."""
        before = self.scene.kept
        edges = self.scene.index_of(nodes_in(before & ~members)).conflicts(nodes_in(members & ~before))
        return merged_for_gain(self.problem(before | members, before, edges), members)

    def _resampled(self, sample: Mask, members: Mask, edges: Slots) -> tuple[Mask, Slots]:
        count = int(self.allowed.sum())
        crowd = min(max(2 * WHOLE // count, _LEAST_CROWD), crowd_among(count))
        crowded = np.bincount(edges.ravel(), minlength=len(sample)) >= crowd // 2
        sample = sample & (members | ~crowded)
        candidates = nodes_in(self.allowed & ~sample)
        pairs = self.scene.index_of(nodes_in(members)).conflicts(candidates, 8)
        cost = np.bincount(pairs[:, 0], self.weights[pairs[:, 1]], len(sample))[candidates]
        tier = np.minimum(np.floor(cost / self.weights[candidates]), 3)
        sweep = np.floor(np.log2(1 - self.random.random(len(candidates))))  # each twice as dense as the last
        candidates = candidates[np.argsort((64 * tier + sweep).astype(np.int16), kind="stable")]
        edges = edges[sample[edges[:, 0]] & sample[edges[:, 1]]]
        admitted, more = self.scene.index_of(nodes_in(sample)).admit(candidates, crowd)
        sample[candidates[admitted]] = True
        return sample, np.concatenate([edges, more])
