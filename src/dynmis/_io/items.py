"""Files of items: delimited tables, Parquet and .npy."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.names import LATITUDES, LONGITUDES
from .._support.words import shown
from .._tokenizer import Names
from .reader import Reader
from .source import Source
from .tables import headers
from .tables.heading import Finder
from .tables.layout import Layout
from .tables.scanning import scan
from .tables.separators import Record
from .tables.values import Numbers, Times, is_missing, is_value

_CORNERS = ["x0 y0 x1 y1", "x1 y1 x2 y2", "xmin ymin xmax ymax", "minx miny maxx maxy"]
_USUAL_NAMES = {"distance": ["x y z", "x y", "easting northing"], "boxes": _CORNERS}
_VECTOR_NAMES = ["embedding", "embeddings", "vector", "emb", "fingerprint", "fp"]
_VECTORS = ("cosine", "tanimoto")


class Wanted(NamedTuple):
    """Columns, by name or by position."""

    measure: str
    row: Sequence[str]  # empty for the usual ones
    labels: dict[str, str]  # id, by, one_of
    values: dict[str, str]  # weights, scores


class Form(NamedTuple):
    """How a table is written."""

    separator: str
    quoting: bool
    names: list[str]  # empty without a header
    header: str


@dataclass
class Items:
    """One file's."""

    source: Source
    form: Form
    rows: Any
    places: NDArray[np.int64]  # the line of each
    text: Callable[[int], str]  # of one row, as it came
    columns: list[str]  # the titles of those in `rows`
    labels: dict[str, list[str]] = field(default_factory=dict)
    values: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    passing: Any = True  # the conditions


def read_items(path: str, reader: Reader, wanted: Wanted) -> Items:
    source = reader.open(path)
    source.takes_arrays = True
    with source:
        return (
            _of_table(source, reader, wanted) if source.array is None else _of_array(source, reader, wanted)
        )


class _Finder(Finder):
    def has_known_names(self, fields: list[str]) -> bool:
        words = set(map(headers.word, fields))
        return bool(self.wanted & words or (words & LONGITUDES and words & LATITUDES))

    def is_header(self, record: Record) -> bool:
        fields, below = record.fields, self.below(record)
        for skipped in (0, 1):  # pandas numbers the columns that have no names
            if fields[1:] and fields[skipped:] == [str(i) for i in range(len(fields) - skipped)]:
                return len(fields) > 3 or not fields[0]
        if not below:
            return not any(map(is_value, fields))
        pairs = list(zip(fields, below[0].fields, strict=False))
        return any(
            not (is_value(name) or is_missing(name) or name[0] == "[") and _is_data(cell)
            for name, cell in pairs
        )

    def check(self, first: Record, is_header: bool) -> None:
        """A wrong choice shows as a cell that is no number."""


def _is_data(cell: str) -> bool:
    return is_value(cell) or cell.startswith("[")


def _named_columns(layout: Layout, names: Sequence[str]) -> list[int]:
    columns: list[int] = []
    for name in names:
        first, dots, last = ("", "", "") if name in layout.names else name.partition("..")
        found = range(layout.find(first), layout.find(last) + 1) if dots else [layout.find(name)]
        if not found:
            raise layout.source.error(f"the range {shown(name)} runs backwards; give it as FIRST..LAST")
        columns += found
    if len(set(columns)) < len(columns):
        raise layout.source.error("`columns=` must name each column once, and a range as FIRST..LAST")
    return columns


def _usual_columns(layout: Layout, measure: str, taken: list[int]) -> list[int]:
    words = ["" if i in taken else headers.word(name) for i, name in enumerate(layout.names)]
    if measure == "km":
        found = [[i for i, text in enumerate(words) if text in names] for names in (LONGITUDES, LATITUDES)]
        if all(len(places) == 1 for places in found):
            return [places[0] for places in found]
    for names in map(str.split, _USUAL_NAMES.get(measure, [])):
        if all(words.count(name) == 1 for name in names):
            return [words.index(name) for name in names]
    if measure in _VECTORS:
        whole = [i for i, text in enumerate(words) if text in _VECTOR_NAMES]
        whole = whole or [i for i, name in enumerate(layout.names) if name in layout.source.lists]
        if len(whole) == 1:
            return whole
        numbered = [i for i, text in enumerate(words) if text[-1:].isdigit()]
        if len(numbered) > 1 and len({words[i].rstrip("0123456789") for i in numbered}) == 1:
            return numbered
    example = {"km": "LONGITUDE,LATITUDE", "boxes": "X0,Y0,X1,Y1", "distance": "X,Y"}.get(
        measure, "FIRST..LAST"
    )
    known = (
        f"; the columns are {', '.join(map(shown, layout.names[:20]))}" if layout.names else ", by position"
    )
    raise layout.source.error(f"it is not clear which columns to measure; give `columns={example}`{known}")


def _vectors(source: Source, cells: list[str], lines: NDArray[np.int64]) -> list[Any]:
    """Each cell is a list of numbers, or a string of bits."""
    vectors: list[Any] = []
    for cell, line in zip(cells, lines.tolist(), strict=True):
        if re.fullmatch("[01]+", cell):
            vectors.append(np.frombuffer(cell.encode(), np.uint8) == ord("1"))
            continue
        try:
            vectors.append(np.array(cell.strip("[](){}").replace(",", " ").split(), float))
        except ValueError:
            raise source.error(f"{shown(cell)} is not a list of numbers", line) from None
        if len(vectors[-1]) < 2:
            raise source.error(
                f"{shown(cell)} is no vector; give all columns, as in `columns=FIRST..LAST`", line
            )
    return vectors


