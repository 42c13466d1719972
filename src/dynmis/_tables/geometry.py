"""Geometries in cells, as GeoJSON objects, WKB or WKT, and their coordinate systems."""

import json
import math
import re
import struct
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.extras import needed
from .._support.types import Floats
from .._support.words import RowError, shown
from .cells import each, is_gap, objects, text_of
from .sheet import Column

DEGREES = "OGC:CRS84"  # longitude and latitude on WGS 84
_IN_DEGREES = re.compile(r"(?i)(urn:ogc:def:crs:)?(OGC:(1\.3:|:)?CRS84|EPSG::?4326)")
_NAMES_A_FILE = re.compile(
    r"(?i)(?<![a-z])(init|nadgrids|geoidgrids|file)=|PARAMETERFILE|://(?!proj\.org/schemas)\S*\.(tif|gsb)"
)
_WKT_POINT = re.compile(
    r"(?i)\s*(?:SRID=([0-9]+);)?\s*(?:MULTI)?POINT\s*(ZM?|M)?\s*(?:EMPTY|\([\s(]*([^(),]+)[\s)]*\))\s*"
)
_HEX_WKB = re.compile(r"0[01](?:[0-9a-fA-F]{2}){20,}")  # as PostGIS exports it
_HAS_Z, _HAS_SRID = 1 << 31, 1 << 29  # flags in the type of extended WKB
_POINT, _MULTIPOINT = 1, 4  # types of WKB


def is_in_degrees(crs: str) -> bool:
    return bool(_IN_DEGREES.fullmatch(crs))


def system_of(crs: str) -> Any:
    """Return the pyproj.CRS that a file states. One that would open another file is a ValueError."""
    pyproj = needed("pyproj", "gis", "A coordinate system")
    if _NAMES_A_FILE.search(crs):
        raise ValueError("its coordinate system cannot be used: it refers to another file")
    try:
        return pyproj.CRS(crs)
    except pyproj.exceptions.ProjError as error:
        raise ValueError(f"its coordinate system cannot be used: {shown(str(error))}") from None


def same_system(first: str, second: str) -> bool:
    """Return whether two coordinate systems are the same. An empty text stands for an unknown one."""
    if first == second or (is_in_degrees(first) and is_in_degrees(second)):
        return True
    return bool(first and second and system_of(first).equals(system_of(second), ignore_axis_order=True))


def _wkb_point(cell: bytes, systems: set[str]) -> tuple[float, ...] | None:
    """Return the coordinates of a point, or None. WKB has a byte order, a type, any SRID, and the numbers."""
    order = "<" if cell[0] else ">"
    (code,) = struct.unpack_from(f"{order}I", cell, 1)
    dimensions, kind = divmod(code & 0xFFFF, 1000)
    start = 5
    if code & _HAS_SRID:
        systems.add(f"EPSG:{struct.unpack_from(f'{order}I', cell, start)[0]}")
        start += 4
    if kind == _POINT:
        has_z = code & _HAS_Z or dimensions in (1, 3)
        return struct.unpack_from(f"{order}{3 if has_z else 2}d", cell, start)
    if kind == _MULTIPOINT and struct.unpack_from(f"{order}I", cell, start) == (1,):
        return _wkb_point(cell[start + 4 :], systems)
    return None


def _point(cell: Any, systems: set[str]) -> Any:
    """Return the coordinates, which may be missing, and add any system that the cell names to `systems`."""
    kind = "no geometry"
    match cell:
        case {"type": "Point", "coordinates": list(at)} | {"type": "MultiPoint", "coordinates": [list(at)]}:
            if len(at) == 1 or not all(isinstance(x, int | float) or is_gap(x) for x in at):
                raise ValueError("the coordinates of the point are not numbers")
            return [math.nan if is_gap(x) else x for x in at[:3]]
        case {"x": x, "y": y}:
            return x, y, cell.get("z")
        case {"type": name}:
            kind = f"a geometry of type {shown(name)}"
        case bytes() if len(cell) > 4:
            if point := _wkb_point(cell, systems):
                return point
            kind = "a line, a polygon or a collection"
        case str() if parts := _WKT_POINT.fullmatch(cell):
            systems.update([f"EPSG:{parts[1]}"] if parts[1] else [])
            numbers = list(map(float, (parts[3] or "").split()))
            return numbers[:2] if parts[2] in ("M", "m") else numbers[:3]
        case str() if _HEX_WKB.fullmatch(cell):
            return _point(bytes.fromhex(cell), systems)
        case str() if cell.startswith("{"):
            return _point(json.loads(cell), systems)
        case _ if is_gap(cell):
            return ()
        case str():
            kind = shown(cell)
    raise ValueError(f"it is {kind}, and not a point")


