"""Window: a set whose edges expire as time passes."""

import errno
import math
from collections.abc import Hashable, Iterator, ValuesView
from datetime import datetime, timedelta
from typing import Any, Generic, Self

import numpy as np

from ._calls import arguments
from ._engine import Change, Ends, Rows
from ._state import file
from ._state.persistent import Persistent
from ._state.snapshot import Snapshot
from ._support.columns import column, exact_numbers_in, series_of
from ._support.exact import goes_back, split_number
from ._support.spans import YEAR_5000, has_unit, looks_like_a_date, parsed_span
from ._support.times import NUMBERS, UNZONED, ZONED, Times, in_seconds, times_in
from ._support.types import FilePath, Label
from ._support.words import RowError
from .mis import DynamicMIS
from .ordered import OrderedMIS, _checked, _Key

_Span = float | timedelta | str
_Set = DynamicMIS[Any] | OrderedMIS[Any]
_SETS: dict[str, type[_Set]] = {"DynamicMIS": DynamicMIS, "OrderedMIS": OrderedMIS}


def _seconds(times: Any) -> Times:
    """Return numbers as they are, and dates as seconds. A date without a zone counts as UTC."""
    if series_of(times, "time") is None or not series_of(times, "time").dtype.is_temporal():
        times = column(times, "time")
        times = times if isinstance(times, np.ndarray) else list(times)
        if not (len(times) and isinstance(times[0], datetime | np.datetime64)):
            return Times(exact_numbers_in(times, "time"), NUMBERS)
    try:
        nanoseconds, clock = times_in(times, "time")
    except RowError as error:
        raise ValueError(f"{error.cause}, at position {error.row}") from None
    return Times(in_seconds(nanoseconds), clock)


