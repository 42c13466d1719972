"""Times as callers pass them: numbers, datetimes of any library, or text. All are read exactly."""

import math
import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .columns import column, series_of
from .exact import Exact, split, unrounded_array
from .missing import is_absent
from .numbers import real_number
from .spans import parsed_span
from .words import RowError, refuse_any, shown

NUMBERS, UNZONED, ZONED = "plain numbers", "times without a zone", "times with a zone"  # the clocks
NANOSECONDS = 10**9  # in a second
_EPOCHS = {UNZONED: datetime(1970, 1, 1), ZONED: datetime(1970, 1, 1, tzinfo=UTC)}
_MICROSECOND = timedelta(microseconds=1)
_BEYOND_MICROSECONDS = re.compile(r"[.,][0-9]{6}([0-9]{1,3})")
_PLAIN_ISO = (
    r"(?:1[7-9]|2[01])[0-9]{2}-[0-9]{2}-[0-9]{2}(?:[T ][0-9]{2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]{1,9})?)?)?"
)
_LONG_NUMBER = re.compile(r"\s*[0-9]{8}[0-9.,]+\s*")  # Python takes 1701011200123 as a time in the year 1701
_ZONE = re.compile(r":[0-9.]+(Z|[+-][0-9]{2}:[0-9]{2})$")
_FEW_TEXTS = 100  # up to which reading them one by one is quick enough
_MISSING = "the time is missing"

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:n]: i for i, name in enumerate(_MONTH_NAMES.split(), 1) for n in (3, 9)} | {"sept": 9}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_CLOCK = (
    r"(?:(?:,? +|T|:)(?P<hour>[0-9]{1,2})(?P<rest>:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?) ?(?P<half>[ap]m)?"
    r" ?(?P<zone>Z|UTC|GMT|[+-][0-9]{2}(?::?[0-9]{2})?)?)?"
)
_CLEAR_DATES = [  # that can be read in only one way
    r"(?P<year>[0-9]{4})(?P<mark>[-/:.])(?P<month>[0-9]{1,2}|[a-z]{3})(?P=mark)(?P<day>[0-9]{1,2})",
    r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>[a-z]{3,9})[.,]?[-/ ]?(?P<year>[0-9]{4})",
    r"(?P<month>[a-z]{3,9})\.? (?P<day>[0-9]{1,2})(?:st|nd|rd|th)?,? (?P<year>[0-9]{4})",
]
_CLEAR_TIMES = [re.compile(_WEEKDAY + form + _CLOCK, re.IGNORECASE) for form in _CLEAR_DATES]


class Times(NamedTuple):
    numbers: Exact  # plain numbers as they came, and other times in nanoseconds since 1970
    clock: str


