"""JSON Lines, JSON arrays of objects, and GeoJSON. Each row is kept as one line of JSON."""

import json
import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from itertools import chain, tee
from pathlib import Path
from typing import Any

import numpy as np

from ..._tokenizer import count_lines
from ..cells import joined, packed, text_of
from ..converting import located, places_of, typed
from ..geometry import DEGREES, as_geojson, is_in_degrees, system_of
from ..partitions import Partition, partition_of
from ..sheet import Column, Dialect, Origin, Positions, Sheet
from ..source import MAX_JSON, InputError, Note, Source
from ..spool import Spool
from ..text.separators import SAMPLE_ROWS
from ..text.values import exact_number
from ..text.writer import writing
from ..writing import Chosen

Chunk = tuple[int, bytes]  # the number of its first line, and whole lines

_BLANKS = re.compile(r"\s*")
# A number that may be too small for a float. With a plain character first, the search is ten times as fast.
_TINY = re.compile(rb"-(?<=[0-9][eE]-)[0-9]{3}")
_PLAIN = re.compile(
    rb"(\xef\xbb\xbf)?[\s\x1e]*\{[^\0]"
)  # the start of lines that are neither packed nor UTF-16
_ROWS = 10_000  # of an array that are parsed at a time
_FEATURE_LINES = (".geojsonl", ".geojsons", ".ndgeojson")  # GeoJSON with a feature a line, always in degrees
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


def _array_at(text: str, start: int) -> tuple[list[Chunk], int]:
    """Return the elements of the array that opens at `start`, each as one line, and where the array ends."""
    chunks: list[Chunk] = []
    position = _after_blanks(text, start + 1)
    while not text.startswith("]", position):
        lines: list[str] = []
        while len(lines) < _ROWS and not text.startswith("]", position):
            end = _DECODER.raw_decode(text, position)[1]
            lines.append(re.sub(r"\n\s*", "", text[position:end]) + "\n")
            position = _after_blanks(text, end)
            if not text.startswith((",", "]"), position):
                raise json.JSONDecodeError("Expecting ',' or ']'", text, position)
            position = _after_blanks(text, position + (text[position] == ","))
        chunks.append((1 + _ROWS * len(chunks), "".join(lines).encode()))
    return chunks, position + 1


def _after_blanks(text: str, position: int) -> int:
    return _BLANKS.match(text, position).end()  # type: ignore[union-attr]


def _document(source: Source) -> tuple[list[Chunk], dict[str, Any] | None]:
    """Return the rows of an array or of GeoJSON. For GeoJSON, also return what stands round the features."""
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
            chunks, end = _array_at(text, start)
            if text[end:].strip():
                raise json.JSONDecodeError("Extra data", text, end)
            return chunks, None
        for key in re.finditer(r'"features"\s*:\s*(?=\[)', text):
            try:
                json.loads(text[: key.end()] + "[]}")
            except ValueError:
                continue  # it is a key of some inner object
            chunks, end = _array_at(text, key.end())
            around = json.loads(text[: key.end()] + "[]" + text[end:])
            return chunks, {name: x for name, x in around.items() if name not in ("features", "bbox")}
        json.loads(text)
    except (ValueError, RecursionError) as error:
        raise source.error(_cause(error), getattr(error, "lineno", 0)) from None
    raise source.error("this is one JSON object; rows must be an array of objects, JSON Lines or GeoJSON")


def _crs_of(source: Source, around: dict[str, Any]) -> str:
    match around.get("crs"):
        case None:
            return DEGREES
        case {"type": "name", "properties": {"name": str(name)}}:
            return name
    raise source.error("its `crs` must name a coordinate system, such as EPSG:32632; links are not followed")


def has_lines(source: Source) -> bool:
    """Return whether this is JSON Lines, and not one document. An empty file counts as JSON Lines."""
    first = source.head.lstrip(b"\x1e \t\n").partition(b"\n")[0].strip()
    is_object = first.startswith(b"{") and first.endswith(b"}")
    return not first or (is_object and b'"FeatureCollection"' not in first)


