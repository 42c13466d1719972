"""JSON Lines, JSON arrays of objects, and GeoJSON. Each row is kept as one line of JSON."""

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._tokenizer import count_lines
from ..cells import joined, packed
from ..sheet import Column, Dialect, Origin, Positions, Sheet
from ..source import MAX_JSON, Source
from ..spool import Spool
from ..text.values import exact_number
from .delimited import VECTOR_START

_BLANKS = re.compile(r"\s*")
_TINY = re.compile(rb"[0-9][eE]-[0-9]{3}")  # a number that may be too small for a float
_ROWS = 10_000  # in a chunk
_DECODER = json.JSONDecoder()


def is_feature(row: dict[str, Any]) -> bool:
    return "geometry" in row and (row.get("type") == "Feature" or {"type", "properties"} <= row.keys())


def cells_of_object(row: dict[str, Any]) -> dict[str, Any]:
    """The cells of a GeoJSON feature are its properties, its id and its geometry."""
    if not is_feature(row):
        return row
    properties = row["properties"] if isinstance(row.get("properties"), dict) else {}
    return ({"id": row["id"]} if "id" in row else {}) | properties | {"geometry": row["geometry"]}


def _elements(text: str, start: int) -> Iterator[tuple[str, int]]:
    """Each element of the array that opens at `start`, as one line, and where the next one starts."""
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


def has_lines(source: Source) -> bool:
    """Return whether this is JSON Lines, and not one document."""
    first = source.head.lstrip(b"\x1e \t\n").partition(b"\n")[0].strip()
    return first.startswith(b"{") and first.endswith(b"}") and b'"FeatureCollection"' not in first


class JsonSheet(Sheet):
    def __init__(self, origin: Origin, source: Source) -> None:
        self._spool, self.origin = Spool(), origin
        first = source.head.lstrip(b"\x1e \t\n").partition(b"\n")[0].strip()
        is_lines = has_lines(source)
        kind, header, names = "jsonl", "", dict[str, Any]()
        if is_lines:
            self._take_lines(source)
        else:
            kind, header = self._take_document(source)
        self._has_lines = is_lines
        self._sample = (
            next((rows for _, rows in self._objects() if rows), []) or [self._object(1, first)] * is_lines
        )
        for row in self._sample:
            names |= row
        for name in {*origin.options.columns, *(c.column or "" for c in origin.options.conditions)} - set(
            names
        ):
            key = json.dumps(name, ensure_ascii=False).encode()  # a column that the first rows lack
            names |= {name: None} if any(key + b":" in chunk for chunk in self._spool.chunks()) else {}
        super().__init__(origin, Dialect(",", True, list(names), header, kind))
        if "geometry" in names:
            self.geometry, self.prefers_geometry = self.names.index("geometry"), kind == "geojson"
        if kind == "geojson":
            self.crs = self._crs_of(json.loads(header).get("crs"))

    def _crs_of(self, stated: Any) -> str:
        match stated:
            case None:
                return "OGC:CRS84"
            case {"type": "name", "properties": {"name": str(name)}}:
                return name
        raise self.origin.error(
            "its `crs` must name a coordinate system, such as EPSG:32632; links are not followed"
        )

    def _take_lines(self, source: Source) -> None:
        """A chunk belongs to the piece in which it ends. Earlier lines stay, blank, to keep the count."""
        piece, pieces = self.origin.options.piece
        size = Path(self.origin.path).stat().st_size + 1 if pieces > 1 else math.inf
        for chunk in source:
            own = source.stored.position * pieces // size
            if own > piece:
                break
            self._spool.write(chunk.replace(b"\x1e", b"") if own == piece else b"\n" * count_lines(chunk))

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
        """Chunk by chunk, the numbers of the lines that are not blank, and their cells."""
        first = 1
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

    def vector_columns(self) -> tuple[list[int], bool]:
        firsts = (next((row[name] for row in self._sample if row.get(name)), "") for name in self.names)
        return [i for i, cell in enumerate(firsts) if VECTOR_START.match(str(cell))], False

    def read(self, wanted: dict[int, str]) -> dict[int, Column]:
        parts: dict[int, list[Column]] = {i: [] for i in wanted}
        numbers = []
        for some, rows in self._objects():
            numbers.append(np.array(some, np.int64))
            for i, found in parts.items():
                found.append(packed([row.get(self.names[i]) for row in rows], wanted[i]))
        self._lines = np.concatenate([np.empty(0, np.int64), *numbers])
        self.count, self.lines = len(self._lines), self._lines if self._has_lines else None
        return {i: joined(parts.pop(i)) for i in wanted}

    def texts(self, rows: Positions) -> Iterator[str]:
        return self._spool.texts(self._lines[rows], self._lines[rows] + 1)


def _cause(error: Exception) -> str:
    if isinstance(error, RecursionError):
        return "the JSON is nested many hundreds deep, which is too deep"
    return f"this is not valid JSON: {getattr(error, 'msg', error)}"
