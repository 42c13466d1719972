"""Rows that come as geometries, with their coordinate system. geopandas itself is never imported.

Points become coordinates. Polygons and lines stay shapely's objects, which shapes.py compares.
"""

import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support.columns import cells_in
from ..._support.extras import needed
from ..._support.types import Floats
from ..._support.words import RowError, refuse_any, shown
from .base import Measure, Rows

SHAPES = "O"  # the `dtype` of a Form whose rows are shapely's objects
_NOT_ON_THE_GLOBE = (
    "it is a {}, and `km=` measures only points; project the shapes to metres, as GeoPandas does with "
    "`to_crs(frame.estimate_utm_crs())`, and give `distance=`"
)


class Geometries(NamedTuple):
    values: NDArray[Any]  # shapely's objects; or points, each as x and y and perhaps z
    crs: str | None = None  # None if no system is stated

    def _system(self) -> Any:
        """Return the pyproj.CRS, or None for WGS 84 and where none is stated."""
        if self.crs is None:
            return None
        from ..._tables.geometry import is_in_degrees, system_of  # on first use, as arrays need no tables

        return None if is_in_degrees(self.crs) else system_of(self.crs)

    def are_in_degrees(self) -> bool:
        return self.crs is not None and ((system := self._system()) is None or system.is_geographic)

    def reference(self) -> str:
        """Name the coordinate system, so that rows of two systems are never compared."""
        if self.crs is None:
            return ""
        system = self._system()
        authority = ("EPSG", "4326") if system is None else system.to_authority()
        return f"coordinates in {':'.join(authority) if authority else system.to_wkt()}"

    def in_degrees(self, points: Floats) -> Floats:
        """Return the longitudes and latitudes of points in this system."""
        if (system := self._system()) is None:
            return points[:, :2]
        pyproj = needed("pyproj", "gis", "A coordinate system")
        try:
            transformer = pyproj.Transformer.from_crs(system, 4326, always_xy=True)
        except pyproj.exceptions.ProjError as error:
            raise ValueError(f"its coordinate system cannot be used: {shown(str(error))}") from None
        return np.column_stack(transformer.transform(*points[:, :2].T))


def _holds_shapes(given: Any) -> bool:
    shapely = sys.modules.get("shapely")
    if shapely is None or getattr(given, "ndim", 1) != 1 or not hasattr(given, "__getitem__"):
        return False
    first = next((cell for cell in given if cell is not None), None)
    return isinstance(first, shapely.Geometry)


def _checked(shapes: NDArray[Any]) -> NDArray[Any]:
    shapely = sys.modules["shapely"]
    refuse_any(~shapely.is_geometry(shapes), "the geometry is missing")
    refuse_any(shapely.is_empty(shapes), "the geometry is empty")
    is_valid = shapely.is_valid(shapes)
    if not is_valid.all():
        reason = shapely.is_valid_reason(shapes[is_valid.argmin()])
        raise RowError(is_valid.argmin(), f"the geometry is not valid ({reason}); make_valid can repair it")
    return shapes


def rows_of(measure: Measure, given: Any) -> Rows:
    """Check rows of any kind, and return them in the form in which they are stored."""
    if "geometry" in measure.usual_columns and _holds_shapes(given) and not isinstance(given, Geometries):
        cells = cells_in(given, "rows")
        given = Geometries(np.fromiter(cells, object, len(cells)))
    if not isinstance(given, Geometries):
        return measure.rows(given)
    values = given.values
    if values.dtype == object:
        shapely, shapes = sys.modules["shapely"], _checked(values)
        is_point = shapely.get_num_coordinates(shapes) == 1
        if measure.name == "km" and not is_point.all():
            raise RowError(is_point.argmin(), _NOT_ON_THE_GLOBE.format(shapes[is_point.argmin()].geom_type))
        if measure.name in ("iou", "overlap") and len(shapes) and shapely.get_dimensions(shapes).max() < 2:
            raise ValueError(
                f"`{measure.name}=` compares areas, which lines and points lack; give `distance=`"
            )
        if not (measure.takes_radii and is_point.all()):
            return Rows(shapes[:, None], 0, given.reference())
        values = shapely.get_coordinates(shapes, include_z=shapely.has_z(shapes).any())
    if measure.name == "km":
        return measure.rows(given.in_degrees(values))
    return measure.rows(values)._replace(reference=given.reference())


def as_shapes(rows: Floats, width: int) -> NDArray[Any]:
    """Turn stored boxes or points into shapely's objects, so that they can be compared with those."""
    shapely = sys.modules["shapely"]
    shapes: NDArray[Any] = shapely.box(*rows[:, :4].T) if width == 4 else shapely.points(rows[:, :2])
    return shapes[:, None]
