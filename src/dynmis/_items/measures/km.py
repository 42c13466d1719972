"""`km=`: places conflict if they are closer than it on the globe, plus their radii.

They are stored as points on the unit sphere, which has no poles and no date line.
"""

import math
from typing import Any, ClassVar

import numpy as np

from ..._engine import Index, Table, Tree
from ..._support.names import angle_named, word
from ..._support.words import RowError
from .base import Form, Rows
from .distance import Distance
from .tables import numbers_of

EARTH_RADIUS = 6371.0088  # km, the mean
_AXES = {"x": "longitude", "y": "latitude"}


class Globe(Distance):
    name = unit = "km"
    width = 2
    usual_columns: ClassVar = ["longitude latitude", "geometry"]
    example = "LONGITUDE,LATITUDE"

    def rows(self, given: Any) -> Rows:
        numbers = numbers_of(given)
        numbers.require_width(2, "a longitude and a latitude")
        longitude, latitude = numbers.values.reshape(-1, 2).T.astype(np.float64)
        angles = [angle_named(name) or _AXES.get(word(name)) for name in numbers.names]
        if len(angles) == 2 and (angles[0] == "latitude" or angles[1] == "longitude"):
            if angles[0] == angles[1]:
                raise ValueError(f"both {numbers.names[0]!r} and {numbers.names[1]!r} name a {angles[0]}")
            longitude, latitude = latitude, longitude
        for name, degrees, most in ("latitude", latitude, 90), ("longitude", longitude, 360):
            if (is_beyond := np.abs(degrees) > most).any():
                hint = "" if any(angles) else "; a row is longitude, then latitude, in degrees"
                row = is_beyond.argmax()
                raise RowError(row, f"the {name} is beyond {most}, at {degrees[row]:.10g}{hint}")
        longitude, latitude = np.radians(longitude), np.radians(latitude)
        ring, points = np.cos(latitude), np.empty((len(latitude), 3))
        points[:, 0] = ring * np.cos(longitude)
        points[:, 1] = ring * np.sin(longitude)
        points[:, 2] = np.sin(latitude)
        return Rows(points, 2)

    def can_have_stored(self, form: Form) -> bool:
        return (form.dtype, form.columns) == ("d", 3)

    def index(self, table: Table, form: Form) -> Index:
        angle = self.threshold / EARTH_RADIUS
        reach = (2 * math.sin(angle / 2)) ** 2 if angle <= math.pi else 5
        return Tree(table, 3, gap=self.threshold, reach=reach, has_radii=form.has_radii, sphere=EARTH_RADIUS)
