"""`intervals=`: intervals conflict if they overlap. One does not include its end, so an empty one is free."""

from typing import Any, ClassVar

import numpy as np

from ..._engine import Index, Table, Tree
from ..._support.columns import columns_of
from ..._support.names import word
from ..._support.times import times_in
from ..._support.words import RowError, refuse_any
from .base import Flag, Form, Rows
from .tables import side_by_side


def _two_columns(given: Any) -> list[Any]:
    columns = columns_of(given)
    if columns is None and isinstance(given, np.ndarray) and given.ndim == 2:
        columns = list(given.T)
    if columns is None:
        rows = list(given)
        is_odd = [isinstance(row, str) or not hasattr(row, "__len__") or len(row) != 2 for row in rows]
        refuse_any(np.array(is_odd, bool), "a row must be a start and an end")
        return [[row[side] for row in rows] for side in (0, 1)]
    if len(columns) != 2:
        raise RowError(0, f"it has {len(columns)} numbers, but a row must be a start and an end")
    is_swapped = [word(str(getattr(column, "name", ""))) for column in columns] == ["end", "start"]
    return columns[::-1] if is_swapped else columns


class Intervals(Flag):
    name, unit, cells, width = "intervals", "overlap", "times", 2
    is_spatial = is_line = True
    usual_columns: ClassVar = ["start end"]
    example = "START,END"

    def rows(self, given: Any) -> Rows:
        starts, ends = (times_in(column, "rows") for column in _two_columns(given))
        if starts.clock != ends.clock:
            raise RowError(0, f"the starts are {starts.clock}, but the ends are {ends.clock}")
        numbers = side_by_side([starts.numbers, ends.numbers], [])
        refuse_any(numbers.is_reversed(), "the interval ends before it starts")
        return Rows(numbers.as_doubles(), 2, starts.clock)

    def can_have_stored(self, form: Form) -> bool:
        return form.dtype == "d" and form.columns in (2, 4)

    def index(self, table: Table, form: Form) -> Index:
        return Tree(table, 1, boxes=True, has_rests=form.columns > 2, share=0)