def _of_table(source: Source, reader: Reader, wanted: Wanted) -> Items:
    options = reader.options
    named = (
        *(part for name in wanted.row for part in name.split("..")),
        *wanted.labels.values(),
        *wanted.values.values(),
    )
    layout = _Finder(source, replace(options, columns=named)).layout()
    if not layout.names and not layout.body:
        raise source.error("there is neither a header nor a row")
    layout.width = len(layout.names) or len(layout.body[0].fields)
    labels = {role: layout.find(name) for role, name in wanted.labels.items()}
    values = {role: layout.find(name) for role, name in wanted.values.items()}
    tested = [layout.find(condition.column or "kinship", exactly=True) for condition in options.conditions]
    row = (
        _named_columns(layout, wanted.row)
        if wanted.row
        else _usual_columns(layout, wanted.measure, [*labels.values(), *values.values()])
    )
    is_whole = wanted.measure in _VECTORS and len(row) == 1
    is_listed = len(row) == 1 and layout.name(row[0]) in source.lists

    def parser(column: int, kind: type[Numbers] = Numbers) -> tuple[Numbers, int]:
        numbers = kind(layout.title(column), [cell for cell in layout.column(column) if not is_missing(cell)])
        numbers.optional = True
        return numbers, column

    numbers = [parser(column, Times if role == "scores" else Numbers) for role, column in values.items()]
    numbers += map(parser, tested if is_whole or is_listed else tested + row)
    texts = [*labels.values(), *(row if is_whole and not is_listed else [])]
    books = [(Names(), [column]) for column in texts]
    lines, ends, codes, table, text = _scanned(layout, books, numbers)
    cells = [
        np.array(names.labels, object)[found].tolist() for (names, _), found in zip(books, codes, strict=True)
    ]
    rows: Any = table[:, len(values) + len(tested) :]
    if is_listed:
        from .parquet import lists_in

        rows = lists_in(source, layout.name(row[0]))
        if len(rows) != len(lines):
            raise source.error("some rows are blank or look like comments, so the lists cannot be lined up")
    elif is_whole:
        rows = _vectors(source, cells.pop(), lines)
    starts = np.r_[0, 0, np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")) + 1]
    header = layout.header and text[layout.header.offset :].partition(b"\n")[0].decode()
    items = Items(
        source,
        Form(layout.separator, source.quoting, layout.names, header or ""),
        rows,
        lines,
        lambda i: text[starts[lines[i]] : starts[ends[i]] - 1].decode(),
        [layout.name(column) for column in row],
        dict(zip(labels, cells, strict=True)),
        dict(zip(values, table.T, strict=False)),
    )
    for condition, column in zip(options.conditions, table.T[len(values) :], strict=False):
        items.passing &= condition.passed_by(column)
    return items


def _scanned(
    layout: Layout, books: list[tuple[Names, list[int]]], numbers: list[tuple[Numbers, int]]
) -> tuple[NDArray[np.int64], NDArray[np.int64], list[NDArray[np.int32]], NDArray[np.float64], bytes]:
    """Each row's first line, the line after it, its codes and its numbers; and the whole text."""
    chunks = layout.source.keep()
    parts = list(scan(layout, books, numbers, (layout.width if layout.separator == " " else 1, layout.width)))
    none = np.empty(0, np.int32)
    return (
        np.concatenate([none, *(part.lines for part in parts)], dtype=np.int64),
        np.concatenate([none, *(part.ends for part in parts)], dtype=np.int64),
        [np.concatenate([none, *(part.ids[i][:, 0] for part in parts)]) for i in range(len(books))],
        np.concatenate([np.empty((0, len(numbers))), *(part.numbers for part in parts)]),
        b"".join(chunks),
    )


def _of_array(source: Source, reader: Reader, wanted: Wanted) -> Items:
    """Its columns go by position. Those that have no other use are the row."""
    array = source.array
    assert array is not None
    if array.ndim not in (1, 2) or array.dtype.kind not in "biuf":
        raise source.error(
            f"the array must be a table of numbers, not {array.dtype.name} of shape {array.shape}"
        )
    table = array[:, None] if array.ndim == 1 else array
    layout = Layout(source, "\t", None, [Record(0, 0, False, [""] * table.shape[1])])
    layout.width = table.shape[1]
    labels = {role: layout.find(name) for role, name in wanted.labels.items()}
    values = {role: layout.find(name) for role, name in wanted.values.items()}
    taken = {*labels.values(), *values.values()}
    row = (
        _named_columns(layout, wanted.row)
        if wanted.row
        else [i for i in range(layout.width) if i not in taken]
    )
    items = Items(
        source,
        Form("\t", True, [], ""),
        table[:, row] if taken or wanted.row else table,
        np.arange(1, len(table) + 1),
        lambda i: "\t".join(map(str, table[i].view(np.uint8) if table.dtype == bool else table[i])),
        [layout.title(column) for column in row],
        {
            role: [str(x).removesuffix(".0") for x in table[:, column].tolist()]
            for role, column in labels.items()
        },
        {role: table[:, column].astype(float) for role, column in values.items()},
    )
    for condition in reader.options.conditions:
        items.passing &= condition.passed_by(
            table[:, layout.find(condition.column or "kinship")].astype(float)
        )
    return items
