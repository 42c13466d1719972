"""Collections, arrays, and the series and frames of pandas, polars and Arrow, as plain columns."""

import sys
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .numbers import real_number

_TABLE_LIBRARIES = ("pandas", "geopandas", "polars", "pyarrow", "modin", "cudf", "narwhals")


def _is_tabular(values: Any) -> bool:
    return any(base.__module__.partition(".")[0] in _TABLE_LIBRARIES for base in type(values).__mro__)


def columns_of(values: Any) -> list[Any] | None:
    """A frame's columns, each with its own type. None for anything else."""
    if not _is_tabular(values):
        return None
    import narwhals

    pandas, arrow = sys.modules.get("pandas"), sys.modules.get("pyarrow")
    if pandas and isinstance(values, pandas.DataFrame):  # whose columns may share a name
        return [column for _, column in values.items()]
    if arrow and isinstance(values, arrow.RecordBatch):
        return list(values.columns)
    frame = narwhals.from_native(values, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    return list(frame.iter_columns()) if isinstance(frame, narwhals.DataFrame) else None


def _from_series(values: Any, name: str) -> Any:
    import narwhals

    pandas, arrow = sys.modules.get("pandas"), sys.modules.get("pyarrow")
    if arrow and isinstance(values, arrow.Array):
        values = arrow.chunked_array([values])
    elif pandas and isinstance(values, pandas.Index | pandas.api.extensions.ExtensionArray):
        values = pandas.Series(values.to_flat_index() if isinstance(values, pandas.Index) else values)
    series = narwhals.from_native(values, series_only=True, pass_through=True)
    if not isinstance(series, narwhals.Series):
        return values
    missing = series.is_null().to_numpy()
    if missing.any():
        raise ValueError(f"{name} has a missing value (NaN or null), at position {missing.argmax()}")
    return series.to_numpy() if series.dtype.is_integer() or series.dtype.is_float() else series.to_list()


def column(values: Any, name: str) -> Any:
    """One column without missing values: an array, or else any iterable of Python objects."""
    columns = columns_of(values)
    if columns is not None:
        if len(columns) != 1:
            raise TypeError(f"{name} must be one column, not a frame of {len(columns)}")
        values = columns[0]
    if _is_tabular(values):
        values = _from_series(values, name)
    elif hasattr(values, "__array__") and not isinstance(values, Set):
        values = np.asanyarray(values)
    if isinstance(values, str | bytes) or not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        raise TypeError(f"{name} must be a collection, such as a list, not {values!r}")
    if isinstance(values, np.ndarray):
        if values.ndim != 1:
            raise ValueError(f"{name} must be one-dimensional, not of shape {values.shape}")
        if type(values) is not np.ndarray and np.ma.is_masked(values):  # np.ma is slow to import
            raise ValueError(f"{name} has masked values")
    return values


def labels_in(values: Any, name: str) -> Any:
    """Labels: an array of integers, or else any iterable of Python objects."""
    values = column(values, name)
    if not isinstance(values, np.ndarray) or values.dtype.kind in "iumMV":  # tolist makes times integers
        return values
    if values.dtype.kind == "f" and (np.abs(values) >= 2 ** (np.finfo(values.dtype).nmant + 1)).any():
        raise ValueError(
            f"{name} holds floats too large to tell ids apart; NumPy makes those of int64 and uint64 "
            "together, so convert both to one type first"
        )
    return values.tolist()


def numbers_in(values: Any, name: str) -> NDArray[np.float64]:
    if isinstance(values, Mapping | Set):
        raise TypeError(f"{name} must be numbers in order, not a {type(values).__name__}")
    values = column(values, name)
    array = np.asarray(values if isinstance(values, np.ndarray) else list(values))
    if array.ndim != 1 or array.dtype.kind not in "biufO":
        raise TypeError(f"{name} must be numbers, not {array.dtype.name} of shape {array.shape}")
    if array.dtype == object:
        return np.array([real_number(value, f"each of {name}") for value in array], np.float64)
    return np.ascontiguousarray(array, np.float64)
