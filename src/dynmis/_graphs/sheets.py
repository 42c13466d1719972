"""Tables that are not text, such as Parquet, workbooks and JSON.

Their first rows are spelled out, so that the rules for text find the header and choose the columns. Then
those columns are read in their own types.
"""

import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.times import ZONED, Times
from .._support.words import RowError
from .._tables.cells import labels_of, numbers_of, text_of
from .._tables.dates import seconds_of, times_of
from .._tables.formats import FORMATS
from .._tables.sheet import EITHER, TEXT, Column, Sheet
from .._tables.source import Source
from .._tables.text.layout import Layout
from .._tables.text.scanning import IdColumns, Scanned, Wanted, scan
from .._tokenizer import Names

_BATCH = 1 << 16  # rows that are converted at a time, so that few of their labels are held at once
_SAMPLED_LENGTH = 200  # characters of a cell that the rules get to see
_DECLARATION = b"sep=\t\n"
_BREAKS = re.compile(r"[\t\n\r\0]")


def _line(cells: Any, length: int | None = None) -> bytes:
    texts = (_BREAKS.sub(" ", text_of(cell)[:length]) for cell in cells)
    return "\t".join(texts).rstrip("\t").encode("utf-8", "replace") + b"\n"


def _read_ahead(batches: Iterator[Any]) -> Iterator[Any]:
    """Decode each batch on a second thread, while the ids of the one before it are looked up."""
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, batches, None)
        while (batch := coming.result()) is not None:
            coming = pool.submit(next, batches, None)
            yield batch


class SheetSource(Source):
    """A sheet, whose `head` has its first rows as text."""

    def __init__(self, sheet: Sheet) -> None:
        super().__init__(sheet.origin)
        self.sheet, self.comments, self.quoting = sheet, False, False
        self._top = _DECLARATION + (_line(sheet.names) if sheet.names else b"")
        self.first_line = 1 + self._top.count(b"\n")  # that stands for the sheet's first row
        rows = b"".join(_line(row, _SAMPLED_LENGTH) for row in sheet.sample())
        self.head = self._top + rows if sheet.width else b""

    def placed(self, message: str, line: int = 0) -> str:
        is_row = line >= self.first_line
        return f"{self.name}{self.sheet.place(line - self.first_line) if is_row else ''}: {message}"

    def __iter__(self) -> Iterator[bytes]:
        """Give all rows as text, which is how a matrix is read."""
        names, top = self.sheet.names, self._top
        columns = list(self.sheet.read(dict.fromkeys(range(self.sheet.width), EITHER)).values())
        if names[-1:] == ["__index_level_0__"]:  # in Parquet, pandas puts the labels of the rows last
            top = _DECLARATION + _line(["", *names[:-1]])
            columns.insert(0, columns.pop())
        yield top
        yield from map(_line, zip(*columns, strict=True))

    def _batches(self, wanted: dict[int, str]) -> Iterator[dict[int, Any]]:
        """Give these columns piece by piece. Those of Parquet and the like are Arrow's arrays."""
        sheet: Any = self.sheet
        if FORMATS[sheet.dialect.kind].is_arrow:
            for i in wanted:
                sheet.find(sheet.names[i], exactly=True)  # which refuses a name that two columns have
            for batch in _read_ahead(sheet.column_batches([sheet.names[i] for i in wanted])):
                yield {i: batch.column(sheet.names[i]) for i in wanted}
            return
        columns = sheet.read(wanted)
        for start in range(0, sheet.count, _BATCH):
            yield {i: column[start : start + _BATCH] for i, column in columns.items()}

    def scan(self, layout: Layout, ids: IdColumns, others: Wanted) -> Iterator[Scanned]:
        """Do for a sheet what `scan` does for text."""
        wanted = {i: EITHER for i, _ in others} | {i: TEXT for _, some in ids for i in some}
        if max(wanted, default=0) >= self.sheet.width and layout.body:
            raise self.error(f"there is no column {max(wanted) + 1}, since the rows have {self.sheet.width}")
        coders, line = [self._coder(names) for names, _ in ids], self.first_line
        for batch in self._batches(wanted) if layout.body else ():
            count = len(next(iter(batch.values())))
            skipped = min(max(layout.body[0].line - line, 0), count)  # titles and the header
            lines, line = np.arange(line + skipped, line + count), line + count
            if not len(lines):
                continue
            batch = {i: column[skipped:] for i, column in batch.items()}
            rows = Scanned(lines, lines + 1, [], [])
            try:
                for coder, (names, some) in zip(coders, ids, strict=True):
                    codes = coder([batch[i] for i in some]) if some else np.empty(0, np.int32)
                    if codes is None:
                        columns = [self._column(batch[i], TEXT) for i in some]
                        codes = _codes(names, columns, list(map(layout.title, some)))
                    rows.ids.append(codes.reshape(len(lines), len(some)))
                for i, parser in others:
                    column = self._column(batch[i], EITHER)
                    rows.columns.append(numbers_of(column, parser.name, parser.lenient) if parser else column)
            except RowError as error:
                raise self.error(error.cause, lines[error.row]) from None
            yield rows

    def has_zone(self, column: int) -> bool:
        """Return whether the column's type has a zone, which NumPy's times cannot tell."""
        schema = getattr(self.sheet, "schema", None)
        return schema is not None and bool(getattr(schema.types[column], "tz", None))

    def _coder(self, names: Names) -> Callable[[list[Any]], NDArray[np.int32] | None]:
        """Return the short cut from ids to their codes, which only Arrow's arrays have."""
        if not FORMATS[self.sheet.dialect.kind].is_arrow:
            return lambda columns: None
        from .arrow_ids import ArrowIds

        return ArrowIds(names).codes

    def _column(self, cells: Any, how: str) -> Column:
        if isinstance(cells, list | np.ndarray):
            return cells
        from .arrow_ids import column_of

        return column_of(cells, how)


def _codes(names: Names, columns: list[Column], titles: list[str]) -> NDArray[np.int32]:
    for column, title in zip(columns, titles, strict=True):
        if not {list, dict, np.ndarray}.isdisjoint(map(type, column)):
            row = [isinstance(cell, list | dict | np.ndarray) for cell in column].index(True)
            raise RowError(row, f"{title} holds no single id")
    labels = np.column_stack(list(map(labels_of, columns)))
    for row, side in np.argwhere(labels == "")[:1]:
        raise RowError(row, f"there is no id in {titles[side]}")
    return names.codes(labels.ravel().tolist())


def has_names(source: Source) -> bool:
    """Return whether the format itself names the columns, so that there is no header to look for."""
    return isinstance(source, SheetSource) and bool(source.sheet.names)


def rows_of(layout: Layout, ids: IdColumns, wanted: Wanted, widths: tuple[int, int]) -> Iterator[Scanned]:
    """Read the chosen columns of a table in any format."""
    if isinstance(layout.source, SheetSource):
        return layout.source.scan(layout, ids, wanted)
    return scan(layout, ids, wanted, widths)


def times_at(layout: Layout, i: int, column: Column, lines: NDArray[np.int64], dates: str | None) -> Times:
    """Convert the cells that `rows_of` gave for column i: numbers as they are, and dates to seconds."""
    source, title = layout.source, layout.title(i)
    try:
        numbers, clock = seconds_of(times_of(column, title, dates), title)
    except RowError as error:
        raise source.error(f"in {title}, {error.cause}", lines[error.row]) from None
    except (TypeError, ValueError) as error:
        raise source.error(str(error)) from None
    return Times(numbers, ZONED if isinstance(source, SheetSource) and source.has_zone(i) else clock)