def points_of(column: Column) -> tuple[Floats, str | None]:
    """Return a row for each point, and the coordinate system that the cells name, if any.

    A row has x and y, and also z if any point has one. What is missing is NaN.
    """
    systems: set[str] = set()
    rows = each(column, lambda cell: (*_point(cell, systems), None, None, None)[:3])
    points = np.array(rows, np.float64).reshape(-1, 3)
    return points[:, :2].copy() if np.isnan(points[:, 2]).all() else points, _only(systems)


def geometries_of(column: Column, may_be_points: bool) -> tuple[NDArray[Any], str | None]:
    """Return what `points_of` does if all are points, or else shapely's objects with None for gaps."""
    if may_be_points:
        with suppress(RowError):
            return points_of(column)
    shapes = objects(each(column, lambda cell: None if is_gap(cell) else _shape(cell)))
    numbers = np.unique(needed("shapely", "gis", "A polygon or a line").get_srid(shapes))
    systems = [f"EPSG:{number}" for number in numbers[numbers > 0]]
    return shapes, _only(systems)


def _only(systems: Collection[str]) -> str | None:
    if len(systems) > 1:
        raise RowError(0, f"the rows are in several coordinate systems: {', '.join(sorted(systems))}")
    return next(iter(systems), None)


def _is_geoarrow_point(cell: Any) -> bool:
    return isinstance(cell, dict) and cell.keys() in ({"x", "y"}, {"x", "y", "z"})


def _shape(cell: Any) -> Any:
    shapely = needed("shapely", "gis", "A polygon or a line")
    if isinstance(cell, shapely.Geometry):
        return cell
    if _is_geoarrow_point(cell):
        return shapely.Point(_point(cell, set())[: len(cell)])
    try:
        if isinstance(cell, bytes) or (isinstance(cell, str) and _HEX_WKB.fullmatch(cell)):
            return shapely.from_wkb(cell)
        if text_of(cell).startswith("{"):
            return shapely.from_geojson(text_of(cell))
        if srid := re.match(r"(?i)\s*SRID=([0-9]{1,9});", cell):
            return shapely.set_srid(shapely.from_wkt(cell[srid.end() :]), int(srid[1]))
        return shapely.from_wkt(cell)
    except (shapely.errors.ShapelyError, TypeError, NotImplementedError):
        raise ValueError(f"{shown(cell)} is no valid geometry in WKT, WKB or GeoJSON") from None


def _flat_point(cell: Any) -> tuple[float, float] | None:
    """Return the x and y of a point that has nothing else. Such points are converted without shapely."""
    match cell:
        case bytes() if len(cell) == 21 and cell.startswith(b"\1\1\0\0\0"):
            x, y = struct.unpack_from("<2d", cell, 5)
            return None if math.isnan(x) else (x, y)
        case {"type": "Point", "coordinates": [int() | float() as x, int() | float() as y]}:
            return x, y
        case {"x": float(x), "y": float(y)} if len(cell) == 2 and not math.isnan(x):
            return x, y
    return None


def as_wkt(cell: Any) -> Any:
    """Turn WKB and GeoArrow's points into WKT. Other cells stay as they are."""
    if not (isinstance(cell, bytes) or _is_geoarrow_point(cell)):
        return cell
    point = _flat_point(cell)
    return "POINT ({} {})".format(*point) if point else _shape(cell).wkt


def as_wkb(cell: Any) -> Any:
    if is_gap(cell) or isinstance(cell, bytes):
        return cell if isinstance(cell, bytes) else None
    if point := _flat_point(cell):
        return struct.pack("<BI2d", 1, _POINT, *point)
    return needed("shapely", "gis", "A geometry").to_wkb(_shape(cell), flavor="iso")


def as_geojson(cell: Any) -> Any:
    if is_gap(cell) or (isinstance(cell, dict) and not _is_geoarrow_point(cell)):
        return cell if isinstance(cell, dict) else None
    if point := _flat_point(cell):
        return {"type": "Point", "coordinates": point}
    shape = _shape(cell)
    if shape.has_m:
        raise ValueError("GeoJSON cannot hold the M values of these geometries; write a .gpkg")
    return shape.__geo_interface__
