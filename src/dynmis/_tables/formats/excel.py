"""Excel workbooks, through openpyxl. Each row is kept as JSON, with the types of its cells."""

import json
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..._support.extras import needed
from ..._support.words import shown
from ..cells import text_of
from ..sheet import Column, Dialect, Origin, Positions, Sheet
from ..source import InputError
from ..text.heading import Finder
from .delimited import VECTOR_START

MAX_CELLS, MAX_ROWS = 50_000_000, 1_048_576
_SAMPLE = 200  # rows


def cells_of_json(text: str) -> list[Any]:
    return [_TYPES[cell[0]](cell[1]) if isinstance(cell, list) else cell for cell in json.loads(text)]


def _tagged(cell: Any) -> list[Any]:
    return [type(cell).__name__, cell.total_seconds() if isinstance(cell, timedelta) else cell.isoformat()]


_TYPES: dict[str, Callable[[Any], Any]] = {
    kind.__name__: kind.fromisoformat for kind in (date, datetime, time)
}
_TYPES["timedelta"] = lambda seconds: timedelta(seconds=seconds)


def _filled_rows(origin: Origin, sheet: Any) -> dict[int, list[Any]]:
    """By their numbers, and without the empty cells at their ends."""
    rows, cells = {}, 0
    sheet.reset_dimensions()  # which the file may state wrongly
    for number, found in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(found)
        if cells > MAX_CELLS or number > MAX_ROWS:
            raise origin.error(f"a sheet may have {MAX_ROWS:,} rows and {MAX_CELLS:,} cells")
        row = [cell.strip() or None if isinstance(cell, str) and cell.isspace() else cell for cell in found]
        while row and row[-1] is None:
            row.pop()
        if row:
            rows[number] = row
    return rows


def _chosen_sheet(origin: Origin) -> tuple[str, dict[int, list[Any]]]:
    openpyxl, wanted = needed("openpyxl", "excel", "An Excel workbook"), origin.options.layer
    try:
        with warnings.catch_warnings(action="ignore"), Path(origin.path).open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            titles = [sheet.title for sheet in book.worksheets]
            filled = [
                title
                for title in titles
                if any(map(any, book[title].iter_rows(max_row=100, values_only=True)))
            ]
            if wanted in titles or (wanted is None and len(filled) < 2):
                title = wanted or (filled or titles)[0]
                return title, _filled_rows(origin, book[title])
    except (InputError, MemoryError):
        raise
    except Exception as error:  # its parsers have many
        raise origin.error(f"the workbook cannot be read: {error}") from None
    fault = f"there is no sheet {shown(wanted)}" if wanted else f"it has {len(filled)} sheets"
    raise origin.error(f"{fault}; give `layer=` one of {', '.join(map(shown, filled[:20]))}")


def _header_and_start(
    origin: Origin, rows: dict[int, list[Any]], known: Callable[[list[str]], bool]
) -> tuple[int, int]:
    """The number of the header, or 0, and of the first row. The rule for text tables decides."""
    numbers = list(rows)[:_SAMPLE]
    lines = [
        re.sub(r"[\n\r\0]", " ", "\t".join(text_of(cell).replace("\t", " ") for cell in rows.get(n, ())))
        for n in range(1, max(numbers, default=0) + 1)
    ]
    with TemporaryDirectory() as folder:
        Path(folder, "sample.tsv").write_text("\n".join(lines) + "\n", "utf-8", "replace")
        options = replace(origin.options, encoding="utf-8", quotes=False, comments=False)
        with replace(origin, path=f"{folder}/sample.tsv", options=options).source() as source:
            layout = Finder(source, options, known, "\t").layout()
    header = layout.header.line if layout.header else 0
    return header, header + 1 if header or not layout.body else layout.body[0].line


class ExcelSheet(Sheet):
    def __init__(self, origin: Origin, known: Callable[[list[str]], bool]) -> None:
        title, rows = _chosen_sheet(origin)
        header, start = _header_and_start(origin, rows, known)
        names = [text_of(cell).strip() for cell in rows.get(header, ())]
        self._numbers = [number for number in rows if number >= start]
        self._rows = [rows[number] for number in self._numbers]
        width = max([len(names), *map(len, self._rows)])
        super().__init__(
            origin, Dialect(",", True, names and names + [""] * (width - len(names)), title, "xlsx"), width
        )
        self.count = len(self._rows)

    def place(self, row: int) -> str:
        return f", row {self._numbers[row]}"

    def vector_columns(self) -> tuple[list[int], bool]:
        return [
            i for row in self._rows[:1] for i, cell in enumerate(row) if VECTOR_START.match(str(cell))
        ], False

    def read(self, wanted: dict[int, str]) -> dict[int, Column]:
        return {i: [row[i] if i < len(row) else None for row in self._rows] for i in wanted}

    def texts(self, rows: Positions) -> Iterator[str]:
        return (json.dumps(self._rows[row], default=_tagged) for row in rows)


def write_excel(file: Any, title: str, rows: Iterable[list[Any]]) -> None:
    openpyxl = needed("openpyxl", "excel", "An Excel workbook")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet(title)

    def as_cell(value: Any) -> Any:
        cell = openpyxl.cell.WriteOnlyCell(sheet, value)
        if isinstance(value, str):
            cell.data_type = "s"  # never a formula
        return cell

    for number, row in enumerate(rows, 1):
        if number > MAX_ROWS:
            raise ValueError(f"a sheet may have {MAX_ROWS:,} rows; write a .csv")
        sheet.append(list(map(as_cell, row)))
    book.save(file)
