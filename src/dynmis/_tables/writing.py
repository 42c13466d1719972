"""Writes rows as they came, in the format that the name of the output says."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.files import replacing
from .cells import text_of
from .formats.delimited import cells_of_text
from .formats.excel import cells_of_json, write_excel
from .formats.json_rows import cells_of_object
from .opening import ArraySheet
from .packing import PACKED, packed_as_named, plain_suffix
from .sheet import Dialect, Originals, Positions
from .source import InputError, Note
from .text.writer import Writer, writing

IN_ARROW = ("parquet", "gpkg", "shp", "gpx")
_TABLES = (".csv", ".tsv")
_KINDS = {".ndjson": "jsonl", ".pq": "parquet", ".geoparquet": "parquet"}
_KINDS |= {f".{kind}": kind for kind in (*IN_ARROW, "json", "jsonl", "geojson", "fps", "xlsx", "npy")}
_OTHERS = re.compile(  # formats that cannot be written
    r"\.(zip|tar|tgz|xls[mb]?|ods|feather|arrow|orc|avro|npz|pkl|pickle|h5|km[lz]|gml|fgb|xml|html|sqlite|db|rds)"
)
_LINES = 4096  # that are written at a time


class Chosen(NamedTuple):
    """The rows to write, in order."""

    sources: Sequence[Originals]
    numbers: NDArray[np.intp]  # of each row's source
    rows: Positions

    def runs(self) -> Iterator[tuple[Originals, Positions]]:
        starts = np.flatnonzero(np.diff(self.numbers, prepend=-1))
        return zip(
            [self.sources[i] for i in self.numbers[starts]], np.split(self.rows, starts[1:]), strict=False
        )

    def texts(self) -> Iterator[tuple[Dialect, str]]:
        return ((source.dialect, text) for source, rows in self.runs() for text in source.texts(rows))

    def tables(self) -> Iterator[Any]:
        """The rows as Arrow tables of one schema. Where they are in their files' order, they stream."""
        from .formats.arrow_rows import concatenated, taken

        schema = concatenated([next(source.batches(self.rows[:0])) for source in self.sources])
        order = np.lexsort([self.rows, self.numbers])
        wanted = (self.rows[order][self.numbers[order] == i] for i in range(len(self.sources)))
        found = chain.from_iterable(
            s.batches(rows) for s, rows in zip(self.sources, wanted, strict=True) if len(rows)
        )
        tables = chain([schema], (concatenated([schema, table]) for table in found if len(table)))
        return (
            tables
            if (np.diff(order) > 0).all()
            else iter([taken(concatenated(list(tables)), np.argsort(order))])
        )


def kind_to_write(path: str, dialects: Sequence[Dialect]) -> str:
    """Raises InputError if these rows cannot be written as the name says."""
    suffix, kinds = plain_suffix(path), {dialect.kind for dialect in dialects}
    kind = _KINDS.get(suffix, "text")
    if _OTHERS.fullmatch(suffix) or (kind in (*IN_ARROW, "xlsx") and PACKED.search(path)):
        raise InputError(f"{path}: such a file cannot be written; try .csv, or the input's own format")
    if suffix not in _KINDS:
        is_own = suffix not in _TABLES and len(kinds) == 1 and kinds <= {"json", "jsonl", "geojson", "fps"}
        return kinds.pop() if is_own else "text"
    if kind == "json" and kinds == {"geojson"}:
        return "geojson"
    if not kinds <= ({"json", "jsonl"} if kind in ("json", "jsonl") else {kind}):
        raise InputError(f"{path}: rows keep their types only from {suffix} files; write a .csv or .tsv")
    if len(set(map(_coordinate_system, dialects))) > 1:
        raise InputError(f"{path}: the rows are in different coordinate systems; write a .csv or .tsv")
    return kind


def _coordinate_system(dialect: Dialect) -> str:
    if dialect.kind in ("geojson", "gpkg", "shp"):
        return str(json.loads(dialect.header).get("crs"))
    return dialect.header if dialect.kind == "parquet" else ""


