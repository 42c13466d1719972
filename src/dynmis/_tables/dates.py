"""Columns of times, and columns by which rows are ranked."""

import re
from contextlib import suppress
from datetime import date
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.exact import Exact, split
from .._support.times import NUMBERS, Times, in_seconds, iso_text, parsed_time, times_in
from .._support.types import Floats
from .._support.words import RowError, shown
from .cells import each, gaps_in, is_gap, listed, numbers_of, objects, text_of
from .sheet import Column
from .text.values import DATE_UNITS, is_date, is_number, moment_of

_PARTIAL_DATE = re.compile(r"[0-9]{4}(-[0-9]{2}){0,2}")
_ISO_RANGE = re.compile(r"[0-9]{4}(/[0-9]{4}$|-[0-9W][^/]*/)")  # 2019/2020, or 2019-05-01/03
_IN_TWO_WAYS = re.compile(r"\s*[0-9]{1,2}[-./][0-9]{1,2}[-./][0-9]{2}")
_ENDS_WITH_A_ZONE = re.compile(r"(Z|UTC|:[0-9.]+[+-][0-9:]+)$")


def times_of(column: Column, title: str, dates: str | None = None) -> NDArray[Any]:
    """Return numbers, or times as the library takes them. `dates` is their form, if the user gave it."""
    if isinstance(column, np.ndarray) and (column.dtype.kind in "Mm" or not dates):
        return column
    if dates:
        return objects(each(column, partial(_moment, dates)))
    row, first = _first_value(column)
    if not isinstance(first, str) or is_number(first.strip()):
        return objects(column) if isinstance(first, date) else numbers_of(column, title)
    try:
        parsed_time(_starts([first])[0])
    except ValueError:
        cause = "can be read in two ways" if _IN_TWO_WAYS.match(first) else "is no time in a usual form"
        raise RowError(row, f"{shown(first)} {cause}; give its form, as in `dates='%d/%m/%Y'`") from None
    return objects(column)


def _first_value(column: Column) -> tuple[int, Any]:
    return next(((row, cell) for row, cell in enumerate(column) if not is_gap(cell)), (0, None))


def _moment(dates: str, cell: Any) -> Any:
    if is_gap(cell):
        return None
    return cell if isinstance(cell, date) else moment_of(text_of(cell), dates)


def ranks_of(column: Column, title: str, dates: str | None = None) -> Floats:
    """Return numbers, or dates in seconds, each with its rest.

    A year, a month or a range counts from its start. `dates` applies if the first cell is written so.
    """
    if dates and dates not in DATE_UNITS and _has_form(_first_value(column)[1], dates):
        column = listed(times_of(column, title, dates))
    if isinstance(column, np.ndarray) and column.dtype.kind == "m":
        column = column / np.timedelta64(1, "s")
    is_dated = column.dtype.kind == "M" if isinstance(column, np.ndarray) else any(map(_is_dated, column))
    if not is_dated:
        if isinstance(column, list) and _IN_TWO_WAYS.match(text_of(_first_value(column)[1])):
            times_of(column, title)  # which refuses it, and names the option
        exact = split(numbers_of(column, title), title)
    else:
        exact = seconds_of(column, title).numbers
    return np.column_stack([exact.values, exact.all_rests()])


def seconds_of(column: Column, title: str) -> Times:
    """Return dates as seconds since 1970, and numbers as they are. A missing one is NaN."""
    rows = np.flatnonzero(~gaps_in(column))
    times = column[rows] if isinstance(column, np.ndarray) else _starts([text_of(column[i]) for i in rows])
    try:
        known, clock = times_in(times, title)
    except RowError as error:
        raise RowError(rows[error.row], error.cause) from None
    known = known if clock == NUMBERS else in_seconds(known)
    values, rests = np.full(len(column), np.nan), np.zeros(len(column))
    values[rows], rests[rows] = known.values, known.all_rests()
    return Times(Exact(values, rests if rests.any() else None), clock)


def _has_form(cell: Any, dates: str) -> bool:
    with suppress(ValueError):
        return _moment(dates, cell) is not None
    return False


def _is_dated(cell: Any) -> bool:
    return isinstance(cell, date) or (isinstance(cell, str) and bool(is_date(cell) or _ISO_RANGE.match(cell)))


def _starts(texts: list[str]) -> list[str]:
    """Return the first moment of each date, in ISO form. A bare date gets the zone of the others."""
    stripped = map(str.strip, texts)
    starts = [text.partition("/")[0] if _ISO_RANGE.match(text) else iso_text(text) for text in stripped]
    timed = next((text for text in starts if not _PARTIAL_DATE.fullmatch(text)), "")
    midnight = "T00:00Z" if _ENDS_WITH_A_ZONE.search(timed) else "T00:00"
    return [(text + "-01-01")[:10] + midnight if _PARTIAL_DATE.fullmatch(text) else text for text in starts]
