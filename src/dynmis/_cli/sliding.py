"""The window of `replay`, and what a state file keeps of it."""

import math
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._io.gather import edge_keys
from .._io.request import INSERT, Batch
from .._io.source import Source
from .._tokenizer import Window
from .job import Job

_YEAR_5000 = 1e11  # as seconds since 1970


class Updates(NamedTuple):
    pairs: NDArray[np.int32]
    asks: NDArray[np.uint8]
    numbers: NDArray[np.int64]  # of the rows behind them, from 1; 0 for vertices that a header declares
    times: NDArray[np.float64] | None


def time_text(time: float, dated: bool) -> str:
    if dated and -62135596800 <= time < 253402300800:
        return datetime.fromtimestamp(time, UTC).isoformat().removesuffix("+00:00")
    return f"{time:.0f}" if time.is_integer() else repr(round(time, 9))


def span_of(job: Job) -> float | None:
    given, saved = job.args.window, job.memory.window
    if given and given.length != saved and (saved is not None or len(job.saved.edges)):
        had = "no window" if saved is None else f"a window of {saved:.15g}"
        raise job.refuse(f"was made with {had}, not one of {given.length:.15g}")
    return given.length if given else saved


class Sliding:
    def __init__(self, job: Job, span: float) -> None:
        self._job, self._window, memory = job, Window(span), job.memory
        self._now = self._resumed_at = -math.inf if memory.now is None else memory.now
        self._unchecked = True
        memory.window = span
        pairs = job.request.names.codes([label for u, v, _ in memory.sightings for label in (u, v)])
        live, saved = (np.sort(edge_keys(edges)) for edges in (pairs.reshape(-1, 2), job.saved.edges))
        if not np.array_equal(live, saved):
            raise job.refuse("its edges were changed from Python, so the window has no times for them")
        times = np.array([time for _, _, time in memory.sightings], float)
        self._window.slide(pairs.reshape(-1, 2), np.full(len(times), INSERT, np.uint8), times)

    def _check_unit(self, source: Source, time: float, line: int) -> None:
        job, dated = self._job, self._job.request.dated
        if job.memory.now is not None and dated != job.memory.dated:
            raise source.error(
                f"the times here are {'dates' if dated else 'numbers'}, unlike those before", line
            )
        job.memory.dated = dated
        if dated or not (job.args.window and job.args.window.in_seconds):
            return
        if time >= _YEAR_5000:
            raise source.error(
                f"{time_text(time, False)} is too large for seconds since 1970; give --window as a plain "
                "number in the file's unit (an hour is 3600000 in milliseconds)",
                line,
            )
        compact = 1900 <= time // 10000 < 2100 and 1 <= time // 100 % 100 <= 12 and 1 <= time % 100 <= 31
        if compact or 36526 <= time < 55153:  # or the days by which spreadsheets count the years 2000 to 2050
            source.note(
                f"{time_text(time, False)} is taken as seconds; if it is a date, write it as 2024-01-31", line
            )

    def slide(self, source: Source, batch: Batch, numbers: NDArray[np.int64]) -> Updates:
        times, lines, dated = batch.times, batch.lines, self._job.request.dated
        assert times is not None and lines is not None
        if self._unchecked:
            self._check_unit(source, times[0], lines[0])
            self._unchecked = False
        for row in np.flatnonzero(np.diff(times, prepend=self._now) < 0)[:1]:
            before = times[row - 1] if row else self._now
            cause = (
                "where the state file stopped"
                if before == self._resumed_at
                else "and a pipe must be in time order"
            )
            raise source.error(
                f"the time {time_text(times[row], dated)} is before {time_text(before, dated)}, {cause}",
                lines[row],
            )
        self._now = float(times[-1])
        pairs, asks, times, causes = self._window.slide(np.ascontiguousarray(batch.pairs), batch.asks, times)
        return Updates(pairs, asks, numbers[causes], times)

    def remember(self) -> None:
        memory, labels = self._job.memory, self._job.request.names.labels
        memory.now = self._now if math.isfinite(self._now) else None
        memory.sightings = [[labels[u], labels[v], time] for u, v, time in self._window.live()]
