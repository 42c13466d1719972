"""Delimited text, and chemfp's FPS, which is a table of fingerprints and ids below a header of comments."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from ..._tokenizer import Splitter
from ..sheet import EITHER, NUMBERS, Column, Dialect, Origin, Positions, Sheet
from ..source import Source
from ..spool import Spool
from ..text.heading import Finder
from ..text.layout import Layout
from ..text.scanning import NO_QUOTES, scan
from ..text.separators import Sample
from ..text.values import Numbers, is_missing, is_number

VECTOR_START = re.compile(r"\[\s*[-+]?\.?[0-9]")


def cells_of_text(dialect: Dialect, text: str) -> list[str]:
    splitter = Splitter(dialect.separator)
    splitter.quoting, splitter.comments = dialect.quoting, False
    records = splitter.records(text.encode() + b"\n", 1)
    return (records[0][3] if records else None) or []


class DelimitedSheet(Sheet):
    def __init__(self, origin: Origin, layout: Layout, dialect: Dialect | None = None) -> None:
        source, self._layout, self._spool = layout.source, layout, Spool()
        if not (layout.names or layout.body or dialect):
            raise source.error("there is neither a header nor a row")
        layout.width = len(layout.names) or max((len(record.fields) for record in layout.body), default=2)
        header = layout.header and source.head[layout.header.offset :].partition(b"\n")[0].decode()
        super().__init__(
            origin,
            dialect or Dialect(layout.separator, source.quoting, layout.names, header or ""),
            layout.width,
        )

    @classmethod
    def of(cls, origin: Origin, source: Source, known: Callable[[list[str]], bool]) -> "DelimitedSheet":
        return cls(origin, Finder(source, origin.options, known).layout())

    def _sample(self, column: int) -> list[str]:
        return [cell for cell in self._layout.column(column) if not is_missing(cell)]

    def vector_columns(self) -> tuple[list[int], bool]:
        return [i for i in range(self.width) if any(map(VECTOR_START.match, self._sample(i)[:1]))], False

    def read(self, wanted: dict[int, str]) -> dict[int, Column]:
        layout = self._layout
        numeric = [
            i for i, how in wanted.items() if how == NUMBERS or (how == EITHER and self._is_numeric(i))
        ]
        parsers = [Numbers(layout.title(i), self._sample(i)) for i in numeric]
        for parser in parsers:
            parser.optional = True
        texts: dict[int, list[str]] = {i: [] for i in wanted if i not in numeric}
        layout.source.copy_to(self._spool.write)
        widths = layout.width if layout.separator == " " else 1, layout.width
        parts = list(scan(layout, [], list(zip(parsers, numeric, strict=True)), widths, texts))
        self.lines = np.concatenate([np.empty(0, np.int64), *(part.lines for part in parts)])
        self._ends = np.concatenate([np.empty(0, np.int64), *(part.ends for part in parts)])
        self.count = len(self.lines)
        self._check_quotes()
        columns: dict[int, Column] = {i: [cell or None for cell in cells] for i, cells in texts.items()}
        for j, i in enumerate(numeric):
            numbers = np.concatenate([np.empty(0), *(part.numbers[:, j] for part in parts)])
            exact = {line: x for part in parts for (line, k), x in part.exact.items() if k == j}
            columns[i] = numbers = numbers.astype(object) if exact else numbers
            numbers[np.searchsorted(self.lines, list(exact))] = list(exact.values())
        return columns

    def _is_numeric(self, column: int) -> bool:
        return bool(self._sample(column)) and all(map(is_number, self._sample(column)))

    def _check_quotes(self) -> None:
        """A stray quotation mark can swallow the rows up to the next one."""
        assert self.lines is not None
        rows, separator = np.flatnonzero(self._ends - self.lines > 1), self.dialect.separator
        for row, text in zip(rows, self.texts(rows), strict=True):
            if all(line.count(separator) == self.width - 1 > 0 for line in text.split("\n")):
                raise self.error(f"a quotation mark joins lines that each look like a row{NO_QUOTES}", row)

    def texts(self, rows: Positions) -> Iterator[str]:
        assert self.lines is not None
        return self._spool.texts(self.lines[rows], self._ends[rows])


class FingerprintSheet(DelimitedSheet):
    id_column = "id"

    def __init__(self, origin: Origin, source: Source) -> None:
        source.quoting = False
        body = [record for record in Sample(source).records("\t") if not record.comment]
        header = source.head[: source.first_row].decode().rstrip("\n")
        super().__init__(
            origin, Layout(source, "\t", None, body), Dialect("\t", False, ["fp", "id"], header, "fps")
        )

    def read(self, wanted: dict[int, str]) -> dict[int, Column]:
        columns = super().read(wanted)
        cells = columns.get(0, [])
        for row, cell in enumerate(cells):
            try:
                cells[row] = (
                    np.unpackbits(np.frombuffer(bytes.fromhex(cell), np.uint8), bitorder="little") > 0
                )
            except (TypeError, ValueError):
                raise self.error("the fingerprint is not hexadecimal", row) from None
        return columns
