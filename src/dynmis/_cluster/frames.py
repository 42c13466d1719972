"""`thin(..., lazy=True)`: from Dask's series to a lazy mask."""

from functools import partial
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd

from .._items.batch import batch_of
from .._items.groups import factors_of
from .._items.measures.base import Measure, Rows
from .._support.words import RowError
from .parts import Loader, Part, Settings
from .plan import dropped_rows, task, verdicts_on


def _spelled(value: Any) -> str:
    """Equal values get one text, though parts may differ in their types."""
    if isinstance(value, tuple):
        return repr(list(map(_spelled, value)))
    return repr(int(value) if isinstance(value, float | bool) and value == int(value) else value)


def _part(measure: Measure, index: int, rows: Any, weights: Any, scores: Any, by: Any) -> Part:
    try:
        batch, form = batch_of(measure, None, rows, weights, scores, by)
    except RowError as error:
        raise ValueError(f"partition {index}, {error}") from None
    factors = None if by is None else factors_of(by, "by")
    groups = factors and np.array(list(map(_spelled, factors.listed())), object)[factors.codes].tolist()
    return Part(
        Rows(batch.rows, form.width), batch._replace(rows=None), groups, source=getattr(rows, "index", None)
    )


def _loader(measure: Measure, index: int, *columns: Any) -> Loader:
    return partial(_part, measure, index, *columns)


def _loaders(measure: Measure, rows: Any, **columns: Any) -> list[Any]:
    if not isinstance(rows, dd.Series | dd.DataFrame):
        return [task(partial(_loader, measure, 0, rows, None, None, columns.get("by")))]
    for name, column in columns.items():
        if column is not None and getattr(column, "npartitions", None) != rows.npartitions:
            raise ValueError(
                f"with `lazy=True`, `{name}=` must be a Dask series with the partitions of the rows"
            )
    given = [rows, *map(columns.get, ("weights", "scores", "by"))]
    pieces = [[None] * rows.npartitions if column is None else column.to_delayed() for column in given]
    return [task(_loader, measure, i, *some) for i, some in enumerate(zip(*pieces, strict=True))]


def _mask(load: Loader, dropped: pd.DataFrame, keep: str) -> pd.Series:
    part = load()
    return pd.Series(verdicts_on(part, dropped, keep).kept, part.source)


def lazy_mask(
    measure: Measure, recall: float, keep: str, seconds: float, rows: Any, avoid: Any, **columns: Any
) -> Any:
    if not isinstance(rows, dd.Series | dd.DataFrame):
        raise TypeError(f"`lazy=True` needs a Dask series or frame, not a {type(rows).__name__}")
    for name in ("one_of", "times", "radii", "progress"):
        if columns.pop(name) is not None:
            raise ValueError(f"`{name}=` does not go with `lazy=True`")
    loaders = _loaders(measure, rows, **columns)
    settings = Settings(measure, recall, keep, seconds, len(loaders), avoid is not None)
    obstacles = (
        [] if avoid is None else _loaders(measure, **(avoid if isinstance(avoid, dict) else {"rows": avoid}))
    )
    masks = [
        task(_mask, *both, keep)
        for both in zip(loaders, dropped_rows(loaders + obstacles, settings), strict=True)
    ]
    meta = pd.Series(np.empty(0, bool), rows._meta.index)
    return dd.from_delayed(masks, meta, rows.divisions if rows.known_divisions else None, verify_meta=False)
