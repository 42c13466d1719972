"""GeoPackage and shapefiles, through pyogrio."""

import json
import math
import sqlite3
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from shutil import copyfileobj
from tempfile import TemporaryDirectory
from typing import Any

from ..._support.extras import needed
from ..._support.files import remove_stale, replacing
from ..._support.words import shown, some_of
from ..arrow import pyarrow, types
from ..cells import text_of
from ..converting import located, places_of, unused
from ..geometry import as_wkb, is_in_degrees, system_of
from ..packing import TOO_EXPANSIVE, most_unpacked
from ..sheet import Dialect, Origin
from ..source import InputError, Note
from ..writing import Chosen, names_of
from . import kind_of
from .arrow_rows import ArrowSheet, array_of, concatenated, tables_of

DRIVERS = {"gpkg": "GPKG", "shp": "ESRI Shapefile", "gpx": "GPX"}
_SIDECARS = (".prj", ".cpg", ".qix", ".sbn", ".sbx")  # that a shapefile may have, and that must fit its rows
_LONGEST_NAME = 10  # bytes, of a shapefile's column
_SHORT_NAMES = {  # for the columns of GPX whose names are longer
    "track_seg_id": "trkseg_id",
    "track_seg_point_id": "trkpt_id",
    "route_point_id": "rtept_id",
    "geoidheight": "geoid_h",
    "ageofdgpsdata": "dgps_age",
}
_ROWS = 4096  # in a batch, which is few enough to notice a file that expands too far in good time
_LAST_WITHOUT_M = 2000  # types of WKB above this have M values
_TOLERANCE = 1e-9  # a shapefile rounds numbers to 15 decimals, which is a loss only for tiny ones


@contextmanager
def _gdal(name: str) -> Iterator[Any]:
    """Give pyogrio, and blame its errors on this file.

    Meanwhile GDAL has no other drivers than ours, since some of them open whatever a file points to.
    """
    pyogrio = needed("pyogrio", "gis", "This format")
    register = import_module("pyogrio._ogr")._register_drivers
    others = pyogrio.list_drivers().keys() - {*DRIVERS.values(), "MEM", "Memory"}
    settings = {"OGR_SKIP": ",".join(others), "GDAL_ALLOW_REMOTE_RESOURCE_TO_BE_FETCHED": False}
    before = {key: pyogrio.get_gdal_config_option(key) for key in settings}
    try:
        pyogrio.set_gdal_config_options(settings)
        register()
        if others & pyogrio.list_drivers().keys():
            raise ValueError(
                "this pyogrio cannot be kept to GeoPackage, shapefiles and GPX, so it is not used"
            )
        with warnings.catch_warnings(action="ignore"):
            yield pyogrio
    except (RuntimeError, OSError, UnicodeError) as error:
        raise InputError(f"{name}: {str(error).partition('; It might help')[0]}") from None
    finally:
        pyogrio.set_gdal_config_options(before)
        register()


class GisSheet(ArrowSheet):
    def __init__(self, origin: Origin) -> None:
        path, kind = Path(origin.path).resolve(), kind_of(origin.path) or ""
        if "!" in str(path):
            raise origin.error("GDAL takes a path with ! for one into an archive; rename it")
        size = sum(other.stat().st_size for other in path.parent.iterdir() if other.stem == path.stem)
        allowed = most_unpacked(origin.packed_size or size)
        with _gdal(origin.name) as pyogrio:
            layer = self._chosen_layer(origin, pyogrio, path)
            settings = {"layer": layer, "batch_size": _ROWS, "return_fids": kind == "gpkg"}
            settings["encoding"] = origin.options.encoding if kind == "shp" else None
            # As text, each time keeps its own zone, or its lack of one.
            opened = pyogrio.open_arrow(path, use_pyarrow=True, datetime_as_string=True, **settings)
            with opened as (meta, reader):
                schema, self._stored = reader.schema, []
                for batch in reader:
                    allowed -= batch.nbytes
                    if allowed < 0:
                        raise origin.error(TOO_EXPANSIVE)
                    self._stored.append(batch)
        try:
            pyarrow.Table.from_batches(self._stored, schema).validate(full=True)
        except pyarrow.ArrowInvalid:
            raise origin.error("its text is not valid utf-8; give its `encoding=`, such as cp1252") from None
        geometry = meta["geometry_name"] or "wkb_geometry"
        about = {"layer": layer, "geometry_type": meta["geometry_type"], "fid": meta.get("fid_column")}
        dialect = Dialect(",", True, schema.names, json.dumps(about), kind, crs=meta["crs"] or "")
        if geometry in schema.names:
            dialect = dialect._replace(geometry=geometry)
        super().__init__(origin, schema, dialect)
        origin.advance(path.stat().st_size)

    def _usual_layers(self, pyogrio: Any, path: Path) -> list[str]:
        layers = pyogrio.list_layers(path).tolist()
        return [name for name, shape in layers if shape] or [name for name, _ in layers]

    def _chosen_layer(self, origin: Origin, pyogrio: Any, path: Path) -> str:
        names, wanted = self._usual_layers(pyogrio, path), origin.options.layer
        if wanted is None and len(names) == 1:
            return names[0]
        if wanted and wanted in pyogrio.list_layers(path)[:, 0]:
            return wanted
        fault = f"there is no layer {shown(wanted)}" if wanted else f"it has {len(names)} layers"
        raise origin.error(f"{fault}; give `layer=` one of {some_of(names)}")

    def column_batches(self, names: list[str] | None) -> Iterator[Any]:
        return iter(self._stored)


read = GisSheet


