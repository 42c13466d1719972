"""JSON Lines, JSON arrays of objects, and GeoJSON. Each row is kept as one line of JSON."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ..._tokenizer import count_lines
from ..cells import joined, packed, text_of
from ..converting import located, places_of, typed
from ..geometry import DEGREES, as_geojson, is_in_degrees, system_of
from ..sheet import Column, Dialect, Positions, Sheet
from ..source import MAX_JSON, InputError, Note, Source
from ..spool import Spool
from ..text.separators import SAMPLE_ROWS
from ..text.values import exact_number
from ..text.writer import writing
from ..writing import Chosen

_BLANKS = re.compile(r"\s*")
# A number that may be too small for a float. With a plain character first, the search is ten times as fast.
_TINY = re.compile(rb"-(?<=[0-9][eE]-)[0-9]{3}")
_ROWS = 10_000  # of an array that are spooled, and later parsed, at a time
_DECODER = json.JSONDecoder()


def is_feature(row: dict[str, Any]) -> bool:
    return "geometry" in row and (row.get("type") == "Feature" or {"type", "properties"} <= row.keys())


def cells_of_object(row: dict[str, Any]) -> dict[str, Any]:
    """Return the cells of a row. Those of a GeoJSON feature are its id, its properties and its geometry."""
    if not is_feature(row):
        return row
    properties = row["properties"] if isinstance(row.get("properties"), dict) else {}
    own_id = {"feature_id" if "id" in properties else "id": row["id"]} if "id" in row else {}
    if "geometry" in properties:
        properties = properties | {"geometry_property": properties["geometry"]}
    return own_id | properties | {"geometry": row["geometry"]}


def _elements(text: str, start: int) -> Iterator[tuple[str, int]]:
    """Give each element of the array that opens at `start`, as one line, and where the next one starts."""
    position = _after_blanks(text, start + 1)
    while not text.startswith("]", position):
        end = _DECODER.raw_decode(text, position)[1]
        element, position = text[position:end], _after_blanks(text, end)
        if not text.startswith((",", "]"), position):
            raise json.JSONDecodeError("Expecting ',' or ']'", text, position)
        position = _after_blanks(text, position + (text[position] == ","))
        yield re.sub(r"\n\s*", "", element), position


def _after_blanks(text: str, position: int) -> int:
    return _BLANKS.match(text, position).end()  # type: ignore[union-attr]


def _opening(source: Source) -> bytes:
    return source.head.lstrip(b"\x1e \t\n").partition(b"\n")[0].strip()


def has_lines(source: Source) -> bool:
    """Return whether this is JSON Lines, and not one document."""
    first = _opening(source)
    return first.startswith(b"{") and first.endswith(b"}") and b'"FeatureCollection"' not in first


class JsonSheet(Sheet):
    def __init__(self, source: Source, before: "JsonSheet | None" = None) -> None:
        """A sheet goes on where the one `before` it has stopped."""
        origin = source.origin
        self._spool, self.origin, self._source = Spool(), origin, source
        self._chunks: Iterator[bytes] = before._chunks if before else iter(source)
        self._first_line: int = before._next_line if before else 1
        self._next_line: int = self._first_line
        first = _opening(source)
        self._has_lines = has_lines(source) or not first
        if not (first or before):
            source.doubt("the file is empty, as a failed export leaves it")
        kind, header = self._take_lines(source) if self._has_lines else self._take_document(source)
        self._sample = next((rows for _, rows in self._objects() if rows), [])[:SAMPLE_ROWS]
        if has_lines(source) and not self._sample:  # this piece of the file has no rows
            self._sample = [cells_of_object(self._object(1, first))]
        names = dict.fromkeys(
            chain(before.names if before else [], *self._sample, ["geometry"] if kind == "geojson" else [])
        )
        for name in [*origin.options.columns, *(test.column or "" for test in origin.options.conditions)]:
            key = json.dumps(name, ensure_ascii=False).encode() + b":"
            if name not in names and any(key in chunk for chunk in self._spool.chunks()):
                names[name] = None  # a column that the first rows lack
        dialect = Dialect(
            ",", True, list(names), header, kind, encoding=source.encoding, newline=source.newline
        )
        if kind == "geojson":
            crs = self._crs_of(json.loads(header).get("crs"))
            dialect = dialect._replace(geometry="geometry", crs=crs)
        super().__init__(origin, dialect)
        self.geometry = self.names.index("geometry") if "geometry" in names else None

    def _crs_of(self, stated: Any) -> str:
        match stated:
            case None:
                return DEGREES
            case {"type": "name", "properties": {"name": str(name)}}:
                return name
        raise self.origin.error(
            "its `crs` must name a coordinate system, such as EPSG:32632; links are not followed"
        )

    def _take_lines(self, source: Source) -> tuple[str, str]:
        """Spool the rows. Of a file that tasks share, a chunk belongs to the piece in which it ends."""
        piece, pieces = self.origin.options.piece
        size = Path(self.origin.path).stat().st_size + 1 if pieces > 1 else math.inf
        for chunk in self._chunks:
            own = source.stored.position * pieces // size
            if own > piece:
                break
            self._next_line += count_lines(chunk)
            if own < piece:
                self._first_line = self._next_line
            else:
                self._spool.write(chunk.replace(b"\x1e", b""))
            if sum(self._spool.sizes) >= self.origin.piece_size:
                break
        return "jsonl", ""

    def pieces(self) -> Iterator[Sheet]:
        sheet = self
        yield sheet
        while self._has_lines and (sheet := JsonSheet(self._source, sheet))._spool.sizes:
            yield sheet

    def _take_document(self, source: Source) -> tuple[str, str]:
        """Spool the rows. Returns the kind of file and, for GeoJSON, all that it has but its features."""
        data = bytearray()
        for chunk in source:
            data += chunk
            if len(data) > MAX_JSON:
                raise source.error(f"a JSON document may have {MAX_JSON >> 30} GB; save it as JSON Lines")
        text = data.decode()
        del data
        try:
            start = _after_blanks(text, 0)
            if text[start] == "[":
                end = self._take_array(text, start)
                if text[end:].strip():
                    raise json.JSONDecodeError("Extra data", text, end)
                return "json", ""
            for key in re.finditer(r'"features"\s*:\s*(?=\[)', text):
                try:
                    around = json.loads(text[: key.end()] + "[]}")
                except ValueError:
                    continue  # it is a key of some inner object
                around = json.loads(text[: key.end()] + "[]" + text[self._take_array(text, key.end()) :])
                return "geojson", json.dumps(
                    {k: v for k, v in around.items() if k not in ("features", "bbox")}
                )
            json.loads(text)
        except (ValueError, RecursionError) as error:
            raise source.error(_cause(error), getattr(error, "lineno", 0)) from None
        raise source.error("this is one JSON object; rows must be an array of objects, JSON Lines or GeoJSON")

    def _take_array(self, text: str, start: int) -> int:
        lines, end = [], _after_blanks(text, start + 1)
        for line, end in _elements(text, start):  # noqa: B007
            lines.append(line + "\n")
            if len(lines) == _ROWS:
                self._spool.write("".join(lines).encode())
                lines.clear()
        self._spool.write("".join(lines).encode())
        return end + 1

    def _objects(self) -> Iterator[tuple[list[int], list[dict[str, Any]]]]:
        """Give, chunk by chunk, the numbers of the lines that are not blank, and their cells."""
        first = self._first_line
        for chunk in self._spool.chunks():
            lines = chunk.split(b"\n")[:-1]
            numbers = [first + i for i, line in enumerate(lines) if line and not line.isspace()]
            filled = lines if len(numbers) == len(lines) else [lines[number - first] for number in numbers]
            first += len(lines)
            try:
                parse = exact_number if _TINY.search(chunk) else None
                rows = json.loads(b"[" + b",\n".join(filled) + b"]", parse_float=parse)
                if len(rows) != len(filled) or set(map(type, rows)) - {dict}:
                    raise ValueError
            except (ValueError, RecursionError):
                rows = list(map(self._object, numbers, filled))
            yield numbers, list(map(cells_of_object, rows)) if b'"geometry"' in chunk else rows

    def _object(self, number: int, line: bytes) -> dict[str, Any]:
        place = f", {'line' if self._has_lines else 'row'} {number}"
        try:
            row = json.loads(line)
        except (ValueError, RecursionError) as error:
            raise self.origin.error(_cause(error), place) from None
        if not isinstance(row, dict):
            raise self.origin.error("a row must be a JSON object", place)
        return row

    def sample(self) -> list[list[Any]]:
        return [list(map(row.get, self.names)) for row in self._sample]

    def read(self, wanted: dict[int, str]) -> dict[int, Column]:
        parts: dict[int, list[Column]] = {i: [] for i in wanted}
        numbers, known = [], set(self.names)
        for some, rows in self._objects():
            if not all(map(known.issuperset, rows)):  # keys that come late are columns too
                self.names += [name for name in dict.fromkeys(chain(*rows)) if name not in known]
                known, self.width = set(self.names), len(self.names)
            numbers.append(np.array(some, np.int64))
            for i, found in parts.items():
                found.append(packed([row.get(self.names[i]) for row in rows], wanted[i]))
        self._lines = np.concatenate([np.empty(0, np.int64), *numbers])
        self.count, self.lines = len(self._lines), self._lines if self._has_lines else None
        return {i: joined(parts.pop(i)) for i in wanted}

    def texts(self, rows: Positions) -> Iterator[str]:
        lines = self._lines[rows] - self._first_line + 1
        return self._spool.texts(lines, lines + 1)


def _cause(error: Exception) -> str:
    if isinstance(error, RecursionError):
        return "the JSON is nested many hundreds deep, which is too deep"
    return f"this is not valid JSON: {getattr(error, 'msg', error)}"


read = JsonSheet


def cells_of(dialect: Dialect, text: str) -> list[Any]:
    return list(map(cells_of_object(json.loads(text)).get, dialect.names))


def check(path: str, kind: str, dialects: Sequence[Dialect]) -> None:
    if kind == "geojson":
        places_of(path, dialects)


def write(path: str, kind: str, chosen: Chosen, warn: Note, later: Iterable[Chosen] = ()) -> None:
    """Write JSON, JSON Lines or GeoJSON. Only JSON Lines can have `later` pieces."""
    if kind == "jsonl":
        lines: Iterator[str] = chain.from_iterable(map(_objects, chain([chosen], later)))
    elif kind == "json":
        lines = _enclosed("[", _objects(chosen), len(chosen.rows), "]")
    else:
        features, around = _features(path, chosen)
        lines = _enclosed(json.dumps(around | {"features": []})[:-2], features, len(chosen.rows), "]}")
    first = chosen.dialects[0]
    with writing(path, warn) as writer:
        if all(dialect.kind == kind and dialect.encoding == first.encoding for dialect in chosen.dialects):
            writer.imitate(first.encoding, first.newline)
        writer.write_lines(map(writer.harmless, lines))


def _enclosed(opening: str, lines: Iterator[str], count: int, closing: str) -> Iterator[str]:
    return chain([opening], (line + "," * (i < count) for i, line in enumerate(lines, 1)), [closing])


def _objects(chosen: Chosen) -> Iterator[str]:
    if chosen.are_all("json", "jsonl"):
        return _copied(chosen)
    names, rows = typed(chosen, chosen.records(shape=as_geojson))
    return (_line(dict(zip(names, row, strict=False))) for row in rows)


def _line(row: dict[str, Any]) -> str:
    """Return a row as a line of JSON. That has neither NaN nor infinity, so those become null."""
    try:
        return json.dumps(row, ensure_ascii=False, default=text_of, allow_nan=False)
    except ValueError:
        return _line(json.loads(json.dumps(row, default=text_of), parse_constant=lambda _: None))


def _copied(chosen: Chosen) -> Iterator[str]:
    if not chosen.added:
        return chosen.texts()
    added = (dict(zip(chosen.added, cells, strict=True)) for cells in chosen.added_cells())
    return map(_extended, chosen.texts(), added)


def _extended(text: str, more: dict[str, Any]) -> str:
    if '"geometry"' in text and is_feature(row := json.loads(text)):
        return _line(row | {"properties": (row.get("properties") or {}) | more})
    start = text.rstrip()[:-1].rstrip()
    return start + ("" if start.endswith("{") else ", ") + _line(more)[1:]


def _features(path: str, chosen: Chosen) -> tuple[Iterator[str], dict[str, Any]]:
    """Return the features of the rows, and what stands round them."""
    if chosen.are_all("geojson"):
        return _copied(chosen), json.loads(chosen.dialects[0].header)
    columns, cells, crs = located(path, chosen)
    shapes = list(map(as_geojson, cells))
    around: dict[str, Any] = {"type": "FeatureCollection"}
    if crs and not is_in_degrees(crs):
        if not (code := system_of(crs).to_authority()):
            raise InputError(f"{path}: GeoJSON cannot name the coordinate system of the rows; write a .gpkg")
        around["crs"] = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:{code[0]}::{code[1]}"}}
    points = (shape["coordinates"] for shape in shapes if shape and shape.get("type") == "Point")
    if not crs and any(at and (abs(at[0]) > 360 or abs(at[1]) > 90) for at in points):
        raise InputError(f"{path}: GeoJSON is in degrees, and these coordinates are not; write a .gpkg")
    features = (
        {"type": "Feature", "properties": dict(zip(columns, row, strict=True)), "geometry": shape}
        for shape, *row in zip(shapes, *columns.values(), strict=True)
    )
    return map(_line, features), around
