"""Work on all cores."""

import os
from collections.abc import Callable, Iterator, Sequence, Sized
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from threading import Event, Lock
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_Row = TypeVar("_Row", bound=Sized)
_ROW_COST = 20  # of handling any row, in units of its length
_SPELL = 0.05  # seconds of one wait, which is how long Ctrl-C may go unheard
_is_confined = ContextVar("is_confined", default=False)
_lock = Lock()
_blas_limits: list[Any] = []  # one for each thread that wants BLAS limited; only the first is a real limit


@contextmanager
def on_one_core() -> Iterator[None]:
    """Keep the work in the block on one core. A task of a cluster does so, as other tasks have the rest."""
    token = _is_confined.set(True)
    try:
        with without_blas_threads():
            yield
    finally:
        _is_confined.reset(token)


def cores() -> int:
    if _is_confined.get():
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(
    work: Callable[[_Task], _Result], tasks: Sequence[_Task], stop: Event | None = None
) -> list[_Result]:
    """Do the tasks on all cores. The results come in their order, so they do not depend on the cores.

    Long tasks should look at `stop`, which is set once their results are no longer awaited, as after Ctrl-C.
    """
    if len(tasks) < 2 or cores() == 1:
        return list(map(work, tasks))
    pool = ThreadPoolExecutor(cores())
    try:
        return [_result_of(future) for future in [pool.submit(work, task) for task in tasks]]
    finally:
        if stop:
            stop.set()
        pool.shutdown(cancel_futures=True)


def in_slices(work: Callable[[Any], NDArray[Any]], rows: NDArray[Any], length: int) -> NDArray[Any]:
    """Do work that calls BLAS on slices of the rows, on all cores, and join the results."""
    if len(rows) <= length:
        return work(rows)
    slices = [rows[start : start + length] for start in range(0, len(rows), length)]
    with without_blas_threads():
        return np.concatenate(in_parallel(work, slices))


def _result_of(future: Future[_Result]) -> _Result:
    """Wait in short spells. One long wait is deaf to a Ctrl-C just before it, and on Windows to any."""
    while not future.done():
        wait([future], _SPELL)
    return future.result()


def in_parts(rows: list[_Row], size: int) -> list[list[_Row]]:
    """Cut rows into tasks whose lengths add up to about this size."""
    if len(rows) == 1:
        return [rows]
    ends = np.cumsum(np.fromiter(map(len, rows), np.int64, len(rows)) + _ROW_COST)
    stops = (np.flatnonzero(np.diff(ends // size, append=-1)) + 1).tolist()
    return [rows[start:stop] for start, stop in zip([0, *stops], stops, strict=False)]


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def without_blas_threads() -> Iterator[None]:
    """Limit BLAS to one thread, since its own would spin between products, on the cores that ours need.

    The limit holds for the whole process, so the first thread in sets it, and the last one out lifts it.
    """
    with _lock:
        _blas_limits.append(None if _blas_limits else _controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            if limit := _blas_limits.pop():
                limit.restore_original_limits()