def span_of(given: Any) -> Fraction:
    """Return the length of a span. If the span has a unit, the length is in seconds."""
    if isinstance(given, str):
        try:
            return parsed_span(given)[0]
        except ValueError as error:
            raise ValueError(f"within {error}") from None
    given = given.to_timedelta64() if hasattr(given, "to_timedelta64") else given
    if isinstance(given, Fraction):
        length = given
    elif isinstance(given, timedelta):
        length = Fraction(given // _MICROSECOND, 10**6)
    elif isinstance(given, np.timedelta64):
        if np.datetime_data(given.dtype)[0] in ("Y", "M", "generic"):
            raise ValueError(f"within must have a fixed length, such as 30 days, unlike {given!r}")
        length = Fraction(int(given.view(np.int64)) * _tick(given.dtype), NANOSECONDS)
    elif isinstance(given, bool) or not math.isfinite(real_number(given, "within")):
        length = Fraction(0)
    else:
        length = Fraction(int(given)) if isinstance(given, int | np.integer) else Fraction(str(float(given)))
    if not 0 < length < 1e140:
        raise ValueError(f"within must be a positive span of time, not {given!r}")
    return length


def in_seconds(nanoseconds: Exact) -> Exact:
    whole = np.floor(nanoseconds.values / NANOSECONDS)
    high = np.round(whole / 2**20) * 2**20  # in two parts, each of which times 10^9 is an exact float
    fraction = (
        nanoseconds.values - high * NANOSECONDS - (whole - high) * NANOSECONDS
    ) + nanoseconds.all_rests()
    seconds = whole + fraction / NANOSECONDS
    return Exact(seconds, (whole - seconds) + fraction / NANOSECONDS)


def _tick(dtype: np.dtype[Any]) -> int:
    """Return the nanoseconds in one step of a NumPy time."""
    unit, count = np.datetime_data(dtype)
    return int(np.timedelta64(count, unit) // np.timedelta64(1, "ns"))  # type: ignore[call-overload]


def _of_array(array: NDArray[Any], clock: str) -> Times:
    refuse_any(np.isnat(array), _MISSING)
    unit = np.datetime_data(array.dtype)[0]
    if unit in ("Y", "M", "ps", "fs", "as", "generic"):
        array = array.astype(f"{array.dtype.kind}8[{'D' if unit in 'YM' else 'ns'}]")
    ticks, tick = array.astype(np.int64), _tick(array.dtype)
    fits = np.abs(ticks).max(initial=0) < 2**63 // tick
    return Times(split((ticks if fits else ticks.astype(object)) * tick, "a time"), clock)


def iso_text(text: str) -> str:
    """Rewrite in ISO form a date that has its year first or its month by name. Other text is unchanged."""
    parts = next(filter(None, (form.fullmatch(text) for form in _CLEAR_TIMES)), None)
    month = parts and (
        int(parts["month"]) if parts["month"].isdigit() else _MONTHS.get(parts["month"].lower())
    )
    if not parts or not month:
        return text
    day = f"{parts['year']}-{month:02}-{int(parts['day']):02}"
    if not parts["hour"]:
        return day
    hour = int(parts["hour"])
    if parts["half"] and hour <= 12:
        hour = hour % 12 + (12 if parts["half"].lower() == "pm" else 0)
    zone = parts["zone"] or ""
    return f"{day}T{hour:02}{parts['rest']}{'Z' if zone.isalpha() else zone}"


def parsed_time(text: str) -> datetime:
    """Read a time that is written in ISO form, or in another that has only one reading."""
    if not _LONG_NUMBER.fullmatch(text):
        with suppress(ValueError):
            return datetime.fromisoformat(text)
        with suppress(ValueError):
            return datetime.fromisoformat(iso_text(text.strip()))
    cause = f"{shown(text)} is no ISO time, such as 2024-01-31T08:00, nor another that has only one reading"
    raise ValueError(cause if text.strip() else _MISSING)


def _of_object(time: Any) -> tuple[Any, str]:
    """Return one time as a number, and its clock."""
    more = 0
    if isinstance(time, str):
        digits = len(time) > 22 and _BEYOND_MICROSECONDS.search(time)
        more = int(digits[1].ljust(3, "0")) if digits else 0
        time = parsed_time(time)
    elif is_absent(time):
        raise ValueError(_MISSING)
    if isinstance(time, datetime):
        clock = UNZONED if time.utcoffset() is None else ZONED
        microseconds = datetime.__sub__(time, _EPOCHS[clock]) // _MICROSECOND
        return 1000 * microseconds + getattr(time, "nanosecond", more), clock
    if isinstance(time, date):
        return _of_object(datetime(time.year, time.month, time.day))
    if isinstance(time, np.datetime64):
        value, rest = _of_array(np.array([time]), UNZONED).numbers
        return int(value[0]) + (0 if rest is None else int(rest[0])), UNZONED
    real_number(time, "a time that is no datetime or text")
    return time, NUMBERS


def _of_plain_text(times: list[Any]) -> Times | None:
    """Read the commonest forms of ISO text with NumPy, which is far faster. Return None for any other."""
    if not times or set(map(type, times)) != {str}:
        return None
    zone = found[1] if (found := _ZONE.search(times[0])) else ""
    text = "\n".join(times) + "\n"
    if not re.fullmatch(rf"(?:{_PLAIN_ISO}{re.escape(zone)}\n)*+", text) or text.count("\n") != len(times):
        return None
    try:
        offset = datetime.fromisoformat(times[0]).utcoffset() or timedelta()
        local = np.array(text.split(f"{zone}\n")[:-1], "M8[ns]")
        return _of_array(local - np.timedelta64(offset), ZONED if zone else UNZONED)
    except ValueError:
        return None


def _of_objects(times: list[Any]) -> Times:
    if len(times) > _FEW_TEXTS and (plain := _of_plain_text(times)):
        return plain
    numbers: list[Any] = []
    first = NUMBERS
    try:
        for time in times:
            number, clock = _of_object(time)
            if numbers and clock != first:
                raise ValueError(f"{first} and {clock} are mixed")
            numbers.append(number)
            first = clock
    except (TypeError, ValueError) as error:
        raise RowError(len(numbers), str(error)) from None
    return Times(split(unrounded_array(numbers), "a time"), first)


def times_in(given: Any, name: str) -> Times:
    """Read one column of times. Raises RowError for one that is missing, or of another kind than the rest."""
    series = series_of(given, name)
    if series is not None:
        refuse_any(series.is_null().to_numpy(), _MISSING)
        if getattr(series.dtype, "time_zone", None):
            return _of_array(series.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy(), ZONED)
        given = series.to_numpy()
    given = column(given, name)
    kind = given.dtype.kind if isinstance(given, np.ndarray) else "O"
    if kind == "M":
        return _of_array(given, UNZONED)
    if kind == "m":
        raise TypeError(f"{name} must be times or numbers, not durations; give them in seconds")
    if kind in "iuf":
        times = Times(split(given, name), NUMBERS)
    else:
        times = _of_objects(given.tolist() if isinstance(given, np.ndarray) else list(given))
    refuse_any(~(np.abs(times.numbers.values) < 1e150), f"{_MISSING} or infinite")
    return times
