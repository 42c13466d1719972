"""`overlap=`: boxes conflict if their intersection is more than this share of the smaller one."""

from ..._engine import Index, Table, Tree
from .base import Form
from .iou import IoU


class Overlap(IoU):
    name = unit = "overlap"

    def index(self, table: Table, form: Form) -> Index:
        return Tree(table, 2, boxes=True, has_rests=form.columns > 4, share=self.threshold, of_smaller=True)
