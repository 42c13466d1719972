"""`within=` alone: times conflict if they are less than the span apart. A time is all that a row has."""

from typing import Any, ClassVar

import numpy as np

from ..._engine import Index, Table, Tree
from .base import Form, Measure, Rows


class Within(Measure):
    name, unit, cells, width = "within", "apart", "times", 1
    is_distance = is_line = True
    usual_columns: ClassVar = ["time"]
    example = "TIME"

    def checked(self, threshold: Any) -> float:
        return 0.0  # the span, which any measure may have, says it all

    def rows(self, given: Any) -> Rows:
        return Rows(np.empty((len(given), 0)))

    def can_have_stored(self, form: Form) -> bool:
        return (form.dtype, form.columns) == ("d", 0)

    def index(self, table: Table, form: Form) -> Index:
        return Tree(table, 0)
