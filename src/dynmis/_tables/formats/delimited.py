"""Delimited text: CSV, TSV and their kin."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import islice
from typing import Any

import numpy as np

from ..._tokenizer import Splitter
from ..sheet import EITHER, NUMBERS, Column, Dialect, Positions, Sheet
from ..source import UNDECODED, Note, Source
from ..spool import Spool
from ..text.heading import Finder
from ..text.layout import Layout
from ..text.scanning import NO_QUOTES, scan
from ..text.values import DATE_UNITS, Numbers, is_missing, is_number
from ..text.writer import LINES, Writer, writing
from ..writing import Chosen

_splitter = cache(Splitter)
_QUOTED = re.compile(r'"[^"]*"')


class DelimitedSheet(Sheet):
    def __init__(self, layout: Layout, dialect: Dialect) -> None:
        self._layout, self._spool = layout, Spool()
        layout.width = len(dialect.names) or max(len(record.fields) for record in layout.body)
        super().__init__(layout.source.origin, dialect, layout.width)

    def sample(self) -> list[list[Any]]:
        return [record.fields for record in self._layout.body]

    def _sample(self, column: int) -> list[str]:
        return [cell for cell in self._layout.column(column) if not is_missing(cell)]

    def read(self, wanted: dict[int, str]) -> dict[int, Column]:
        layout = self._layout
        parsers = {
            i: Numbers(layout.title(i), self._sample(i))
            for i, how in wanted.items()
            if how == NUMBERS or (how == EITHER and self._is_numeric(i))
        }
        layout.source.copy_to(self._spool.write)
        widths = layout.width if layout.separator == " " else 1, layout.width
        parts = list(scan(layout, [], [(i, parsers.get(i)) for i in wanted], widths))
        self._lines = np.concatenate([np.empty(0, np.int64), *(part.lines for part in parts)])
        self._ends = np.concatenate([np.empty(0, np.int64), *(part.ends for part in parts)])
        self.count = len(self._lines)
        self._check_quotes()
        if layout.source.undecoded:
            self.dialect = self.dialect._replace(encoding=UNDECODED)
        columns: dict[int, Column] = {}
        for j, i in enumerate(wanted):
            if i in parsers:
                columns[i] = np.concatenate([np.empty(0), *(part.columns[j] for part in parts)])
            else:
                columns[i] = [cell or None for part in parts for cell in part.columns[j]]
        return columns

    def _is_numeric(self, column: int) -> bool:
        """Return whether to read a column as numbers. Under a format for dates, 01052025 stays text."""
        has_format = self.origin.options.dates not in (None, *DATE_UNITS)
        return not has_format and bool(self._sample(column)) and all(map(is_number, self._sample(column)))

    def _check_quotes(self) -> None:
        """Refuse a stray quotation mark, which would swallow the rows up to the next one."""
        rows, separator = np.flatnonzero(self._ends - self._lines > 1), self.dialect.separator
        for row, text in zip(rows, self.texts(rows), strict=True):
            if all(line.count(separator) == self.width - 1 > 0 for line in text.splitlines()):
                raise self.error(f"a quotation mark joins lines that each look like a row{NO_QUOTES}", row)

    def place(self, row: int) -> str:
        return f", line {self._lines[row]}"

    def texts(self, rows: Positions) -> Iterator[str]:
        return self._spool.texts(self._lines[rows], self._ends[rows])


def read(source: Source) -> DelimitedSheet:
    layout = Finder(source, source.options, source.origin.known).layout()
    if not (layout.header or layout.body):
        raise source.error("there is neither a header nor a row")
    first = layout.header or layout.body[0]
    if not first.fields:  # it cannot be split, and scanning it raises the cause
        next(scan(Layout(source, layout.separator, None, [first]), [], [], (1, 1)))
    start = first.offset
    line = source.head[start:].partition(b"\n")[0] if layout.header else b""
    header, preamble = (part.decode("utf-8", "surrogateescape") for part in (line, source.head[:start]))
    form = preamble, source.encoding, source.newline
    return DelimitedSheet(
        layout, Dialect(layout.separator, source.quoting, layout.names, header, "text", *form)
    )


def cells_of(dialect: Dialect, text: str) -> list[str]:
    line = text.encode("utf-8", "surrogateescape") + b"\n"
    records = _splitter(dialect.separator, dialect.quoting, comments=False).records(line, 1)
    return (records[0][3] if records else None) or []


def check(path: str, kind: str, dialects: Sequence[Dialect]) -> None:
    """Refuse nothing, since text can hold any rows."""


def write(path: str, kind: str, chosen: Chosen, warn: Note) -> None:
    """Write the rows as they came, or else cell for cell, under a header with the columns of all files."""
    first, names = chosen.dialects[0], chosen.names()
    with writing(path, warn) as writer:
        writer.adopt(first.separator)
        if len({dialect.encoding.removesuffix("-sig") for dialect in chosen.dialects}) == 1:
            writer.imitate(first.encoding, first.newline)

        def is_alike(dialect: Dialect) -> bool:
            has_same_columns = not names or [*dialect.names, *chosen.added] == names
            is_text = dialect.kind in ("text", "npy") and (dialect.quoting or not writer.is_csv)
            return is_text and has_same_columns and dialect.separator == writer.separator

        if is_alike(first):
            above = first.preamble.split("\n")[:-1]
            above = [line for line in above if path != "-" or line.startswith(("#", "%"))]
            writer.write_lines(_copied(writer, first, above))
        if names and is_alike(first) and "\n" not in "".join(names):
            header = writer.separator.join(
                [*_copied(writer, first, [first.header]), *map(writer.cell, chosen.added)]
            )
            writer.write_lines([header])
        elif names:
            writer.write_lines([writer.line(names)])
        is_copied = np.array(list(map(is_alike, chosen.dialects)))[chosen.numbers]
        others = Chosen(chosen.sources, chosen.numbers[~is_copied], chosen.rows[~is_copied]).records()
        added = writer.lines(chosen.added_cells())
        for source, rows in chosen.runs():
            if is_alike(source.dialect):
                lines = _copied(writer, source.dialect, source.texts(rows))
                if chosen.added:
                    lines = map(partial(evened, writer, source.dialect, len(source.dialect.names)), lines)
            else:
                lines = writer.lines(islice(others, len(rows)))
            if chosen.added:
                lines = map(writer.separator.join, zip(lines, added, strict=False))
            writer.write_lines(lines)


def _copied(writer: Writer, dialect: Dialect, texts: Iterable[str]) -> Iterator[str]:
    """Give the rows as they came, apart from those that a spreadsheet or a terminal would obey."""
    rest = iter(texts)
    while some := list(islice(rest, LINES)):
        if not writer.may_alter("\n".join(some)):
            yield from some
            continue
        for text in some:
            if writer.may_alter(text) and writer.must_alter(cells := cells_of(dialect, text) or [text]):
                text = writer.line(cells + [""] * (len(dialect.names) - len(cells)))
            yield text


def evened(writer: Writer, dialect: Dialect, width: int, line: str) -> str:
    """Return a row with neither too few nor too many empty cells at its end, so that more can follow it."""
    bare = _QUOTED.sub("", line) if '"' in line and dialect.quoting else line
    if not width or bare.count(writer.separator) == width - 1:
        return line
    cells = cells_of(dialect, line)
    is_full = len(cells) == width and not line.rstrip(" ").endswith(writer.separator)
    return line if is_full else writer.line(cells + [""] * (width - len(cells)))
