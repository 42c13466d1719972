"""Gives rows what they need to go into another format: distinct names, types and a geometry."""

import re
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

from .._support.names import GEOMETRIES, LATITUDES, LONGITUDES, angle_named, word
from .._support.words import RowError
from .cells import is_gap, numbers_of
from .geometry import DEGREES
from .sheet import Dialect
from .source import InputError
from .text.values import exact_number
from .writing import Chosen, Rows, geometry_of, names_of

_UNTYPED = ("text", "npy")  # formats whose cells are all text
# These match only sure numbers. Neither the code 007, the phone number +4912 nor the hash 12e4 is one.
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_FRACTION = re.compile(r"-?(0|[1-9][0-9]*+|(?=\.[0-9]))(\.[0-9]*+([eE][+-]?[0-9]{1,3})?|[eE][+-][0-9]{1,3})")


def unused(name: str, names: Sequence[str]) -> str:
    """Return the name, with a number if that is needed to tell it from the others."""
    candidates = (name if i == 1 else f"{name}_{i}" for i in count(1))
    return next(candidate for candidate in candidates if candidate not in names)


def typed(chosen: Chosen, rows: Rows) -> tuple[list[str], Rows]:
    """Return a distinct name for each column, and the rows with their added cells.

    A column of a text table becomes numbers if it has only those.
    """
    names = names_of(chosen.dialects)
    is_untyped = any(dialect.kind in _UNTYPED for dialect in chosen.dialects)
    if is_untyped or not names:
        held = list(rows)
        names = names or [""] * max(map(len, held), default=0)
        columns = [[row[i] if i < len(row) else None for row in held] for i in range(len(names))]
        rows = map(list, zip(*(map(_with_numbers, columns) if is_untyped else columns), strict=True))
    if chosen.added:
        rows = ([*row, *more] for row, more in zip(rows, chosen.added_cells(), strict=True))
    distinct: list[str] = []
    for position, name in enumerate([*names, *chosen.added], 1):
        distinct.append(unused(name or str(position), distinct))
    return distinct, rows


def _with_numbers(cells: list[Any]) -> list[Any]:
    """Turn a column's texts into numbers if all of them surely are numbers, and none would be rounded."""
    texts = {cell for cell in cells if isinstance(cell, str) and not is_gap(cell)}
    fractions = {text for text in texts if not _INTEGER.fullmatch(text)}
    largest = 2**53 if fractions else 2**63 - 1
    is_numeric = (
        texts
        and all(_FRACTION.fullmatch(text) and type(exact_number(text)) is float for text in fractions)
        and all(abs(int(text)) <= largest for text in texts - fractions)
    )
    if not is_numeric:
        return [None if cell == "" else cell for cell in cells]
    number = float if fractions else int
    return [cell if not isinstance(cell, str) else number(cell) if cell in texts else None for cell in cells]


def places_of(path: str, dialects: Sequence[Dialect]) -> tuple[list[int], str]:
    """Return the column of geometries or the two of coordinates, and their system if it is known."""
    names, (geometry, crs) = names_of(dialects), geometry_of(dialects)
    if len({bool(dialect.geometry) for dialect in dialects}) > 1:
        raise InputError(f"{path}: only some of the files have a geometry; write a .csv or .tsv")
    if geometry:
        return [names.index(geometry)], crs

    def having(meaning: Callable[[str], str | None], *wanted: str) -> list[int]:
        return [i for i, name in enumerate(names) if meaning(name) in wanted]

    for xs, ys, crs in [
        (having(word, *LONGITUDES), having(word, *LATITUDES), DEGREES),
        (having(angle_named, "longitude"), having(angle_named, "latitude"), DEGREES),
        (having(word, "x", "easting"), having(word, "y", "northing"), ""),
    ]:
        if len(xs) == len(ys) == 1:
            return xs + ys, crs
    if len(shapes := having(word, *GEOMETRIES)) == 1:
        return shapes, ""
    raise InputError(f"{path}: this format needs one column `geometry`, or one pair such as `lon` and `lat`")


def located(path: str, chosen: Chosen) -> tuple[dict[str, list[Any]], list[Any], str]:
    """Return the columns apart from the geometry, the geometry of each row, and its system."""
    places, crs = places_of(path, chosen.dialects)
    names, rows = typed(chosen, chosen.records(shape=lambda cell: cell))
    columns = columns_of(names, rows)
    if len(places) == 1:
        shapes = columns.pop(names[places[0]])
        stated = {
            srid[1] for cell in shapes if isinstance(cell, str) and (srid := re.match(r"SRID=(\d+);", cell))
        }
        return columns, shapes, f"EPSG:{stated.pop()}" if len(stated) == 1 else crs
    try:
        xs, ys = (
            numbers_of(columns[names[i]], f"column {names[i]!r}").astype(float).tolist() for i in places
        )
    except RowError as error:
        raise InputError(f"{path}: {error.cause}") from None
    points = [
        None if is_gap(x) or is_gap(y) else {"type": "Point", "coordinates": [x, y]}
        for x, y in zip(xs, ys, strict=True)
    ]
    return columns, points, crs


def columns_of(names: list[str], rows: Rows) -> dict[str, list[Any]]:
    held = list(rows)
    return {name: [row[i] for row in held] for i, name in enumerate(names)}
