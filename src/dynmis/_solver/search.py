"""Shares out the time and the cores among the components that reductions leave.

Work goes in rounds of growing length. A round's jobs run side by side, and their results are taken in a fixed
order. The limit decides only how long the last rounds are, so a search that ends earlier, by proof, gives the
same set under any limit.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np

from .._static import Graph
from .._support.threads import cores
from .component import FIRST_SWEEPS, Component, Job, Taking
from .graph import Mask
from .limit import Limit, Watcher
from .shrinking import components

_GROWTH = 4  # of the work, from round to round, so that the last and longest gets most of it
_LAST_ROUND_SHARE = 0.92  # of the time left, since a round's length can only be estimated
_MOST_COMPONENTS = 1024  # each costs time and memory of its own
_SEEDS_PER_ROUND = 1024  # more than a round has lanes


def search(graph: Graph, limit: Limit, watch: Watcher, rounds: float) -> tuple[Mask, int]:
    """Return the heaviest set found in at most so many rounds, and a bound on the best weight."""
    parts = [(nodes, Component(part, limit)) for nodes, part, _ in components(graph, _MOST_COMPONENTS)]
    every = [component for _, component in parts]
    active = [part for part in every if part.is_open]

    def run(jobs_of: Callable[[Component, int, int], Iterator[Job]]) -> None:
        jobs = [(part, job) for part in active if part.is_open for job in jobs_of(part, sweeps, seed)]
        _run_side_by_side(jobs, pool, limit)
        watch(sum(part.weight for part in every), sum(part.bound for part in every))

    sweeps, seed = FIRST_SWEEPS, 0
    with ThreadPoolExecutor(cores()) as pool:
        while rounds and active and not limit.reached():
            start = limit.now()
            run(Component.first_jobs)
            run(Component.patch_jobs)
            for part in active:
                part.review_round()
            active = [part for part in active if part.is_open and not (limit.is_counted and part.has_stalled)]
            sweeps = max(int(sweeps * _next_growth(limit.now() - start, limit.left())), FIRST_SWEEPS)
            seed, rounds = seed + _SEEDS_PER_ROUND, rounds - 1
    if active and rounds:
        limit.give_up()
    elif rounds and any(part.is_open for part in every):
        limit.cause = "stall"
    chosen = np.zeros(len(graph), bool)
    for nodes, component in parts:
        chosen[nodes] = component.best
    return chosen, sum(part.bound for part in every)


def _run_side_by_side(jobs: list[tuple[Component, Job]], pool: Executor, limit: Limit) -> None:
    """Run each job under a fork of the limit, so that no job's work can cut another short."""
    start, forks = limit.meter.work, [limit.fork() for _ in jobs]

    def run(job: Job, fork: Limit) -> Taking | None:
        return None if fork.reached() else job(fork)

    works = []
    takings = pool.map(run, [job for _, job in jobs], forks)
    for (component, _), fork, take in zip(jobs, forks, takings, strict=True):
        works.append(fork.meter.work - start)
        component.work += works[-1]
        if take:
            take()
    limit.join(works)


def _next_growth(seconds: float, left: float) -> float:
    """Return by what factor to lengthen a round. If there is no time for two more, one takes all of it."""
    possible = _LAST_ROUND_SHARE * left / max(seconds, 1e-6)
    return _GROWTH if possible > _GROWTH + _GROWTH**2 / 2 else possible