def _span_of(source: Source) -> range | None:
    """Return the bytes of this piece of a file, or None if its lines cannot be found by seeking."""
    piece, pieces = source.options.piece
    if pieces == 1 or source.newline == "\r":
        return None
    with Path(source.origin.path).open("rb") as file:
        if not _PLAIN.match(file.peek()):
            return None
        size = file.seek(0, os.SEEK_END)
        start, stop = (file.seek(size * i // pieces) + len(file.readline()) for i in (piece, piece + 1))
    return range(start if piece else 0, stop)


def _lines_at(origin: Origin) -> Iterator[Chunk]:
    """Open a file again, and give all chunks of its span, or else of the whole."""
    with Source(replace(origin, options=replace(origin.options, piece=(0, 1), progress=None))) as source:
        yield from _lines_of(source)


def _lines_of(source: Source) -> Iterator[Chunk]:
    """Give the chunks of JSON Lines. If tasks share a packed file, each takes those that end in its piece."""
    piece, pieces = source.options.piece
    size = Path(source.origin.path).stat().st_size + 1 if pieces > 1 else math.inf
    line = 1
    for chunk in source:
        own = source.stored.position * pieces // size
        if own > piece:
            break
        if own == piece:
            yield line, chunk
        line += count_lines(chunk)


class JsonSheet(Sheet):
    """Its columns are the keys of the first rows, and those that the user named. `read` adds all others."""

    def __init__(self, source: Source) -> None:
        self.origin, self._has_lines, self._is_pipe = source.origin, has_lines(source), source.is_pipe
        self._unit = "line" if self._has_lines else "row"  # of a place in a message
        if source.undecoded:
            raise source.undecoded
        first, around = ([(1, source.head)], None) if self._has_lines else _document(source)
        self._chunks = _lines_of(source) if self._has_lines else iter(first)
        self._partition: Partition = {}
        self._sample = self._objects(*first[0])[1][:SAMPLE_ROWS] if first else []
        self._partition = partition_of(self.origin, list(chain(*self._sample)))
        self._sample = [row | self._partition for row in self._sample]
        if self._has_lines and not self._sample:
            source.doubt("the file is empty, as a failed export leaves it")
        names = list(dict.fromkeys(chain(*self._sample, [] if around is None else ["geometry"])))
        kind = "jsonl" if self._has_lines else "json"
        dialect = Dialect(",", True, names, "", kind, encoding=source.encoding, newline=source.newline)
        if around is not None:
            header, crs = json.dumps(around), _crs_of(source, around)
            dialect = dialect._replace(kind="geojson", header=header, geometry="geometry", crs=crs)
        elif source.suffix in _FEATURE_LINES and "geometry" in names:
            dialect = dialect._replace(geometry="geometry", crs=DEGREES)
        named = [*source.options.columns, *(test.column for test in source.options.conditions)]
        for name in sorted(filter(None, named), key=len):  # so that `x` and `y` come before `x,y`
            is_known = name in names or all(part.strip() in names for part in re.split(r",|\.\.", name))
            if not is_known and self._comes_late(name):
                names.append(name)
        super().__init__(replace(source.origin, span=_span_of(source)), dialect)
        if self.origin.span is not None:
            self._chunks = _lines_at(self.origin)
        self.geometry = names.index("geometry") if "geometry" in names else None

    def _comes_late(self, name: str) -> bool:
        """Return whether any row of the whole file has this key. Only chunks that spell it are parsed."""
        if self.origin.keys is not None:
            return name in self.origin.keys
        spellings = {json.dumps(name, ensure_ascii=escapes).encode() for escapes in (False, True)}
        for line, chunk in self._all_chunks():
            is_spelled = any(spelling in chunk for spelling in spellings)
            if is_spelled and any(name in row for row in self._objects(line, chunk)[1]):
                return True
        return False

    def _all_chunks(self) -> Iterator[Chunk]:
        """Give the chunks without using them up. A file is opened again, but those of a pipe must be held."""
        if self._is_pipe or not self._has_lines:
            self._chunks, ahead = tee(self._chunks)
            return ahead
        return _lines_at(self.origin)

    def pieces(self, size: int) -> Iterator[Sheet]:
        chunks, taken = list[Chunk](), 0
        for line, chunk in self._chunks:
            if taken >= size:
                yield self._piece(chunks)
                chunks, taken = [], 0
            chunks.append((line, chunk))
            taken += len(chunk)
        yield self._piece(chunks)

    def _piece(self, chunks: list[Chunk]) -> Sheet:
        """Return a sheet of these rows. It starts with the columns of the file, as every other piece does."""
        piece = copy(self)
        piece._chunks, piece.names = iter(chunks), list(self.names)
        piece.dialect = self.dialect._replace(names=piece.names)
        return piece

    def _objects(self, first_line: int, chunk: bytes) -> tuple[list[int], list[dict[str, Any]]]:
        """Return the numbers of the lines that are not blank, and their cells."""
        lines = chunk.replace(b"\x1e", b"").split(b"\n")[:-1]
        numbers = [first_line + i for i, line in enumerate(lines) if line and not line.isspace()]
        filled = lines if len(numbers) == len(lines) else [lines[number - first_line] for number in numbers]
        try:
            parse = exact_number if _TINY.search(chunk) else None
            rows = json.loads(b"[" + b",\n".join(filled) + b"]", parse_float=parse)
            if len(rows) != len(filled) or set(map(type, rows)) - {dict}:
                raise ValueError
        except (ValueError, RecursionError):
            rows = list(map(self._object, numbers, filled))
        rows = list(map(cells_of_object, rows)) if b'"geometry"' in chunk else rows
        return numbers, [row | self._partition for row in rows] if self._partition else rows

    def _object(self, number: int, line: bytes) -> dict[str, Any]:
        try:
            row = json.loads(line)
        except (ValueError, RecursionError) as error:
            raise self.origin.error(_cause(error), self._place_of(number)) from None
        if not isinstance(row, dict):
            raise self.origin.error("a row must be a JSON object", self._place_of(number))
        return row

    def place(self, row: int) -> str:
        return self._place_of(self._lines[row])

    def _place_of(self, line: int) -> str:
        return f", {self._unit} {self.origin.lines_before + line}"

    def sample(self) -> list[list[Any]]:
        return [list(map(row.get, self.names)) for row in self._sample]

    def read(self, wanted: dict[int, str]) -> dict[int, Column]:
        parts: dict[int, list[Column]] = {i: [] for i in wanted}
        numbers, known = [], set(self.names)
        self._spool, self._first_line = Spool(), 0
        for line, chunk in self._chunks:
            self._first_line = self._first_line or line
            self._spool.write(chunk.replace(b"\x1e", b""))
            some, rows = self._objects(line, chunk)
            if not all(map(known.issuperset, rows)):  # keys that come late are columns too
                self.names += [name for name in dict.fromkeys(chain(*rows)) if name not in known]
                known, self.width = set(self.names), len(self.names)
            numbers.append(np.array(some, np.int64))
            for i, found in parts.items():
                found.append(packed([row.get(self.names[i]) for row in rows], wanted[i]))
        self._lines = np.concatenate([np.empty(0, np.int64), *numbers])
        self.count = len(self._lines)
        return {i: joined(parts.pop(i)) for i in wanted}

    def texts(self, rows: Positions) -> Iterator[str]:
        lines = self._lines[rows] - self._first_line + 1
        texts = self._spool.texts(lines, lines + 1)
        return (_extended(text, self._partition) for text in texts) if self._partition else texts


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
