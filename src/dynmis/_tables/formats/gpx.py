"""GPX. GDAL reads the points, but would lose track names and extensions, so the text is copied."""

import json
import re
from collections import defaultdict
from collections.abc import Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from ..._support.files import replacing
from ..arrow import pyarrow, types
from ..converting import places_of
from ..geometry import DEGREES, same_system
from ..sheet import Dialect, Origin
from ..source import InputError, Note
from ..writing import Chosen
from .gis import GisSheet, converted, write_through_gdal

_TAGS = {"waypoints": "wpt", "route_points": "rtept", "track_points": "trkpt"}  # by layer
# Two columns that the user does not see: a point as it came, and how many of the stretches of text that
# stand round the points come before it. The dialect's header has those stretches.
_TEXT, _AFTER = "__text__", "__after__"
_ROOT = re.compile(r"<gpx\b[^>]*")
_NAMESPACE = re.compile(r"""\s(xmlns:[\w.-]+)\s*=\s*["']([^"']*)""")


class GpxSheet(GisSheet):
    def __init__(self, origin: Origin) -> None:
        super().__init__(origin)
        about, data = json.loads(self.dialect.header), Path(origin.path).read_bytes()
        table = pyarrow.Table.from_batches(self._stored, self.schema)
        around, texts, afters = _split(data, _TAGS.get(about["layer"], about["layer"]))
        about |= {"around": around if len(texts) == len(table) else None, "file": sha256(data).hexdigest()}
        if about["around"]:
            table = _with_whole_integers(table, texts)
            table = table.append_column(_TEXT, pyarrow.array(texts, pyarrow.string()))
            table = table.append_column(_AFTER, pyarrow.array(afters, pyarrow.int64()))
        self.schema, self._stored = table.schema, table.to_batches()
        self.dialect = self.dialect._replace(header=json.dumps(about))

    def _usual_layers(self, pyogrio: Any, path: Path) -> list[str]:
        counts = {
            name: pyogrio.read_info(path, layer=name, force_feature_count=True)["features"] for name in _TAGS
        }
        return [name for name, count in counts.items() if count] or ["waypoints"]


read = GpxSheet


def _with_whole_integers(table: Any, points: list[str]) -> Any:
    """Make text of each column in which GDAL has cut an integer to 32 bits, or dropped leading zeros."""
    for i, field in enumerate(table.schema):
        if types.is_int32(field.type) and table[i].null_count < len(table):
            tag = re.escape(field.name).replace("_", "[_:]")
            search = re.compile(rf"<(?:[\w.-]+:)?{tag}(?:\s[^>]*)?>\s*([-+]?[0-9]+)\s*<").search
            read = table[i].cast(pyarrow.string()).to_pylist()
            pairs = zip(map(search, points), read, strict=True)
            written = [found[1] if found else cell for found, cell in pairs]
            if written != read:
                table = table.set_column(i, field.name, pyarrow.array(written, pyarrow.string()))
    return table


def _split(data: bytes, tag: str) -> tuple[list[str], list[str], list[int]]:
    """Return the stretches round the points, the points, and the number of stretches before each point."""
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w-]+)""", data)
    text = data.decode(declared[1].decode() if declared else "utf-8")
    text = text.replace(declared[1].decode(), "UTF-8", 1) if declared else text
    tag = {"tracks": "trk", "routes": "rte"}.get(tag, tag)
    around: list[str] = []
    points, afters, end = [], [], 0
    for found in re.finditer(rf"(?s)<!--.*?-->|(<{tag}\b[^>]*?(?:/>|>.*?</{tag}\s*>))", text):
        if found[1]:
            between = text[end : found.start()]
            stretch = between.rstrip()
            around += [stretch] if stretch else []
            points.append(between[len(stretch) :] + found[1])
            afters.append(len(around))
            end = found.end()
    return [*around, text[end:]], points, afters


def check(path: str, kind: str, dialects: Sequence[Dialect]) -> None:
    crs = places_of(path, dialects)[1]
    if not same_system(crs, DEGREES):
        raise InputError(f"{path}: GPX needs longitudes and latitudes on WGS 84; write a .gpkg")
    if any(
        dialect.kind == "gpx" and not json.loads(dialect.header).get("around", True) for dialect in dialects
    ):
        raise InputError(f"{path}: the points of this GPX file cannot be copied; write a .gpkg")


def write(path: str, kind: str, chosen: Chosen, warn: Note) -> None:
    have_text = chosen.are_all("gpx") and all("around" in json.loads(d.header) for d in chosen.dialects)
    if have_text and not chosen.added:
        with replacing(path) as file:
            file.write(_joined(path, _copies(chosen)).encode())
        return
    table, settings = converted(path, chosen)
    if table[settings["geometry_name"]].null_count:
        raise InputError(f"{path}: GPX cannot hold rows that have no place; give `missing=drop`")
    *others, geometry = table.schema.names
    names = [name for name in others if table[name].null_count < len(table)]
    masks = [table[name].is_null().to_numpy() for name in names]
    columns = [
        (table[name].fill_null(0) if types.is_integer(table[name].type) else table[name]).to_numpy()
        for name in names
    ]
    layer = json.loads(chosen.dialects[0].header)["layer"] if chosen.are_all("gpx") else "waypoints"
    options = {"layer": layer, "driver": "GPX", "geometry_type": "Point", "crs": settings["crs"]}

    def save(pyogrio: Any, draft: str) -> None:
        """Write NumPy's arrays, since `write_arrow` fails on the fields that every GPX layer has."""
        extended = {"GPX_USE_EXTENSIONS": "YES"}
        pyogrio.raw.write(
            draft, table[geometry].to_numpy(), columns, names, masks, dataset_options=extended, **options
        )

    write_through_gdal(path, save)


def _copies(chosen: Chosen) -> list[str]:
    """Return the text of each file that has chosen points, without its other points."""
    files: defaultdict[str, list[tuple[int, int, str]]] = defaultdict(list)
    for number in dict.fromkeys(chosen.numbers.tolist()):
        source = chosen.sources[number]
        for table in source.batches(np.sort(chosen.rows[chosen.numbers == number])):
            points = zip(table[_AFTER].to_pylist(), table[_TEXT].to_pylist(), strict=True)
            files[source.dialect.header] += [(after, 0, text) for after, text in points]
    copies = []
    for header, kept in (files or {chosen.dialects[0].header: []}).items():
        stretches = [(i, 1, text) for i, text in enumerate(json.loads(header)["around"])]
        copies.append("".join(text for *_, text in sorted(stretches + kept, key=lambda part: part[:2])))
    return copies


def _joined(path: str, documents: list[str]) -> str:
    """Put the waypoints, routes and tracks of later documents into the first, which gets their namespaces."""
    first, *others = documents
    if not others:
        return first
    root = next(_ROOT.finditer(first))
    namespaces, added, bodies = dict(_NAMESPACE.findall(root[0])), "", []
    for document in others:
        for prefix, address in _NAMESPACE.findall(next(_ROOT.finditer(document))[0]):
            added += "" if prefix in namespaces else f' {prefix}="{address}"'
            if namespaces.setdefault(prefix, address) != address:
                raise InputError(f"{path}: {prefix} means different things in these files; write a .gpkg")
        start = next(re.finditer(r"\s*<(wpt|rte|trk)\b", document)).start()
        bodies.append(document[start : document.rindex("</gpx")])
    end = first.rfind("</gpx")
    return first[: root.end()] + added + first[root.end() : end] + "".join(bodies) + first[end:]
