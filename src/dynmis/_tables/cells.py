"""Turns a column of any format into what its role needs. Faults are RowErrors, and gaps are masks."""

import json
import math
import re
import struct
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.exact import split, unrounded_array
from .._support.times import in_seconds, times_in
from .._support.types import Floats, Mask
from .._support.words import RowError, shown
from .sheet import TEXT, Column
from .text.values import NUMBER, Numbers, is_date, is_missing

_PARTIAL_DATE = re.compile(r"[0-9]{4}(-[0-9]{2}){0,2}")
_WKT_POINT = re.compile(
    r"(?i)\s*(?:SRID=([0-9]+);)?\s*POINT\s*(?:ZM?|M)?\s*(?:EMPTY|\(\s*(\S+)\s+([^\s)]+)[^)]*\))\s*"
)


def objects(cells: Any) -> NDArray[np.object_]:
    return np.fromiter(cells, object, len(cells))


def packed(cells: list[Any], how: str) -> Column:
    """Python's numbers, or lists of them, as an array, which takes a fraction of the room."""
    kinds = set(map(type, cells))
    if how != TEXT and (kinds <= {int, float} or (kinds == {list} and len(set(map(len, cells))) == 1)):
        try:
            array = unrounded_array(cells)
        except ValueError:
            return cells
        if array.dtype.kind in "biuf" and array.ndim < 3 and array.size:
            return array
    return cells


def joined(parts: list[Column]) -> Column:
    """It empties `parts` as it goes, so that a large column is never held twice."""
    parts[:] = [part for part in parts if len(part)]
    arrays = [part for part in parts if isinstance(part, np.ndarray)]
    if not parts or len(arrays) < len(parts) or len({(part.dtype, part.shape[1:]) for part in arrays}) > 1:
        return [cell for part in parts for cell in (part if isinstance(part, list) else _listed(part))]
    whole = np.empty((sum(map(len, parts)), *arrays[0].shape[1:]), arrays[0].dtype)
    del arrays
    end = len(whole)
    while parts:
        part = parts.pop()
        whole[end - len(part) : end], end = part, end - len(part)
    return whole


def _listed(column: Column) -> list[Any]:
    if isinstance(column, list):
        return column
    return column.tolist() if column.ndim == 1 and column.dtype.kind != "M" else list(column)


def _each(cells: list[Any], convert: Callable[[Any], Any]) -> list[Any]:
    found: list[Any] = []
    try:
        for cell in cells:
            found.append(convert(cell))
    except (ValueError, struct.error) as error:
        raise RowError(len(found), str(error)) from None
    return found


def is_gap(cell: Any) -> bool:
    if isinstance(cell, str):
        return is_missing(cell.strip()) or cell == "NaT"
    return cell is None or (isinstance(cell, float | np.floating | np.datetime64) and bool(cell != cell))


def gaps_in(column: Column) -> Mask:
    if isinstance(column, np.ndarray) and column.dtype != object:
        gaps: Mask = column != column
        return gaps.all(axis=1) if gaps.ndim > 1 else gaps  # type: ignore[return-value]
    return np.fromiter(map(is_gap, column), bool, len(column))


def text_of(cell: Any) -> str:
    """A cell as it would stand in a text table."""
    if isinstance(cell, str) or cell is None:
        return cell or ""
    if isinstance(cell, bytes):
        try:
            return cell.decode()
        except UnicodeError:
            return cell.hex()
    if isinstance(cell, bool | list | dict):
        return json.dumps(cell, ensure_ascii=False, default=text_of)
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0") if cell == cell else ""
    return str(cell)


def labels_of(column: Column) -> NDArray[np.object_]:
    """Return the cells as text. A missing cell gives an empty string."""
    cells = _listed(column)
    return objects(cells if set(map(type, cells)) == {str} else list(map(text_of, cells)))


def numbers_of(column: Column, title: str) -> NDArray[Any]:
    """A missing one is NaN. If a float would round any, they are objects."""
    if isinstance(column, np.ndarray) and column.ndim == 1 and column.dtype.kind in "biufO":
        return column
    cells = _listed(column)
    parser = Numbers(title, [cell for cell in cells[:1000] if isinstance(cell, str)])

    def number(cell: Any) -> Any:
        if isinstance(cell, str) and parser.is_ambiguous(cell):
            raise ValueError(f"other rows have decimal commas, so {shown(cell)} is ambiguous")
        if isinstance(cell, int | float | Decimal):
            return cell
        return math.nan if cell is None else parser.parse(text_of(cell))

    return unrounded_array(_each(cells, number))


def times_of(column: Column, title: str) -> NDArray[Any]:
    """Numbers, or dates as the library takes them."""
    if isinstance(column, np.ndarray):
        return column
    first = next((cell for cell in column if not is_gap(cell)), 0)
    is_dated = isinstance(first, date) or (isinstance(first, str) and not NUMBER.fullmatch(first.strip()))
    return objects(column) if is_dated else numbers_of(column, title)


