"""The measures of boxes: `boxes=`, `iou=` and `overlap=`."""

from typing import Any, ClassVar

import numpy as np

from ..._engine import Index, Table, Tree
from ..._support.names import word
from ..._support.numbers import real_number
from ..._support.words import refuse_any
from .base import Flag, Form, Rows
from .tables import Numbers, numbers_of

_CORNERS = ["x0 y0 x1 y1", "x1 y1 x2 y2", "xmin ymin xmax ymax", "minx miny maxx maxy"]
_SIZED = ["x y width height", "x y w h"]


def _as_corners(numbers: Numbers) -> Numbers:
    """Follow the names of the columns, where they give another order, or a corner and a size."""
    words = list(map(word, numbers.names))
    for names in map(str.split, _CORNERS + _SIZED):
        if sorted(names) == sorted(words):
            numbers, words = numbers.columns([words.index(name) for name in names]), names
    has_sizes = words[2:] == ["w", "h"] or ("width" in "".join(words[2:3]) and "height" in "".join(words[3:]))
    if not has_sizes:
        return numbers
    corner, size = numbers.values[:, :2].astype(np.float64), numbers.values[:, 2:]
    refuse_any((size < 0).any(axis=1), "the width or the height is negative")
    if any(text in words[0] for text in ("center", "centre", "cx", "xc")):
        corner = corner - size / 2
    if numbers.rests is not None:
        raise ValueError("boxes with such large coordinates must be given by two corners, not by a size")
    return Numbers(np.hstack([corner, corner + size]), None, [])


class Boxes(Flag):
    """Boxes conflict if they overlap. Touching is no overlap."""

    name, unit, is_spatial, width = "boxes", "overlap", True, 4
    usual_columns: ClassVar = [*_CORNERS, "x y width height", "bbox", "geometry"]
    example = "X0,Y0,X1,Y1"

    def rows(self, given: Any) -> Rows:
        numbers = numbers_of(given)
        numbers.require_width(4, "x0, y0, x1, y1")
        if len(numbers.names) == 4 and len(numbers.values):
            numbers = _as_corners(numbers)
        refuse_any(numbers.is_reversed(), "x1 or y1 is less than x0 or y0")
        return Rows(numbers.as_doubles(), 4)

    def can_have_stored(self, form: Form) -> bool:
        return form.dtype == "d" and form.columns in (4, 8)

    def index(self, table: Table, form: Form) -> Index:
        return Tree(table, 2, boxes=True, has_rests=form.columns > 4)


class IoU(Boxes):
    """Boxes conflict if their intersection is more than this share of their union."""

    name = unit = "iou"

    def checked(self, threshold: Any) -> float:
        number = real_number(threshold, self.name)
        if isinstance(threshold, bool) or not 0 <= number <= 1:
            raise ValueError(f"{self.name} must be from 0 to 1, not {threshold}")
        return number

    def index(self, table: Table, form: Form) -> Index:
        has_rests, of_smaller = form.columns > 4, self.name == Overlap.name
        return Tree(table, 2, boxes=True, has_rests=has_rests, share=self.threshold, of_smaller=of_smaller)


class Overlap(IoU):
    """Boxes conflict if their intersection is more than this share of the smaller one."""

    name = unit = "overlap"
