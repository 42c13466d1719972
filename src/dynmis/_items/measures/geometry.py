"""Points that come as geometries, with their coordinate system. geopandas itself is never imported."""

from typing import Any, NamedTuple

import numpy as np

from ..._support.extras import needed
from ..._support.types import Floats
from ..._support.words import RowError, refuse_any, shown


class Points(NamedTuple):
    coordinates: Floats  # x and y, and z if the points have one
    crs: str | None  # None if no system is stated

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

    def in_degrees(self) -> Floats:
        """Return their longitudes and latitudes."""
        if (system := self._system()) is None:
            return self.coordinates[:, :2]
        pyproj = needed("pyproj", "gis", "A coordinate system")
        try:
            transformer = pyproj.Transformer.from_crs(system, 4326, always_xy=True)
        except pyproj.exceptions.ProjError as error:
            raise ValueError(f"its coordinate system cannot be used: {shown(str(error))}") from None
        return np.column_stack(transformer.transform(*self.coordinates[:, :2].T))


def points_of(shapes: Any) -> Points:
    """Return the points of a GeoSeries."""
    refuse_any(shapes.isna().to_numpy() | shapes.is_empty.to_numpy(), "the geometry is missing")
    kinds = shapes.geom_type.to_numpy()
    is_point = np.isin(kinds, ["Point", "MultiPoint"]) & (shapes.count_coordinates().to_numpy() == 1)
    if not is_point.all():
        row = is_point.argmin()
        raise RowError(row, f"it is a {kinds[row]}; pass points, such as `.centroid`")
    return Points(
        shapes.get_coordinates(include_z=shapes.has_z.any()).to_numpy(), shapes.crs and shapes.crs.to_string()
    )