def write_rows(path: str, chosen: Chosen, warn: Note) -> None:
    dialects = [source.dialect for source in chosen.sources]
    kind = kind_to_write(path, dialects)
    if kind == "parquet":
        from .formats.arrow_rows import write_parquet

        with replacing(path) as file:
            write_parquet(file, chosen.tables())
    elif kind in IN_ARROW:
        from .formats.arrow_rows import concatenated
        from .formats.gis import write_gis

        write_gis(path, dialects[0], concatenated(list(chosen.tables())))
    elif kind == "xlsx":
        titles = _titles(dialects)
        rows = (_lined_up(titles, dialect.names, cells_of_json(text)) for dialect, text in chosen.texts())
        with replacing(path) as file:
            write_excel(
                file, dialects[0].header, chain([[name for name, _ in titles]] if titles else [], rows)
            )
    elif kind == "npy":
        _write_array(path, chosen)
    else:
        with writing(path, warn) as writer:
            lines = (
                _table_lines(writer, chosen) if kind == "text" else map(writer.harmless, _lines(kind, chosen))
            )
            while some := list(islice(lines, _LINES)):
                writer.write_lines(some)


def _write_array(path: str, chosen: Chosen) -> None:
    arrays = [source.array[rows] for source, rows in chosen.runs() if isinstance(source, ArraySheet)]
    if sum(map(len, arrays)) < len(chosen.rows) or not arrays:
        raise ValueError(f"{path}: some kept rows are only in the state file, as text; write a .csv or .tsv")
    with packed_as_named(path) as file:
        np.lib.format.write_array(file, np.concatenate(arrays))


def _lines(kind: str, chosen: Chosen) -> Iterator[str]:
    header, texts = chosen.sources[0].dialect.header, (text for _, text in chosen.texts())
    if kind in ("jsonl", "fps"):
        yield from chain([header] if header else [], texts)
        return
    yield "[" if kind == "json" else json.dumps(json.loads(header) | {"features": []})[:-2]
    yield from (text + "," * (i < len(chosen.rows)) for i, text in enumerate(texts, 1))
    yield "]" if kind == "json" else "]}"


def _numbered(names: Iterable[str]) -> list[tuple[str, int]]:
    """Each name, with how often it has come before."""
    counters: defaultdict[str, Iterator[int]] = defaultdict(count)
    return [(name, next(counters[name])) for name in names]


def _titles(dialects: Iterable[Dialect]) -> list[tuple[str, int]]:
    return list(dict.fromkeys(title for dialect in dialects for title in _numbered(dialect.names)))


def _lined_up(titles: list[tuple[str, int]], names: list[str], cells: list[Any]) -> list[Any]:
    if not names or names == [name for name, _ in titles]:
        return cells + [None] * (len(names) - len(cells))
    by_title = dict(zip(_numbered(names), cells, strict=False))
    return [by_title.get(title) for title in titles]


def _cells(source: Originals, rows: Positions) -> Iterator[list[Any]]:
    dialect = source.dialect
    if dialect.kind in IN_ARROW:
        from .formats.arrow_rows import rows_of

        return (
            row
            for table in Chosen([source], 0 * rows, rows).tables()
            for row in rows_of(table, dialect.names)
        )
    if dialect.kind in ("json", "jsonl", "geojson"):
        return (
            list(map(cells_of_object(json.loads(text)).get, dialect.names)) for text in source.texts(rows)
        )
    return (
        cells_of_json(text) if dialect.kind == "xlsx" else cells_of_text(dialect, text)
        for text in source.texts(rows)
    )


def _table_lines(writer: Writer, chosen: Chosen) -> Iterator[str]:
    """The header has the columns of all files. A row goes out as it came, or else cell for cell."""
    first = chosen.sources[0].dialect
    titles, separator = _titles(source.dialect for source in chosen.sources), writer.adopt(first.separator)
    names = [name for name, _ in titles]

    def is_alike(dialect: Dialect) -> bool:
        is_same = (
            dialect.separator == separator and dialect.names == names and dialect.kind in ("text", "npy")
        )
        return is_same and (dialect.quoting or not writer.is_csv)

    def line(dialect: Dialect, cells: list[Any]) -> str:
        texts = map(text_of, _lined_up(titles, dialect.names, cells))
        return separator.join(text and writer.cell(text) for text in texts)

    if titles:
        is_plain = (
            is_alike(first)
            and cells_of_text(first, first.header) == names
            and not writer.must_alter(first.header)
        )
        yield first.header if is_plain else line(first._replace(names=names), list(names))
    for source, rows in chosen.runs():
        dialect = source.dialect
        if is_alike(dialect):
            for text in source.texts(rows):
                yield line(dialect, cells_of_text(dialect, text)) if writer.must_alter(text) else text
        else:
            yield from (line(dialect, cells) for cells in _cells(source, rows))
