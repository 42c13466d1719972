"""Rows as callers pass them, as a table of numbers."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.columns import columns_of
from .._support.numbers import real_number

MAX_WIDTH = 65_536
_LARGEST = 1e150  # so that squares are finite


class RowError(ValueError):
    """A fault in one row. The command words it with the file and the line."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(row, cause)
        self.row, self.cause = int(row), cause

    def __str__(self) -> str:
        return f"row {self.row}: {self.cause}"


class Table(NamedTuple):
    numbers: NDArray[Any]  # finite, in two dimensions
    names: list[str]  # of a frame's columns


def refuse_any(faulty: Any, cause: str) -> None:
    if faulty.any():
        raise RowError(int(faulty.argmax()), cause)


def is_tame(table: NDArray[Any]) -> bool:
    return float(table.min(initial=0)) > -_LARGEST and float(table.max(initial=0)) < _LARGEST


def _numbers(row: int, cells: Any) -> list[float]:
    try:
        return [real_number(cell, "each cell") for cell in (cells if np.ndim(cells) else [cells])]
    except (TypeError, ValueError):
        raise RowError(row, "a value is missing, or is no number") from None


def _one_by_one(rows: Any) -> NDArray[Any]:
    """For rows that NumPy did not take as a table: they are objects, or one of them is faulty."""
    table = []
    for i, row in enumerate(rows):
        array = np.asarray(row) if hasattr(row, "__array__") else None
        table.append(array if array is not None and array.dtype.kind in "biuf" else _numbers(i, row))
        if np.shape(table[i]) != np.shape(table[0]):
            raise RowError(
                i, f"it has {np.size(table[i])} numbers, but the first row has {np.size(table[0])}"
            )
    return np.array(table)


def _as_array(given: Any) -> NDArray[Any]:
    if isinstance(given, np.ndarray) and type(given) is not np.ndarray and np.ma.is_masked(given):
        given = np.ma.filled(given.astype(float), np.nan)
    try:
        array = np.asarray(given)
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


def table_of(given: Any) -> Table:
    if isinstance(given, Table):
        return given
    columns = columns_of(given)
    names = [str(getattr(column, "name", "")) for column in columns or []]
    table = np.column_stack([_as_array(column) for column in columns]) if columns else _as_array(given)
    if table.ndim == 1:
        table = table[:, None]
    if table.ndim != 2 or (len(table) and not 0 < table.shape[1] <= MAX_WIDTH):
        raise ValueError(f"rows must have from 1 to {MAX_WIDTH:,} numbers each, not the shape {table.shape}")
    if table.dtype.kind == "f" and not is_tame(table):
        refuse_any(~np.isfinite(table).all(axis=1), "a value is missing or infinite")
        refuse_any((np.abs(table) >= _LARGEST).any(axis=1), f"a value is beyond ±{_LARGEST:g}")
    return Table(table, names)
