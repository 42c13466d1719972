"""The search for a better set of items.

Dense data first loses its dominated items. The static solver then gets the whole graph of conflicts if that
is small enough, and otherwise a series of samples.
"""

import math

import numpy as np

from .._engine import IS_EXCLUDED, IS_HELD, IS_MEMBER, IS_PINNED, ItemCore
from .._solver import Answer, Problem, best_set_within, merged_for_gain
from .._solver.graph import nodes_in
from .._solver.limit import Limit, Watcher
from .._support.draws import Draws
from .._support.types import Floats, Mask, Slots
from .bulk import arranged, crowd_among
from .dense import undominated, work_of_asking
from .line import best_on_the_line, lies_on_a_line
from .scene import Scene

WHOLE = 3_000_000  # edges up to which the whole graph is solved, so that there can be a proof
_LEAST_CROWD = 12  # neighbours in a sample, from which no more items are let in beside them
_ROUNDS = 5  # of sampling that the time is shared among; so many without a change also end the search
_LONGEST_ROUND = 10  # seconds, so that a long search draws many samples
_LAST_ROUND = 1.6  # a round takes all the time left if that is less than so many rounds
_RIVALS = 8  # kept items that are counted against a candidate for a sample
_TIERS = 4  # of candidates, by how many times their own weight they would displace
_HUGE, _HUGE_UNIT = 1e280, 2.0**100  # weights whose sum may overflow are counted in this unit
_SWEEPS = 64  # more than a fraction has exponents, so that the tier counts first
_SLOT_COST, _EDGE_COST = 100, 25  # the work of drawing a sample, besides that of the indexes


def better_set(scene: Scene, core: ItemCore, limit: Limit, watch: Watcher | None) -> tuple[Answer, bool]:
    """Return the best set found, by slot, and whether it is surely maximal."""
    allowed = scene.allowed()
    if lies_on_a_line(scene, allowed):
        return best_on_the_line(scene, allowed), True
    hints, edges = core.hints()
    inside = allowed & (hints == IS_HELD)
    allowed &= inside | (hints > 0)  # a copy is never better than the item that it is under
    needed, bound = allowed, math.inf
    if (allowed & ~inside).any():  # the engine leaves out only items that are crowded
        needed, bound = undominated(scene, allowed, limit)
        needed = needed | scene.kept  # members stay, to be exchanged only for a gain
    search, has_shrunk = _Search(scene, needed, limit, watch), (allowed & ~needed).any()
    whole = search.all_edges() if has_shrunk else search.completed(core, inside, edges)
    if whole is None:
        return search.by_samples(inside & needed, edges[needed[edges].all(axis=1)], bound), False
    answer = search.solve(whole)
    return answer, answer.optimal or not has_shrunk


