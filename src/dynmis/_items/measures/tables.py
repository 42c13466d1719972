"""Rows as callers pass them, as a table of numbers."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support.columns import columns_of
from ..._support.exact import Exact, split, split_number, unrounded_array
from ..._support.types import Floats
from ..._support.words import RowError, refuse_any, shown

MAX_WIDTH = 65_536  # numbers or bits in a row, which is far more than embeddings and fingerprints have
LARGEST = 1e150  # so that squares are finite


class Numbers(NamedTuple):
    values: NDArray[Any]  # finite, in two dimensions
    rests: Floats | None  # what rounding took from them, if anything
    names: list[str]  # of a frame's columns

    def columns(self, which: list[int]) -> "Numbers":
        rests = None if self.rests is None else self.rests[:, which]
        return Numbers(self.values[:, which], rests, [self.names[i] for i in which])

    def as_doubles(self) -> Floats:
        """Return the form that the compiled `Shapes` reads: the values, and then any rests."""
        values = self.values if self.rests is None else np.hstack([self.values, self.rests])
        return np.ascontiguousarray(values, np.float64)

    def require_width(self, width: int, meaning: str) -> None:
        if self.values.shape[1] != width and len(self.values):
            raise RowError(0, f"it has {self.values.shape[1]} numbers, but a row must be {meaning}")

    def is_reversed(self) -> NDArray[np.bool_]:
        """Return whether the second corner of each row lies before its first on any axis."""
        half = self.values.shape[1] // 2
        sides = self.values[:, half:] < self.values[:, :half]
        if self.rests is not None:
            sides = np.less(sum(part[:, half:] - part[:, :half] for part in (self.values, self.rests)), 0)
        return np.asarray(sides.any(axis=1))


def is_tame(table: NDArray[Any]) -> bool:
    return float(table.min(initial=0)) > -LARGEST and float(table.max(initial=0)) < LARGEST


def _row_of(row: int, cells: Any) -> Any:
    array = np.asarray(cells) if hasattr(cells, "__array__") else None
    if array is not None and array.dtype.kind in "biuf":
        return array
    try:
        numbers = list(cells) if np.ndim(cells) else [cells]
        pairs = [split_number(cell, "each cell") for cell in numbers]
    except (TypeError, ValueError):
        raise RowError(row, "a value is missing, or is no number") from None
    return numbers if any(rest for _, rest in pairs) else [value for value, _ in pairs]


def _one_by_one(rows: Any) -> NDArray[Any]:
    """Convert rows that NumPy did not take as a table, since they are objects or one is faulty."""
    table = []
    for i, row in enumerate(rows):
        table.append(_row_of(i, row))
        if np.shape(table[i]) != np.shape(table[0]):
            raise RowError(
                i, f"it has {np.size(table[i])} numbers, but the first row has {np.size(table[0])}"
            )
    return unrounded_array(table)


def _as_array(given: Any) -> NDArray[Any]:
    if isinstance(given, np.ndarray) and type(given) is not np.ndarray and np.ma.is_masked(given):
        given = np.ma.filled(given.astype(float), np.nan)
    try:
        array = unrounded_array(given)
    except ValueError:
        return _one_by_one(given)
    if array.ndim == 0:
        raise TypeError(
            f"rows must be a dense array, a frame or a list of rows, not a {type(given).__name__}"
        )
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind in "cmMV":
        raise TypeError(f"rows must hold real numbers, not {array.dtype.name}")
    return _one_by_one(array if array.dtype == object else given)


def _with_rests(array: NDArray[Any]) -> Exact:
    """Split numbers that a float64 might round. Narrower types stay as they are."""
    return (
        Exact(array) if array.dtype.itemsize < 8 or array.dtype == np.float64 else split(array, "each cell")
    )


def side_by_side(columns: list[Exact], names: list[str]) -> Numbers:
    """Join columns into a table. Raise RowError for a value that is not finite."""
    values, rests = columns[0]
    if len(columns) > 1:
        values = np.column_stack([column.values for column in columns])
        has_rests = any(column.rests is not None for column in columns)
        rests = np.column_stack([column.all_rests() for column in columns]) if has_rests else None
    if values.ndim == 1:
        values, rests = values[:, None], None if rests is None else rests[:, None]
    if values.ndim != 2 or (len(values) and not 0 < values.shape[1] <= MAX_WIDTH):
        raise ValueError(f"rows must have from 1 to {MAX_WIDTH:,} numbers each, not the shape {values.shape}")
    if values.dtype.kind == "f" and not is_tame(values):
        refuse_any(~np.isfinite(values).all(axis=1), "a value is missing or infinite")
        refuse_any((np.abs(values) >= LARGEST).any(axis=1), f"a value is beyond ±{LARGEST:g}")
    return Numbers(values, rests, names)


def numbers_of(given: Any) -> Numbers:
    if isinstance(given, Numbers):
        is_split = given.rests is not None  # and so checked; otherwise the values may be of any kind
        return given if is_split else side_by_side([_with_rests(_as_array(given.values))], given.names)
    if hasattr(given, "geom_type"):
        raise TypeError("these rows must be numbers, and not geometries")
    columns = columns_of(given)
    names = [str(getattr(column, "name", "")) for column in columns or []]
    if not columns:
        return side_by_side([_with_rests(_as_array(given))], names)
    return side_by_side(list(map(_column_of, columns, names)), names)


def _column_of(column: Any, name: str) -> Exact:
    try:
        return _with_rests(_as_array(column))
    except RowError as error:
        raise RowError(error.row, f"in the column {shown(name)}, {error.cause}") from None
