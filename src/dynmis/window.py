"""Window: a set whose edges expire as time passes."""

import errno
import math
from collections.abc import Hashable, Iterator, ValuesView
from datetime import date, timedelta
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
        if not (len(times) and isinstance(times[0], date | np.datetime64 | str)):
            return Times(exact_numbers_in(times, "time"), NUMBERS)
    try:
        nanoseconds, clock = times_in(times, "time")
    except RowError as error:
        raise ValueError(f"{error.cause}, at position {error.row}") from None
    return Times(in_seconds(nanoseconds), clock)


def _set_in(path: FilePath, snapshot: Snapshot, span: _Span | None, key: _Key | None) -> _Set:
    """Restore the set in a file. It must have a window, unless there is a span to start one."""
    name = snapshot.options["class"]
    if name not in _SETS or (snapshot.window is None and span is None):
        raise ValueError(f"{path}: has no window; load it as a {name}")
    return _SETS[name]._from_file(path, snapshot, _checked(key))


class Window(Generic[Label]):
    """Feeds a log to a set, in which an edge lives until its latest occurrence is a full span old.

    Vertices stay. The window belongs to the set: the set's `save` and `copy` keep it, and another `Window`
    on that set goes on with it. An edge that is added to the set directly stays until the window sees it.

    Parameters
    ----------
    mis : DynamicMIS or OrderedMIS
    span : a positive number, a timedelta, or text such as "90s" or "1h"
        A number is in the unit of the times, so dates need a span with a unit. With such a span, plain times
        are seconds. They are refused if they look like milliseconds since 1970 or, beside a span in text, if
        the first looks like a date, such as 20250131.

    Examples
    --------
    >>> window = Window(DynamicMIS(), span=10)
    >>> window.add("a", "b", time=0)
    Change(added={'a'}, removed=set())
    >>> window.advance(10)
    Change(added={'b'}, removed=set())
    """

    # How the span was given. That is not known of one from a file, or from an earlier release's pickle.
    _has_unit: bool | None = None
    _is_text = False

    def __init__(self, mis: DynamicMIS[Label] | OrderedMIS[Label], span: _Span) -> None:
        if not isinstance(mis, DynamicMIS | OrderedMIS):
            raise TypeError(f"mis must be a DynamicMIS or an OrderedMIS, not a {type(mis).__name__}")
        try:
            self._has_unit, self._is_text = has_unit(span), isinstance(span, str)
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

        A time is a number, a date, a datetime, a datetime64, or text such as "2025-01-31T08:00". A single
        time serves all rows, and a tuple beside it counts as one label. Raises ValueError, before anything
        changes, if time would go back, or if dates with and without a zone would be mixed.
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
        if len(times):
            self._refuse_other_units(times[0], times[-1], clock != NUMBERS)
        self._note_clock(clock)
        return Rows(u, v, insert, exact)

    def _is_at_start(self) -> bool:
        window = self._mis._window_clock()
        return window is not None and window[1] == -math.inf

    def _refuse_other_units(self, first: float, last: float, are_dates: bool) -> None:
        """Refuse times whose unit is unlikely to be that of the span."""
        if are_dates and self._has_unit is False and self._is_at_start():
            raise ValueError("the times are dates, so the span needs a unit, as in `span='30m'`")
        if are_dates or not self._has_unit:
            return
        look_like_dates = looks_like_a_date(first) and looks_like_a_date(last)  # as seconds may, later on
        if last >= YEAR_5000 or (look_like_dates and self._is_text and self._is_at_start()):
            raise ValueError(
                f"against a span with a unit, the time {last:.15g} would count as seconds; give the times as "
                "dates, or `span=` as a plain number in their own unit"
            )

    def _note_clock(self, clock: str) -> None:
        """Remember the kind of time, for the command too, and refuse to mix dates with and without a zone."""
        job = self._mis._job
        if "dated" not in job or self._is_at_start():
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
        return cls._around(_set_in(path, file.read(path), None, key), None)

    @classmethod
    def _around(cls, mis: _Set, span: _Span | None) -> Self:
        """Return a window on this set. Without a span, it goes on with the one that the set has."""
        if span is not None:
            return cls(mis, span)
        self = cls.__new__(cls)
        self._mis = mis
        return self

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

        def resumed(saved: Snapshot) -> _Set:
            return cls._around(_set_in(path, saved, span, key), span).mis

        return cls._around(Persistent._living_in(path, new, resumed), span)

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
