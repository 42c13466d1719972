"""Points from a GeoDataFrame or a GeoSeries. geopandas itself is never imported."""

from typing import Any

import numpy as np

from ..._support.words import RowError, refuse_any


def is_geometry(given: Any) -> bool:
    return hasattr(given, "geom_type") and hasattr(given, "crs")


def points_of(given: Any, in_degrees: bool) -> Any:
    """Their x and y, in the stated coordinate system or else as longitude and latitude."""
    shapes = given.geometry
    refuse_any(shapes.isna().to_numpy() | shapes.is_empty.to_numpy(), "the geometry is missing")
    kinds = shapes.geom_type.to_numpy()
    if (kinds != "Point").any():
        row = int((kinds != "Point").argmax())
        raise RowError(
            row, f"it is a {kinds[row]}; pass points, such as `.centroid`, or `.bounds` with `boxes=`"
        )
    if in_degrees and shapes.crs is not None:
        shapes = shapes.to_crs(4326)
    return np.column_stack([shapes.x, shapes.y])
