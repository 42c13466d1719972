"""`iou=`: boxes conflict if their intersection is more than this share of their union."""

from typing import Any

from ..._engine import Index, Table, Tree
from ..._support.numbers import real_number
from .base import Form
from .boxes import Boxes


class IoU(Boxes):
    name = unit = "iou"

    def checked(self, threshold: Any) -> float:
        number = real_number(threshold, self.name)
        if isinstance(threshold, bool) or not 0 <= number <= 1:
            raise ValueError(f"{self.name} must be from 0 to 1, not {threshold}")
        return number

    def index(self, table: Table, form: Form) -> Index:
        return Tree(table, 2, boxes=True, has_rests=form.columns > 4, share=self.threshold)
