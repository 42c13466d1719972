"""`distance=`: points in any dimension conflict if they are closer than it, plus their radii."""

import math
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ..._engine import Index, Joined, Table, Tree, are_plain_doubles
from ..._support.numbers import real_number
from ..joins.exact import ExactJoin
from ..joins.sketch import Sketches, rounding_of
from .base import Form, Measure, Rows
from .tables import LARGEST, numbers_of

_MOST_AXES = 12  # for which a tree beats a join


def _least_square(distance: float) -> float:
    """Return the least number whose root is the distance or more, so that comparing squares is exact."""
    square = distance * distance
    while square and math.sqrt(square) >= distance:
        square = math.nextafter(square, 0)
    while math.sqrt(square) < distance:
        square = math.nextafter(square, math.inf)
    return square


class Distance(Measure):
    name = unit = "distance"
    is_distance = takes_radii = is_spatial = True
    usual_columns: ClassVar = ["x y z", "x y", "easting northing", "geometry"]
    example = "X,Y"

    def checked(self, threshold: Any) -> float:
        number = real_number(threshold, self.name)
        if isinstance(threshold, bool) or not (number == 0 or 1 / LARGEST < number <= LARGEST):
            raise ValueError(
                f"{self.name} must be above 0 and at most {LARGEST:g}, or 0 with radii or a count, "
                f"not {threshold}"
            )
        return number

    def rows(self, given: Any) -> Rows:
        numbers = numbers_of(given)
        return Rows(numbers.as_doubles(), numbers.values.shape[1])

    def as_stored(self, given: Any, form: Form) -> Any:
        if type(given) is list and len(given) == 1 and type(given[0]) in (list, tuple, np.ndarray):
            try:
                given = np.array(given)
            except ValueError:
                return None
        return given if form.columns == form.width and are_plain_doubles(given, form.width) else None

    def can_have_stored(self, form: Form) -> bool:
        return form.dtype == "d" and form.width > 0 and form.columns in (form.width, 2 * form.width)

    def index(self, table: Table, form: Form) -> Index:
        has_rests = form.columns > form.width
        if form.width <= _MOST_AXES or form.has_radii or has_rests:
            reach = _least_square(self.threshold)
            return Tree(
                table,
                form.width,
                gap=self.threshold,
                reach=reach,
                has_radii=form.has_radii,
                has_rests=has_rests,
            )
        radius = self.threshold * (1 + rounding_of(form.width, np.float64))
        sketches = Sketches(table, "p", self.threshold, partial(form.rows, table), radius)
        return Joined(table, ExactJoin(sketches), self.threshold, "p")