def ranks_of(column: Column, title: str) -> Floats:
    """Numbers, or dates in seconds, each with its rest. A year, a month or a range counts from its start."""
    cells = [] if isinstance(column, np.ndarray) else column
    if getattr(column, "dtype", np.dtype(float)).kind == "M" or any(map(_is_dated, cells)):
        rows = np.flatnonzero(~gaps_in(column))
        times = (
            column[rows] if isinstance(column, np.ndarray) else _as_moments([text_of(cells[i]) for i in rows])
        )
        ranks = np.full((len(column), 2), np.nan)
        try:
            ranks[rows] = np.column_stack(list(in_seconds(times_in(times, title).numbers)))  # type: ignore[arg-type]
        except RowError as error:
            raise RowError(rows[error.row], error.cause) from None
        return ranks
    exact = split(numbers_of(column, title), title)
    return np.column_stack([exact.values, exact.all_rests()])


def _is_dated(cell: Any) -> bool:
    return isinstance(cell, date) or (
        isinstance(cell, str) and (is_date(cell) or bool(re.match(r"[0-9]{4}/[0-9]{4}$", cell)))
    )


def _as_moments(texts: list[str]) -> list[str]:
    starts = [text.strip().partition("/")[0] if _is_dated(text) else text.strip() for text in texts]
    timed = next((text for text in starts if not _PARTIAL_DATE.fullmatch(text)), "")
    midnight = "T00:00Z" if re.search(r"(Z|UTC|:[0-9.]+[+-][0-9:]+)$", timed) else "T00:00"
    return [(text + "-01-01")[:10] + midnight if _PARTIAL_DATE.fullmatch(text) else text for text in starts]


def _vector(cell: Any) -> Any:
    if not isinstance(cell, str):
        if np.ndim(cell) == 0 and not is_gap(cell):
            raise ValueError(f"{shown(cell)} is no vector; give all columns, as in `columns=FIRST..LAST`")
        return cell if np.ndim(cell) and len(cell) else None
    if is_gap(cell) or cell.replace(" ", "") == "[]":
        return None
    if re.fullmatch("[01]+", cell):
        return np.frombuffer(cell.encode(), np.uint8) == ord("1")
    if "..." in cell:
        raise ValueError("the vector was cut short with ... when it was written, as NumPy prints long arrays")
    try:
        vector = np.array(cell.strip().strip("[](){}").replace(",", " ").split(), float)
    except ValueError:
        raise ValueError(f"{shown(cell)} is not a list of numbers") from None
    return vector if len(vector) > 1 else _vector(float(vector[0]))


def vectors_of(column: Column) -> NDArray[Any]:
    """A table, or else an array of vectors in which a missing one is None."""
    return (
        column
        if isinstance(column, np.ndarray) and column.ndim == 2
        else objects(_each(_listed(column), _vector))
    )


def _point(cell: Any, systems: set[str]) -> tuple[Any, Any]:
    kind: Any = "no geometry"
    match cell:
        case {"type": "Point", "coordinates": [int() | float() as x, int() | float() as y, *_]} | {
            "x": x,
            "y": y,
        }:
            return x, y
        case {"type": "Point", "coordinates": []}:
            return math.nan, math.nan
        case {"type": "Point", "coordinates": [x, y, *_]} if is_gap(x) or is_gap(y):
            return math.nan, math.nan
        case {"type": "Point"}:
            raise ValueError("the coordinates of the point are not numbers")
        case {"type": name}:
            kind = f"a geometry of type {shown(name)}"
        case bytes() if len(cell) > 4:  # WKB: the byte order, the type, perhaps an SRID, and the numbers
            order = "<" if cell[0] else ">"
            (code,) = struct.unpack_from(f"{order}I", cell, 1)
            if (code & 0xFFFF) % 1000 == 1:
                systems.update(f"EPSG:{n}" for n in struct.unpack_from(f"{order}{code >> 29 & 1}I", cell, 5))
                return struct.unpack_from(f"{order}2d", cell, 9 if code >> 29 & 1 else 5)
            kind = "a line, a polygon or a collection"
        case str() if parts := _WKT_POINT.fullmatch(cell):
            systems.update([f"EPSG:{parts[1]}"] if parts[1] else [])
            return float(parts[2] or "nan"), float(parts[3] or "nan")
        case str() if not is_gap(cell):
            kind = shown(cell)
        case _ if is_gap(cell):
            return math.nan, math.nan
    raise ValueError(f"it is {kind}, and only points can be measured; give their centroids, or `columns=`")


def points_of(column: Column) -> tuple[Floats, str | None]:
    """The x and y of GeoJSON, WKB or WKT points, and the coordinate system that they name, if any."""
    systems: set[str] = set()
    points = np.array(_each(_listed(column), lambda cell: _point(cell, systems)), np.float64).reshape(-1, 2)
    if len(systems) > 1:
        raise RowError(0, f"the points are in several coordinate systems: {', '.join(sorted(systems))}")
    return points, next(iter(systems), None)
