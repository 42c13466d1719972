"""`thin(..., lazy=True)`: from a Dask series to a lazy mask.

The mask is an expression of the frame itself. Dask would align any other series with the frame by its index,
which may repeat. Its tasks are made only after Dask has optimized the frame, which may change the partitions.
"""

from functools import cached_property
from typing import Any, ClassVar
from uuid import uuid4

import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.dataframe.dask_expr import new_collection
from dask.dataframe.dask_expr._cumulative import CumulativeAggregations
from dask.dataframe.dask_expr._expr import Partitions, _DelayedExpr, are_co_aligned
from dask.dataframe.dask_expr.io._delayed import FromDelayed
from dask.task_spec import DataNode, Task, TaskRef

from .._items.batch import batch_of
from .._items.groups import factors_of
from .._items.measures.base import Measure
from .._support.words import RowError
from .parts import Settings, check_measure, part_of
from .plan import plan, verdicts_on
from .tasks import Columns, Graph

_ROLES = ("rows", "weights", "scores", "by")


def _spelled(value: Any) -> str:
    """Give equal values one text, though partitions may differ in their types."""
    if isinstance(value, tuple):
        return repr(list(map(_spelled, value)))
    return repr(int(value) if isinstance(value, float | bool) and value % 1 == 0 else value)


def _part(measure: Measure, index: int, name: str, rows: Any, weights: Any, scores: Any, by: Any) -> Columns:
    for role, column in zip(_ROLES, (rows, weights, scores, by), strict=True):
        if _is_pandas(column) and _is_pandas(rows) and not column.index.equals(rows.index):
            raise ValueError(f"{name}: `{role}=` has another index than the rows")
    try:
        batch = batch_of(measure, None, rows, weights=weights, scores=scores, by=by)[0]
    except RowError as error:
        raise ValueError(f"{name}, {error}") from None
    if by is None:
        return part_of(index, batch, None)
    factors = factors_of(by, "by")
    return part_of(
        index, batch, np.array(list(map(_spelled, factors.listed())), object)[factors.codes].tolist()
    )


def _mask(keep: str, index: Any, part: Columns, dropped: Columns) -> pd.Series:
    return pd.Series(verdicts_on(part, dropped, keep)["kept"], index)


def _is_pandas(given: Any) -> bool:
    return isinstance(given, pd.Series | pd.DataFrame)


def _is_lazy(given: Any) -> bool:
    return isinstance(given, dd.Series | dd.DataFrame)


class _Given:
    """Holds a value that Dask is not to look into. It would hash a large one at each step of optimizing."""

    def __init__(self, value: Any) -> None:
        self.value, self._token = value, uuid4().hex

    def __dask_tokenize__(self) -> str:
        return self._token


class _Aside(_DelayedExpr):  # type: ignore[misc]
    """Expressions that Dask computes, but does not look into when it aligns frames or moves filters.

    It holds the obstacles, which have partitions of their own. It holds the rows too: while something else
    uses them, Dask does not move `frame[mask]` before the frame's own filters, sorts or joins.
    """

    _parameters: ClassVar = ["frame", "rows", "weights", "scores", "by"]

    @cached_property
    def _name(self) -> str:
        return f"aside-{self.deterministic_token}"

    def __str__(self) -> str:
        return "Aside"

    def _layer(self) -> dict[Any, Any]:
        return {}


class _Mask(CumulativeAggregations):  # type: ignore[misc]
    """Like a running sum, it has the partitions of its frame, and each of them depends on others."""

    _parameters: ClassVar = ["frame", "weights", "scores", "by", "aside", "settings"]

    @cached_property
    def _meta(self) -> pd.Series:
        return pd.Series(np.empty(0, bool), self.frame._meta.index)

    def _lower(self) -> None:
        return None

    def _simplify_up(self, parent: Any, dependents: Any) -> Any:
        """Where some partitions are picked by number, stop Dask from merging small ones afterwards."""
        if not isinstance(parent, Partitions) or isinstance(self.frame, FromDelayed):
            return None
        columns = [column if column is None else _frozen(column) for column in self.operands[:4]]
        return parent.substitute(self, _Mask(*columns, *self.operands[4:]))

    def _layer(self) -> dict[Any, Any]:
        graph, count = Graph(self._name), self.frame.npartitions
        settings = self.settings.value._replace(parts=count, shares=count)
        parts: list[Any] = []
        for name, columns in ("", self.operands[:4]), (" of `avoid=`", self.aside.operands[1:]):
            for i, pieces in enumerate(_partitions(columns)):
                parts.append(graph.add(_part, settings.measure, len(parts), f"partition {i}{name}", *pieces))
        masks = {}
        for i, dropped in enumerate(plan(graph, parts, settings)):
            index = graph.add(getattr, TaskRef((self.frame._name, i)), "index")
            masks[self._name, i] = Task((self._name, i), _mask, settings.keep, index, parts[i], dropped)
        return graph.tasks | masks


def _frozen(column: Any) -> Any:
    partitions = new_collection(column).to_delayed(optimize_graph=False)
    return dd.from_delayed(partitions, column._meta, column.divisions, verify_meta=False)


def _partitions(columns: list[Any]) -> list[tuple[Any, ...]]:
    """Return, for each partition of the rows, a reference to that of each column."""
    if columns[0] is None:
        return []
    if isinstance(columns[0], _Given):
        return [tuple(column and DataNode(None, column.value) for column in columns)]
    if len({column.npartitions for column in columns if column is not None}) > 1:
        raise ValueError("with `lazy=True`, weights, scores and groups must have the partitions of the rows")
    return [
        tuple(None if column is None else TaskRef((column._name, i)) for column in columns)
        for i in range(columns[0].npartitions)
    ]


def _operands(given: dict[str, Any]) -> list[Any]:
    """Check that the columns line up with the rows, and return them in the order of `_ROLES`."""
    rows = given.get("rows")
    for role, column in given.items():
        if column is None:
            continue
        if role not in _ROLES:
            raise ValueError(f"`{role}=` does not go with `lazy=True`")
        if _is_lazy(column) != _is_lazy(rows) or (_is_lazy(rows) and not _line_up(rows, column)):
            raise ValueError(
                f"with `lazy=True`, `{role}=` must come from the frame of the rows, or have its divisions"
            )
    columns = map(given.get, _ROLES)
    return [column if column is None or _is_lazy(column) else _Given(column) for column in columns]


def _line_up(rows: Any, column: Any) -> bool:
    return bool(
        are_co_aligned(rows.expr, column.expr)
        or (rows.known_divisions and rows.divisions == column.divisions)
    )


def lazy_mask(
    measure: Measure, recall: float | None, keep: str, seconds: float | None, avoid: Any, **columns: Any
) -> Any:
    """Return a Dask series that says which of the `rows` among the columns to keep."""
    check_measure(measure)
    rows = columns["rows"]
    if not _is_lazy(rows):
        raise TypeError(f"`lazy=True` needs a Dask series or frame, not a {type(rows).__name__}")
    obstacles = avoid if isinstance(avoid, dict) else {"rows": avoid}
    if avoid is not None and obstacles.get("rows") is None:
        raise TypeError("a dict for `avoid=` must have 'rows'")
    settings = Settings(measure, recall, keep, seconds, 0, avoid is not None, 0)  # `_Mask` counts the parts
    return new_collection(_Mask(*_operands(columns), _Aside(rows, *_operands(obstacles)), _Given(settings)))
