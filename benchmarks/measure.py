"""Ratios of times, and memory. Memory is read from /proc, so it needs Linux."""

import ctypes
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any

Timer = Callable[[], float]


def medians(repeats: int, *timers: Timer) -> list[float]:
    """The timers take turns, so that a noisy moment harms them alike."""
    rounds = [[timer() for timer in timers] for _ in range(repeats)]
    return [median(times) for times in zip(*rounds, strict=True)]


def wall_time(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> float:
    start = time.perf_counter()
    function(*arguments, **keywords)
    return time.perf_counter() - start


def cpu_time(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> float:
    start = time.process_time()
    function(*arguments, **keywords)
    return time.process_time() - start


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def resident(field: str = "VmRSS") -> int:
    """Bytes in memory now or, with VmHWM, at the peak."""
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def forget_peak() -> int:
    """Returns the bytes in memory now."""
    ctypes.CDLL(None).malloc_trim(0)  # or memory that was freed would be used again unseen
    Path("/proc/self/clear_refs").write_text("5")
    return resident()
