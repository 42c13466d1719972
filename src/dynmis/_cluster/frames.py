"""`thin(..., lazy=True)`: from a Dask series to a lazy mask.

The mask is an expression of the frame itself. Dask would align any other series with the frame by its index,
which may repeat. Its tasks are made only after Dask has optimized the frame, which may change the partitions.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar
from uuid import uuid4

import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.dataframe.dask_expr import new_collection
from dask.dataframe.dask_expr._cumulative import CumulativeAggregations
from dask.dataframe.dask_expr._expr import Expr, Partitions, _DelayedExpr, are_co_aligned
from dask.dataframe.dask_expr._merge import HashJoinP2P
from dask.dataframe.dask_expr._shuffle import DiskShuffle, P2PShuffle
from dask.dataframe.dask_expr.io._delayed import FromDelayed
from dask.task_spec import DataNode, Task, TaskRef

from .._items.frames import FrameSheet
from .._items.measures import KEYWORDS
from .._items.measures.base import Measure
from .._support.columns import is_table
from .._support.words import RowError
from .parts import Settings, agreed, part_of, settings_of, survey_of
from .plan import plan
from .tasks import Columns, Graph, first
from .verdicts import verdicts_on

_ROLES = ("rows", "weights", "scores", "by", "columns")
_UNSTEADY = (DiskShuffle, P2PShuffle, HashJoinP2P)  # each run of these gives the rows in another order


def _part(measure: Measure, index: int, name: str, *columns: Any) -> Columns:
    given = dict(zip(_ROLES, columns, strict=True))
    for role, column in given.items():
        if _is_pandas(column) and _is_pandas(given["rows"]) and not column.index.equals(given["rows"].index):
            raise ValueError(f"{name}: `{role}=` has another index than the rows")
    try:
        return part_of(measure, index, [], **given)
    except RowError as error:
        raise ValueError(f"{name}, {error}") from None


def _mask(settings: Settings, index: Any, part: Columns, *dropped: Columns) -> pd.Series:
    return pd.Series(verdicts_on(settings, part, *dropped)["kept"], index)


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

    _parameters: ClassVar = ["frame", "rows", "weights", "scores", "by", "names"]

    @property
    def _projection_columns(self) -> list[Any]:
        return list(self.frame.columns)

    @cached_property
    def _name(self) -> str:
        return f"aside-{self.deterministic_token}"

    def __str__(self) -> str:
        return "Aside"

    def _layer(self) -> dict[Any, Any]:
        return {}


class _Mask(CumulativeAggregations):  # type: ignore[misc]
    """Like a running sum, the mask has the partitions of its frame, and each of them depends on others."""

    _parameters: ClassVar = ["frame", "weights", "scores", "by", "names", "aside", "settings"]
    _projection_columns = _Aside._projection_columns

    @cached_property
    def _meta(self) -> pd.Series:
        return pd.Series(np.empty(0, bool), self.frame._meta.index)

    def _lower(self) -> None:
        return None

    def _simplify_up(self, parent: Any, dependents: Any) -> Any:
        """Where some partitions are picked by number, stop Dask from merging small ones afterwards."""
        if not isinstance(parent, Partitions) or isinstance(self.frame, FromDelayed):
            return None
        if list(self.frame.lower_completely().find_operations(_UNSTEADY)):
            raise ValueError(
                "Dask would shuffle this frame again for `head` or `partitions`, and its rows would then not "
                "fit the mask; call `persist()` on the frame before `thin`, or on the kept rows"
            )
        columns = [_frozen(column) if isinstance(column, Expr) else column for column in self.operands[:-2]]
        return parent.substitute(self, _Mask(*columns, *self.operands[-2:]))

    def _layer(self) -> dict[Any, Any]:
        graph, count = Graph(self._name), self.frame.npartitions
        settings = self.settings.value._replace(parts=count, shares=count)
        parts: list[Any] = []
        for name, columns in ("", self.operands[:-2]), (" of `avoid=`", self.aside.operands[1:]):
            measure = settings.measure.of_obstacles() if name else settings.measure
            for i, pieces in enumerate(_partitions(columns)):
                parts.append(graph.add(_part, measure, len(parts), f"partition {i}{name}", *pieces))
        masks, check = {}, graph.add(agreed, settings, *(graph.add(survey_of, part) for part in parts))
        for i, dropped in enumerate(plan(graph, parts, settings)):
            index = graph.add(first, graph.add(getattr, TaskRef((self.frame._name, i)), "index"), check)
            masks[self._name, i] = Task((self._name, i), _mask, settings, index, parts[i], *dropped)
        return graph.tasks | masks


def _frozen(column: Any) -> Any:
    partitions = new_collection(column).to_delayed(optimize_graph=False)
    return dd.from_delayed(partitions, column._meta, column.divisions, verify_meta=False)


def _partitions(columns: list[Any]) -> list[list[Any]]:
    """Return, for each partition of the rows, what a task gets of each column."""
    if columns[0] is None:
        return []
    counts = {column.npartitions for column in columns if isinstance(column, Expr)}
    if len(counts) > 1:
        raise ValueError("with `lazy=True`, weights, scores and groups must have the partitions of the rows")

    def piece(column: Any, index: int) -> Any:
        if isinstance(column, Expr):
            return TaskRef((column._name, index))
        return column and DataNode(None, column.value)

    return [[piece(column, i) for column in columns] for i in range(max(counts, default=1))]


def _operands(given: dict[str, Any]) -> list[Any]:
    """Check that the columns line up with the rows, and return them in the order of `_ROLES`."""
    rows = given.get("rows")
    for role, column in given.items():
        if column is not None and role not in _ROLES:
            raise ValueError(f"`{role}=` does not go with `lazy=True`")
        if column is None or role == "columns" or isinstance(column, str):
            continue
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


def _obstacles(avoid: Any, given: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of the obstacles. A table inherits the names of columns that it has too."""
    obstacles = dict(avoid) if isinstance(avoid, Mapping) else {"rows": avoid}
    if avoid is not None and obstacles.get("rows") is None:
        raise TypeError("a dict for `avoid=` must have 'rows'")
    table = obstacles["rows"]._meta if _is_lazy(obstacles["rows"]) else obstacles["rows"]
    if not is_table(table):
        return obstacles
    return FrameSheet(table).inherited({role: given.get(role) for role in ("columns", "by")}) | obstacles


def lazy_mask(rows: Any, keep: str, seconds: float | None, avoid: Any, **given: Any) -> Any:
    """Return a Dask series that says which rows to keep. The other keywords are those of `thin`."""
    conflict = {name: given.pop(name) for name in KEYWORDS if name in given}
    settings = settings_of(conflict, keep, seconds, avoid is not None)
    if not _is_lazy(rows):
        raise TypeError(f"`lazy=True` needs a Dask series or frame, not a {type(rows).__name__}")
    aside = _Aside(rows, *_operands(_obstacles(avoid, given)))
    return new_collection(_Mask(*_operands({"rows": rows, **given}), aside, _Given(settings)))