class _Search:
    """A search among the allowed items. Its masks and edges are by slot."""

    def __init__(self, scene: Scene, allowed: Mask, limit: Limit, watch: Watcher | None) -> None:
        self.scene, self.allowed, self.limit, self.watch = scene, allowed, limit, watch
        self.count = int(allowed.sum())
        self.weights: Floats = np.where(allowed, 1.0 if scene.weights is None else scene.weights, 0)
        self.unit = 1.0 if self.weights.max() < _HUGE else _HUGE_UNIT
        self.random = Draws(0)

    def completed(self, core: ItemCore, inside: Mask, edges: Slots) -> Slots | None:
        """Return the engine's edges with those of the items that wait outside it; or None for too many."""
        waiting, room = nodes_in(self.allowed & ~inside), max(WHOLE - len(edges), len(edges) // 4)
        if not len(waiting):
            return edges
        if len(edges) and len(waiting) * crowd_among(self.count) > 2 * room:  # each has about a crowd
            return None
        admitted, more = core.try_admitting(self._spread(waiting), room)
        self._spend_on_asking(len(waiting), len(more))
        return np.concatenate([edges, more]) if admitted.all() else None

    def all_edges(self) -> Slots | None:
        """Return the conflicts among the allowed items, found afresh; or None for too many."""
        slots = nodes_in(self.allowed)
        admitted, edges = self.scene.index_of(slots[:0]).admit(self._spread(slots), room=WHOLE)
        self._spend_on_asking(int(admitted.sum()), len(edges))
        return edges if admitted.all() else None

    def solve(self, edges: Slots) -> Answer:
        return best_set_within(self._problem(self.allowed, self.scene.kept, edges), self.limit, self.watch)

    def by_samples(self, sample: Mask, edges: Slots, bound: float) -> Answer:
        """Solve one sample after another. Each holds the members, so no round can lose weight."""
        limit, weights, members = self.limit, self.weights / self.unit, self.scene.kept
        bound = min(bound / self.unit, weights.sum())
        length, idle_rounds = min(limit.left() / _ROUNDS, _LONGEST_ROUND), 0
        is_plain = self.scene.weights is None and self.scene.scores is None  # then a bound can be a proof
        while idle_rounds < _ROUNDS:
            started = limit.now()
            sample, edges = self._resampled(sample, members, edges)
            length, left = max(length, 2 * (limit.now() - started)), limit.left()
            is_last = left < _LAST_ROUND * length
            with limit.within(left if is_last else length):
                answer = best_set_within(self._problem(sample, members, edges), limit)
            idle_rounds = idle_rounds + 1 if answer.optimal and (answer.members == members).all() else 0
            members = answer.members
            bound = min(bound, weights[members].sum() + answer.gap / self.unit + weights[~sample].sum())
            if self.watch:
                self.watch(weights[members].sum(), bound)
            if is_plain and members.sum() == bound and not answer.interrupted:
                return Answer(self._only_for_gain(members), 0, True)
            if answer.interrupted or (is_last and limit.left() < length / 4) or not left:
                break
        members = self._only_for_gain(members)
        least_gap = 0 if self.scene.weights is None else math.ulp(bound)  # sums of weights are rounded
        gap = float(max(bound - math.fsum(weights[members]), least_gap)) * self.unit
        return Answer(members, gap, False, "interrupt" if answer.interrupted else "size")

    def _spend_on_asking(self, askers: int, pairs: int, held: int | None = None) -> None:
        self.limit.spend(work_of_asking(self.scene, askers, self.count if held is None else held, pairs))

    def _spread(self, slots: Slots) -> Slots:
        scene = self.scene
        return arranged(scene.measure, scene.form, scene.table, slots, np.ones(1))

    def _problem(self, sample: Mask, members: Mask, edges: Slots) -> Problem:
        flags = members * np.uint8(IS_MEMBER) | ~sample * np.uint8(IS_EXCLUDED)
        flags[self.scene.rules == IS_PINNED] |= IS_PINNED
        scores, rests = self.scene.scores or (None, None)
        return Problem(edges, flags, np.where(sample, self.weights, 1), scores, score_rests=rests)

    def _only_for_gain(self, members: Mask) -> Mask:
        """Take back the exchanges that, over all the rounds, have gained nothing."""
        before = self.scene.kept
        edges = self.scene.index_of(nodes_in(before & ~members)).conflicts(nodes_in(members & ~before))
        return merged_for_gain(self._problem(before | members, before, edges), members)

    def _resampled(self, sample: Mask, members: Mask, edges: Slots) -> tuple[Mask, Slots]:
        """Return the next sample and its edges. Crowded items make way for those that displace least."""
        crowd = min(max(2 * WHOLE // self.count, _LEAST_CROWD), crowd_among(self.count))
        is_crowded = np.bincount(edges.ravel(), minlength=len(sample)) >= crowd // 2
        sample = sample & (members | ~is_crowded)
        candidates = self._cheapest_first(nodes_in(self.allowed & ~sample), members)
        self.limit.spend(_SLOT_COST * len(sample) + _EDGE_COST * len(edges))
        edges = edges[sample[edges[:, 0]] & sample[edges[:, 1]]]
        admitted, more = self.scene.index_of(nodes_in(sample)).admit(candidates, crowd)
        sample[candidates[admitted]] = True
        self._spend_on_asking(len(candidates), len(more) + crowd * int((~admitted).sum()), int(sample.sum()))
        return sample, np.concatenate([edges, more])

    def _cheapest_first(self, candidates: Slots, members: Mask) -> Slots:
        """Order candidates by their tier, and then in random sweeps, each twice as dense as the last."""
        pairs = self.scene.index_of(nodes_in(members)).conflicts(candidates, _RIVALS)
        self._spend_on_asking(len(candidates), len(pairs), int(members.sum()))
        cost = np.bincount(pairs[:, 0], self.weights[pairs[:, 1]], len(members))[candidates]
        tier = np.minimum(np.floor(cost / self.weights[candidates]), _TIERS - 1)
        sweep = np.frexp(self.random.fractions(len(candidates)))[1]
        return candidates[np.argsort((_SWEEPS * tier + sweep).astype(np.int16), kind="stable")]
