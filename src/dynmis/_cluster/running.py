"""Runs a graph on worker processes of this machine, or on those of a scheduler."""

import logging
import time
from typing import Any

from distributed import Client, KilledWorker

from .._support.progress import Progress
from .tasks import Graph

_LONGEST_STALL = 60  # seconds, after which workers that Dask has paused will not go on
_GLANCE = 0.2  # seconds between two looks at the progress
_ON_THIS_MACHINE = {
    "threads_per_worker": 1,
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
    "silence_logs": logging.CRITICAL,
    "scheduler_kwargs": {"dashboard": False},
}


def _outlook(dask_scheduler: Any) -> tuple[int, bool]:
    """Return how many tasks are left, and whether all workers have paused with nothing running."""
    states = ("waiting", "queued", "processing", "no-worker")
    left = sum(group.states[state] for group in dask_scheduler.task_groups.values() for state in states)
    workers = dask_scheduler.workers.values()
    return left, bool(workers) and not dask_scheduler.running and not any(w.executing for w in workers)


def result_on(where: int | str, graph: Graph, last: Any, progress: Progress) -> Any:
    """Return the result of the last task. `where` is a number of workers, or a scheduler's address."""
    with Client(n_workers=where, **_ON_THIS_MACHINE) if isinstance(where, int) else Client(where) as client:
        (future,) = client.get(graph.tasks, [last.key], sync=False)
        last_work = time.monotonic()
        while not future.done():
            left, is_stalled = client.run_on_scheduler(_outlook)
            if not is_stalled:
                last_work = time.monotonic()
            if time.monotonic() - last_work > _LONGEST_STALL:
                raise ValueError(
                    "every worker has paused for lack of memory; give each more, or restart them"
                )
            progress("tasks", max(len(graph.tasks) - left, 0) if left else 0, len(graph.tasks))
            time.sleep(_GLANCE)
        try:
            return future.result()
        except KilledWorker as error:
            raise ValueError(f"workers died again and again, probably for lack of memory: {error}") from None