class Window(Generic[Label]):
    """Feeds a log to a set, in which an edge lives until its latest occurrence is a full span old.

    Vertices stay. The window belongs to the set: the set's `save` and `copy` keep it, and another `Window`
    on that set goes on with it. An edge that is added to the set directly stays until the window sees it.

    Parameters
    ----------
    mis : DynamicMIS or OrderedMIS
    span : a positive number, a timedelta, or text such as "90s" or "1h"
        A number is in the unit of the times. With a span that has a unit, plain times are seconds. They
        are refused if they look like milliseconds since 1970 or, beside text, start at a date like 20250131.

    Examples
    --------
    >>> window = Window(DynamicMIS(), span=10)
    >>> window.add("a", "b", time=0)
    Change(added={'a'}, removed=set())
    >>> window.advance(10)
    Change(added={'b'}, removed=set())
    """

    _has_unit = _is_text = False  # of the span as it was given; earlier pickles lack both

    def __init__(self, mis: DynamicMIS[Label] | OrderedMIS[Label], span: _Span) -> None:
        if not isinstance(mis, DynamicMIS | OrderedMIS):
            raise TypeError(f"mis must be a DynamicMIS or an OrderedMIS, not a {type(mis).__name__}")
        try:
            self._has_unit, self._is_text = bool(has_unit(span)), isinstance(span, str)
        except ValueError as error:
            raise ValueError(f"span {error}") from None
        if isinstance(span, str):
            span = float(parsed_span(span)[0])
        if isinstance(span, timedelta | np.timedelta64):
            span = float(np.timedelta64(span) / np.timedelta64(1, "s"))
        span, rest = split_number(span, "span")
        if abs(rest) >= 1:
            raise ValueError("the span has more digits than a float holds; round it to 15 digits")
        if not 0 < span < math.inf:
            raise ValueError(f"span must be positive and finite, not {span}")
        clock = mis._window_clock()
        if clock is None:
            mis._open_window(span, -math.inf, np.empty((0, 2), np.int32), np.empty(0))
        elif clock[0] != span:
            raise ValueError(f"the set has a window with a span of {clock[0]:.15g}, not {span:.15g}")
        self._mis = mis

    @property
    def mis(self) -> DynamicMIS[Label] | OrderedMIS[Label]:
        """The set that the window feeds."""
        return self._mis

    def add(self, u: Any, v: Any, time: Any) -> Change[Label]:
        """Remove the edges that expire by this time, and add this edge. With arrays, do so for each row.

        A time is a number, a datetime or a datetime64. A single time serves all rows, and a tuple beside it
        counts as one label. Raises ValueError, before anything changes, if time would go back, or if dates
        with and without a zone would be mixed.
        """
        return arguments.applied(lambda: self._sightings(u, v, time), self._mis._apply)

    def _sightings(self, u: Any, v: Any, time: Any) -> Rows:
        single = np.ndim(time) == 0
        if single and isinstance(u, Hashable) and not isinstance(u, range | Iterator | ValuesView):
            u, v = [u], [v]
        first, second = arguments.ends(u, "u"), arguments.ends(v, "v")
        return self._rows(first, second, True, np.repeat([time], len(first)) if single else time)

    def advance(self, time: Any) -> Change[Label]:
        """Let time pass, and remove the edges that expire."""
        nobody = arguments.ends(np.zeros(1, int), "u")
        return arguments.applied(lambda: self._rows(nobody, nobody, False, [time]), self._mis._apply)

    def _rows(self, u: Ends, v: Ends, insert: bool, time: Any) -> Rows:
        exact, clock = _seconds(time)
        times = exact.values
        if len(times) != len(u):
            raise ValueError(f"time must be one time or {len(u)} of them, not {len(times)}")
        if not np.isfinite(times).all():
            raise ValueError(f"time is missing or infinite, at position {np.isfinite(times).argmin()}")
        back = goes_back(exact)
        if back.any():
            raise ValueError(f"time must not go back, but it does at position {back.argmax() + 1}")
        if self._has_unit and clock == NUMBERS and len(times):
            self._refuse_other_units(times[0], times[-1])
        self._note_clock(clock)
        return Rows(u, v, insert, exact)

    def _refuse_other_units(self, first: float, last: float) -> None:
        """Refuse plain times that are hardly seconds.

        Seconds can look like dates too. So that counts only at the start, and not beside a timedelta.
        """
        window = self._mis._window_clock()
        is_open_to_doubt = self._is_text and window is not None and window[1] == -math.inf
        if last >= YEAR_5000 or (is_open_to_doubt and looks_like_a_date(first) and looks_like_a_date(last)):
            raise ValueError(
                f"against a span with a unit, the time {last:.15g} would count as seconds; give the times as "
                "dates, or `span=` as a plain number in their own unit"
            )

    def _note_clock(self, clock: str) -> None:
        """Remember the kind of time, for the command too, and refuse to mix dates with and without a zone."""
        job, window = self._mis._job, self._mis._window_clock()
        if "dated" not in job or (window and window[1] == -math.inf):
            job |= {"dated": clock != NUMBERS, "clock": clock}
        elif {job.get("clock"), clock} == {ZONED, UNZONED}:
            raise ValueError(f"{job['clock']} and {clock} are mixed")
        elif clock != NUMBERS:
            job["clock"] = clock

    def save(self, path: FilePath) -> None:
        """Write the set and the window, in a file that `dynmis replay --state` can go on with."""
        self._mis.save(path)

    @classmethod
    def load(cls, path: FilePath, key: _Key | None = None) -> Self:
        """Read what `save` or `dynmis replay --window` wrote. `key` is as for `OrderedMIS.load`."""
        return cls._from_file(path, file.read(path), None, key)

    @classmethod
    def _from_file(cls, path: FilePath, snapshot: Snapshot, span: _Span | None, key: _Key | None) -> Self:
        name = snapshot.options["class"]
        if name not in _SETS or (snapshot.window is None and span is None):
            raise ValueError(f"{path}: has no window; load it as a {name}")
        mis = _SETS[name]._from_file(path, snapshot, _checked(key))
        return cls(mis, snapshot.window[0] if snapshot.window and span is None else span or 0)

    @classmethod
    def open(cls, path: FilePath, span: _Span | None = None, key: _Key | None = None) -> Self:
        """Open the window in this file, or a new one there, as `DynamicMIS.open` does.

        A new file needs a `span`, and gets an OrderedMIS if there is a `key`.
        For other settings, give the constructor a set from `open`.
        """

        def new() -> _Set:
            if span is None:
                raise FileNotFoundError(
                    errno.ENOENT, "there is no such file; give a span to start one", str(path)
                )
            return cls(OrderedMIS(key=key) if key else DynamicMIS(), span).mis

        mis = Persistent._living_in(path, new, lambda saved: cls._from_file(path, saved, span, key).mis)
        clock = mis._window_clock()
        assert clock is not None
        return cls(mis, clock[0] if span is None else span)

    def commit(self) -> None:
        """Make the set and the window survive a kill, as `DynamicMIS.commit` does."""
        self._mis.commit()

    def close(self) -> None:
        """Commit, and let go of the file, as `DynamicMIS.close` does."""
        self._mis.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        self._mis.__exit__(kind)

    def __repr__(self) -> str:
        return f"<Window on {self._mis!r}>"
