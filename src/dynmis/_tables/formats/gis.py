"""GeoPackage, shapefiles and GPX, through pyogrio."""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..._support.extras import needed
from ..._support.words import shown
from ..arrow import types
from ..packing import TOO_EXPANSIVE, most_unpacked
from ..sheet import Dialect, Origin
from .arrow_rows import ArrowSheet

DRIVERS = {"gpkg": "GPKG", "shp": "ESRI Shapefile", "gpx": "GPX"}
_GPX_POINTS = ("waypoints", "route_points", "track_points")


@cache
def _pyogrio() -> Any:
    """With all other drivers taken out, since some of them open whatever a file points to."""
    pyogrio = needed("pyogrio", "gis", "This format")
    others = pyogrio.list_drivers().keys() - {*DRIVERS.values(), "MEM", "Memory"}
    pyogrio.set_gdal_config_options(
        {"OGR_SKIP": ",".join(others), "GDAL_ALLOW_REMOTE_RESOURCE_TO_BE_FETCHED": False}
    )
    needed("pyogrio._ogr", "gis", "This format")._register_drivers()
    if others & pyogrio.list_drivers().keys():
        raise ValueError("this pyogrio cannot be kept to GeoPackage, shapefiles and GPX, so it is not used")
    return pyogrio


@contextmanager
def _blamed_on(name: str) -> Iterator[Any]:
    pyogrio = _pyogrio()
    try:
        with warnings.catch_warnings(action="ignore"):
            yield pyogrio
    except (RuntimeError, OSError, UnicodeError) as error:
        raise ValueError(f"{name}: {str(error).partition('; It might help')[0]}") from None


class GisSheet(ArrowSheet):
    prefers_geometry = True

    def __init__(self, origin: Origin, kind: str) -> None:
        path = Path(origin.path).resolve()
        if "!" in str(path):
            raise origin.error("GDAL takes a path with ! for one into an archive; rename it")
        allowed = most_unpacked(origin.packed_size or sum(p.stat().st_size for p in _with_sidecars(path)))
        with _blamed_on(origin.name) as pyogrio:
            layer = _layer_of(origin, pyogrio, path, kind)
            settings = {
                "layer": layer,
                "use_pyarrow": True,
                "batch_size": 4096,
                "return_fids": kind == "gpkg",
            }
            settings["datetime_as_string"] = kind == "gpx"  # or its times would lose their offsets
            with pyogrio.open_arrow(path, **settings) as (meta, reader):
                schema, self._stored = reader.schema, []
                for batch in reader:
                    allowed -= batch.nbytes
                    if allowed < 0:
                        raise origin.error(TOO_EXPANSIVE)
                    self._stored.append(batch)
        geometry = meta["geometry_name"] or "wkb_geometry"
        about = {"layer": layer, "crs": meta["crs"], "geometry_type": meta["geometry_type"]}
        about |= {
            "geometry_name": geometry if geometry in schema.names else None,
            "fid": meta.get("fid_column"),
        }
        super().__init__(origin, schema, kind, json.dumps(about))
        self.geometry, self.crs = self.names.index(geometry) if geometry in self.names else None, meta["crs"]

    def _batches(self, names: list[str] | None) -> Iterator[Any]:
        return iter(self._stored)


def _with_sidecars(path: Path) -> list[Path]:
    return [other for other in path.parent.iterdir() if other.stem == path.stem and other.is_file()]


def _layer_of(origin: Origin, pyogrio: Any, path: Path, kind: str) -> str:
    layers, wanted = pyogrio.list_layers(path).tolist(), origin.options.layer
    names = [name for name, shape in layers if shape] or [name for name, _ in layers]
    if kind == "gpx":
        counts = (
            pyogrio.read_info(path, layer=name, force_feature_count=True)["features"] for name in _GPX_POINTS
        )
        names = [name for name, count in zip(_GPX_POINTS, counts, strict=True) if count] or ["waypoints"]
    if wanted in (name for name, _ in layers) or (wanted is None and len(names) == 1):
        return wanted or str(names[0])
    fault = f"there is no layer {shown(wanted)}" if wanted else f"it has {len(names)} layers"
    raise origin.error(f"{fault}; give `layer=` one of {', '.join(map(shown, names[:20]))}")


def _write_gpx(table: Any, path: str, geometry_name: str, **settings: Any) -> None:
    """A GPX layer has its fields from the start, which `write_arrow` does not allow for."""
    names = [
        name for name in table.schema.names if name != geometry_name and table[name].null_count < len(table)
    ]
    masks = [table[name].is_null().to_numpy() for name in names]
    columns = [table[name].to_numpy() for name in names]
    for i, name in enumerate(names):
        if types.is_integer(table[name].type):
            columns[i] = table[name].fill_null(0).to_numpy()
    settings |= {"dataset_options": {"GPX_USE_EXTENSIONS": "YES"}}
    _pyogrio().raw.write(path, table[geometry_name].to_numpy(), columns, names, masks, **settings)


def write_gis(path: str, dialect: Dialect, table: Any) -> None:
    """It is written in a folder of its own, from which the files are moved when all is well."""
    about, target = json.loads(dialect.header), Path(path).resolve()
    fid, options = about.pop("fid"), {}
    if dialect.kind == "gpkg":
        names = {"FID": fid, "GEOMETRY_NAME": about["geometry_name"]}
        options = {"layer_options": {key: name for key, name in names.items() if name}}
        if fid in table.schema.names and len(table[fid].unique()) < len(
            table
        ):  # the rows come from several files
            table = table.drop_columns(fid)
    with _blamed_on(path) as pyogrio, TemporaryDirectory(prefix=".dynmis", dir=target.parent) as folder:
        write: Any = _write_gpx if dialect.kind == "gpx" else pyogrio.write_arrow
        write(table, str(Path(folder, target.name)), driver=DRIVERS[dialect.kind], **about, **options)
        written = {file.suffix.lower(): file for file in Path(folder).iterdir()}
        for stale in {".prj", ".qix", ".sbn", ".sbx"} - written.keys() if dialect.kind == "shp" else ():
            target.with_suffix(stale).unlink(missing_ok=True)
        for file in written.values():
            file.replace(target.with_name(file.name))
