"""`optimize`: the static solver on the whole graph if that is small enough, and otherwise on samples."""

import math
from time import monotonic

import numpy as np

from .._engine import IS_EXCLUDED, IS_MEMBER, IS_PINNED
from .._results import Optimization
from .._solver import Answer, Problem, best_set
from .._solver.graph import Mask, nodes_in
from .._solver.limit import Watcher
from .crowds import Crowds
from .index import Index
from .records import PINNED, Ids
from .store import Store

WHOLE = 3_000_000  # edges up to which the whole graph is solved, so that there can be a proof
_LEAST_CROWD = 12
_ROUNDS = 5
_LONGEST_ROUND = 10  # seconds


def better_set(store: Store, seconds: float, watch: Watcher | None) -> Optimization | None:
    """None after Ctrl-C, which leaves the set as it was unless somebody watches."""
    crowds = store.crowds()
    weights = np.where(crowds.allowed(), crowds.values["weight"], 0)
    answer = Answer(crowds.member, weights[~crowds.member].sum(), not weights[~crowds.member].any())

    def work() -> list[Ids]:
        nonlocal answer
        if store.keep == "most" and not answer.optimal:
            answer = _search(crowds, seconds, watch)
            if watch or not answer.interrupted:
                crowds.adopt(answer.members)
        return []

    change = store.commit(work)
    if answer.interrupted:
        return None
    weighted = (store.records["weight"][store.items()] != 1).any()
    weight = math.fsum(weights[answer.members]) if weighted else int(answer.members.sum())
    return Optimization(change, answer.upper_bound(weight), answer.optimal)


def _search(crowds: Crowds, seconds: float, watch: Watcher | None) -> Answer:
    """By site."""
    deadline = monotonic() + seconds
    edges, allowed = crowds.engine.edges(), crowds.allowed()
    waiting = crowds.sites.spread(nodes_in(allowed & ~crowds.inside))
    admitted, more = crowds.index.admit(waiting, room=max(WHOLE - len(edges), len(edges) // 4))
    crowds.index.remove(waiting[admitted])
    if admitted.all():
        problem = _problem(crowds, allowed, crowds.member, np.concatenate([edges, more]))
        return best_set(problem, max(deadline - monotonic(), 0), watch)
    del more
    return _by_samples(crowds, edges, deadline, watch)


def _problem(crowds: Crowds, sample: Mask, members: Mask, edges: Ids) -> Problem:
    values = crowds.values
    flags = members * np.uint8(IS_MEMBER) | ~sample * np.uint8(IS_EXCLUDED)
    flags[values["rule"] == PINNED] |= IS_PINNED
    scores = values["score"].copy() if values["score"].any() else None
    return Problem(edges, flags, np.where(sample, values["weight"], 1), scores)


def _by_samples(crowds: Crowds, edges: Ids, deadline: float, watch: Watcher | None) -> Answer:
    """Each round lets in the sites that would displace the least, in place of those that would the most."""
    weights = np.where(crowds.allowed(), crowds.values["weight"], 0)
    sample, members, bound = crowds.inside.copy(), crowds.member, weights.sum()
    share = min((deadline - monotonic()) / _ROUNDS, _LONGEST_ROUND)
    random, idle = np.random.default_rng(0), 0
    while idle < _ROUNDS:
        started = monotonic()
        sample, edges = _resampled(crowds, sample, members, edges, random)
        share = max(share, 2 * (monotonic() - started))
        left = max(deadline - monotonic(), 0)
        is_last = left < 1.6 * share
        answer = best_set(_problem(crowds, sample, members, edges), left if is_last else share)
        idle = idle + 1 if answer.optimal and (answer.members == members).all() else 0
        members = answer.members
        bound = min(bound, weights[members].sum() + answer.gap + weights[~sample].sum())
        if watch:
            watch(weights[members].sum(), bound)
        if answer.interrupted or (is_last and monotonic() > deadline - share / 4) or not left:
            break
    return Answer(members, max(bound - math.fsum(weights[members]), 0), False, answer.interrupted)


def _resampled(
    crowds: Crowds, sample: Mask, members: Mask, edges: Ids, random: np.random.Generator
) -> tuple[Mask, Ids]:
    sites, values = crowds.sites, crowds.values
    crowd = min(max(2 * WHOLE // len(sites), _LEAST_CROWD), crowds.engine.crowd(len(sites)))
    crowded = np.bincount(edges.ravel(), minlength=len(sample)) >= crowd // 2
    sample = sample & (members | ~crowded)
    candidates = nodes_in(crowds.allowed() & ~sample)
    cost = np.zeros(len(candidates))
    for part, positions, rivals in Index.of(sites, nodes_in(members)).conflicts(candidates):
        cost[part] = np.bincount(positions, values["weight"][rivals], len(candidates[part]))
    tier = np.minimum(np.floor(cost / values["weight"][candidates]), 3)
    sweep = np.floor(np.log2(1 - random.random(len(candidates))))  # each twice as dense as the last
    candidates = candidates[np.lexsort([sweep, tier])]
    edges = edges[sample[edges[:, 0]] & sample[edges[:, 1]]]
    admitted, more = Index.of(sites, nodes_in(sample)).admit(candidates, crowd)
    sample[candidates[admitted]] = True
    return sample, np.concatenate([edges, more])
