"""Collections, arrays, and the series and frames of pandas, polars and Arrow, as plain columns."""

import sys
from collections.abc import Iterable, Mapping, Set
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .exact import Exact, split, unrounded_array

_TABLE_LIBRARIES = ("pandas", "geopandas", "polars", "pyarrow", "modin", "cudf", "narwhals")
# The attributes that tell a table of polars, Arrow or datasets, pandas, GeoPandas, and a sheet of our own
_MARKS_OF_TABLES = ("collect_schema", "column_names", "iterrows", "crs", "vector_columns")
_BOOLEANS = (bool, np.bool_)


class Columns(list[Any]):
    """Some series of one table. They count as a frame."""


def _is_tabular(values: Any) -> bool:
    """Return whether it is a frame or a series."""
    if type(values) in (list, np.ndarray, Columns):
        return type(values) is Columns
    return any(base.__module__.partition(".")[0] in _TABLE_LIBRARIES for base in type(values).__mro__)


def is_table(values: Any) -> bool:
    """Return whether it has named columns, as a frame, a Hugging Face dataset or an Arrow stream does."""
    if type(values) in (list, np.ndarray) or isinstance(values, tuple):  # a named tuple may have a `crs`
        return False
    if any(hasattr(type(values), name) for name in _MARKS_OF_TABLES):
        return not isinstance(values, Mapping)
    return hasattr(values, "__arrow_c_stream__") and (hasattr(values, "schema") or not _is_tabular(values))


def refuse_another_order(**arguments: Any) -> None:
    """Refuse pandas objects whose indexes have the same labels in different orders."""
    pandas = sys.modules.get("pandas")
    kinds = (pandas.Series, pandas.DataFrame) if pandas else ()
    indexes = [(name, given.index) for name, given in arguments.items() if isinstance(given, kinds)]
    for (first, labels), (name, index) in combinations(indexes, 2):
        if len(index) == len(labels) and not index.equals(labels) and index.isin(labels).all():
            raise ValueError(
                f"the index of `{name}=` has the labels of `{first}=` in another order; align it with "
                "`.loc[...]`, or pass `.to_numpy()` to go by position"
            )


def columns_of(values: Any) -> list[Any] | None:
    """Return a frame's columns, each with its own type, or None for anything else."""
    if isinstance(values, Columns):
        return values
    if not _is_tabular(values):
        return None
    import narwhals

    pandas, arrow = sys.modules.get("pandas"), sys.modules.get("pyarrow")
    if pandas and isinstance(values, pandas.DataFrame):  # whose columns may share a name
        return [column for _, column in values.items()]
    if arrow and isinstance(values, arrow.RecordBatch):
        values = arrow.Table.from_batches([values])
    frame = narwhals.from_native(values, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    return list(frame.iter_columns()) if isinstance(frame, narwhals.DataFrame) else None


def series_of(values: Any, name: str) -> Any:
    """Return a series of any library, or a frame of one column, as a Narwhals series, or else None."""
    if not _is_tabular(values):
        return None
    import narwhals

    if (columns := columns_of(values)) is not None:
        if len(columns) != 1:
            raise TypeError(f"{name} must be one column, not a frame of {len(columns)}")
        values = columns[0]
    pandas, arrow = sys.modules.get("pandas"), sys.modules.get("pyarrow")
    if arrow and isinstance(values, arrow.Array):
        values = arrow.chunked_array([values])
    elif pandas and isinstance(values, pandas.Index | pandas.api.extensions.ExtensionArray):
        values = pandas.Series(values.to_flat_index() if isinstance(values, pandas.Index) else values)
    series = narwhals.from_native(values, series_only=True, pass_through=True)
    return series if isinstance(series, narwhals.Series) else None


def _from_series(series: Any, name: str) -> Any:
    missing = series.is_null().to_numpy()
    if missing.any():
        raise ValueError(f"{name} has a missing value (NaN or null), at position {missing.argmax()}")
    if series.dtype.is_integer() or series.dtype.is_float():
        return series.to_numpy()
    values = series.to_list()
    if getattr(series.dtype, "time_unit", None) == "ns" and series.implementation.is_polars():
        exact = series.to_numpy()  # Python's times would lose the nanoseconds
        for i in np.flatnonzero(exact.view(np.int64) % 1000):
            values[i] = exact[i]
    return values


def column(values: Any, name: str) -> Any:
    """Return one column without missing values, as an array or as any iterable of Python objects."""
    if (series := series_of(values, name)) is not None:
        values = _from_series(series, name)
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


def cells_in(values: Any, name: str) -> list[Any]:
    """Return one column as a list. Missing values stay, so that the caller can name their rows."""
    if type(values) is list:
        return values
    if (series := series_of(values, name)) is not None:
        return series.to_list()  # type: ignore[no-any-return]
    if isinstance(values, Set | Mapping):
        raise TypeError(f"{name} must be a sequence, since its order matters, not a {type(values).__name__}")
    return list(values if getattr(values, "ndim", 1) == 2 else column(values, name))


def cells_at(cells: Any, positions: NDArray[np.integer]) -> Any:
    """Return a copy of the rows at these positions of a list or an array."""
    return (
        [cells[i] for i in positions.tolist()] if isinstance(cells, list) else cells.take(positions, axis=0)
    )


def is_mask(values: Any) -> bool:
    """Return whether this is a list, a tuple or an array of nothing but booleans."""
    if not (isinstance(values, list | tuple | np.ndarray) and len(values) and type(values[0]) in _BOOLEANS):
        return False
    return all(type(value) in _BOOLEANS for value in values)


def labels_in(values: Any, name: str, booleans: bool = False) -> Any:
    """Return a column of labels, as an array of integers or as any iterable of Python objects.

    A mask would name only 0 and 1, so it is refused unless `booleans` allows it.
    """
    values = column(values, name)
    if not booleans and is_mask(values):
        raise TypeError(
            f"{name} must be labels, not a mask of booleans; np.flatnonzero(mask) gives its positions"
        )
    if not isinstance(values, np.ndarray) or values.dtype.kind in "iumMV":  # tolist makes times integers
        return values
    if values.dtype.kind == "f" and (np.abs(values) >= 2 ** (np.finfo(values.dtype).nmant + 1)).any():
        raise ValueError(
            f"{name} holds floats too large to tell ids apart; NumPy makes those of int64 and uint64 "
            "together, so convert both to one type first"
        )
    return values.tolist()


def exact_numbers_in(values: Any, name: str) -> Exact:
    if isinstance(values, Exact):
        return values
    if isinstance(values, Mapping | Set):
        raise TypeError(f"{name} must be numbers in order, not a {type(values).__name__}")
    values = column(values, name)
    array = unrounded_array(values if isinstance(values, np.ndarray) else list(values))
    if array.ndim != 1 or array.dtype.kind not in "biufO":
        raise TypeError(f"{name} must be numbers, not {array.dtype.name} of shape {array.shape}")
    return split(array, f"each of {name}")


def numbers_in(values: Any, name: str) -> NDArray[np.float64]:
    return exact_numbers_in(values, name).values