def check(path: str, kind: str, dialects: Sequence[Dialect]) -> None:
    needed("pyogrio", "gis", "This format")
    places = [] if all(dialect.kind == "gpkg" for dialect in dialects) else places_of(path, dialects)[0]
    for i, name in enumerate(_shortened(names_of(dialects)) if kind == "shp" else []):
        if len(name.encode()) > _LONGEST_NAME and [i] != places:
            raise InputError(f"{path}: the name {shown(name)} is too long for a shapefile; write a .gpkg")
    if kind == "gpkg" and kind_of(path) == "gpkg":
        _check_replaceable(Path(path))


def _shortened(names: list[str]) -> list[str]:
    return [name if _SHORT_NAMES.get(name) in names else _SHORT_NAMES.get(name, name) for name in names]


def _check_replaceable(path: Path) -> None:
    """Refuse to replace a GeoPackage that is being edited, or that holds more than an earlier output does."""
    for log in (Path(f"{path.resolve()}{ending}") for ending in ("-wal", "-journal")):
        if log.exists() and log.stat().st_size:
            raise InputError(
                f"{path}: {log.name} shows that it is being edited; close it, or name another output"
            )
    address = f"{path.resolve().as_uri()}?immutable=1"
    with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as database:
        layers = [name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]
        if len(layers) > 1:
            raise InputError(f"{path}: its layers {some_of(layers)} would be lost; name another output")


def converted(path: str, chosen: Chosen) -> tuple[Any, dict[str, Any]]:
    """Return rows of any format as a flat table with a geometry, and the settings with which to write it."""
    columns, cells, crs = located(path, chosen)
    shapes, taken = list(map(as_wkb, cells)), [name.lower() for name in columns]
    table = pyarrow.table(
        {name: array_of(cells, for_gis=True) for name, cells in columns.items()}
        | {unused("geom", taken): pyarrow.array(shapes, pyarrow.binary())}
    )
    are_points = all(shape is None or shape.startswith(b"\1\1\0\0\0") for shape in shapes)
    return table, {
        "geometry_name": table.schema.names[-1],
        "geometry_type": "Point" if are_points else "Unknown",
        "crs": "EPSG:4326" if is_in_degrees(crs) else system_of(crs).to_wkt() if crs else None,
        "fid": unused("fid", taken),
    }


def _copied(chosen: Chosen) -> tuple[Any, dict[str, Any]]:
    first, table = chosen.dialects[0], concatenated(list(tables_of(chosen)))
    about = json.loads(first.header)
    settings = {key: about[key] for key in ("layer", "geometry_type", "fid")}
    shapes = table[first.geometry].drop_null().to_pylist() if first.geometry else []
    if any(int.from_bytes(shape[1:5], "little") > _LAST_WITHOUT_M for shape in shapes):
        settings["geometry_type"] = "Unknown"  # since the type that pyogrio reports leaves the M values out
    fid = about["fid"]
    if first.kind == "gpkg" and fid in table.schema.names and len(table[fid].unique()) < len(table):
        table = table.drop_columns(fid)  # the rows come from several files
    return table, settings | {"geometry_name": first.geometry or None, "crs": first.crs or None}


def write(path: str, kind: str, chosen: Chosen, warn: Note) -> None:
    copy = None
    if chosen.are_all(kind) and len({dialect.geometry for dialect in chosen.dialects}) == 1:
        with suppress(ValueError):  # columns whose types differ between the files are converted
            copy = _copied(chosen)
    table, settings = copy or converted(path, chosen)
    names = {"FID": settings.pop("fid"), "GEOMETRY_NAME": settings["geometry_name"]}
    if kind == "gpkg":
        settings["layer_options"] = {key: name for key, name in names.items() if name}
    else:
        table = table.rename_columns(_shortened(table.schema.names))
        for i, field in enumerate(table.schema):  # a shapefile has no type for times
            if types.is_timestamp(field.type) or types.is_time(field.type):
                table = table.set_column(i, field.name, table[i].cast(pyarrow.string()))

    def save(pyogrio: Any, draft: str) -> None:
        pyogrio.write_arrow(table, draft, driver=DRIVERS[kind], **settings)
        if kind == "shp":
            written = pyogrio.read_arrow(draft, read_geometry=False)[1]
            _check_kept(path, table, written, settings["geometry_name"])

    write_through_gdal(path, save)


def _check_kept(path: str, table: Any, written: Any, geometry: str) -> None:
    """Read a shapefile back, and refuse any loss, since GDAL cuts texts and rounds numbers without a word."""
    for name in table.schema.names:
        if name != geometry:
            copies = written[name].to_pylist() if name in written.schema.names else [None] * len(table)
            for cell, copy in zip(table[name].to_pylist(), copies, strict=True):
                is_near = type(cell) is type(copy) is float and math.isclose(cell, copy, rel_tol=_TOLERANCE)
                if not is_near and text_of(cell).strip() != text_of(copy).strip():
                    cause = f"a shapefile cannot hold {shown(cell)} in column {shown(name)}"
                    raise InputError(f"{path}: {cause}; write a .gpkg")


def write_through_gdal(path: str, save: Callable[[Any, str], None]) -> None:
    """Let GDAL write in a folder of its own, and then put the file and its sidecars in place."""
    target = Path(path)
    with TemporaryDirectory() as folder:
        with _gdal(path) as pyogrio:
            save(pyogrio, str(Path(folder, target.stem + target.suffix.lower())))
        written = {file.suffix.lower(): file for file in Path(folder).iterdir()}
        for suffix, file in written.items():
            name = target if suffix == target.suffix.lower() else target.with_suffix(suffix)
            with file.open("rb") as draft, replacing(name) as output:
                copyfileobj(draft, output)
    for suffix in set(_SIDECARS) - written.keys() if ".shp" in written else ():
        remove_stale(target.with_suffix(suffix))
