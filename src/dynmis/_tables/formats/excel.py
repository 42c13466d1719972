"""Excel workbooks, which python-calamine reads and openpyxl writes.

A row is kept as a JSON list. A cell that JSON has no type for is a list of its type and its value.
"""

import json
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ..._support.extras import needed
from ..._support.files import replacing
from ..._support.names import word
from ..._support.words import shown, some_of
from ..cells import packed, text_of
from ..converting import typed
from ..sheet import Column, Dialect, Origin, Originals, Positions, Sheet
from ..source import InputError, Note, Source
from ..text.heading import Finder
from ..text.separators import MAX_TITLES, SAMPLE_ROWS
from ..writing import Chosen, Rows

MAX_CELLS = 50_000_000  # that a sheet may span, since even the empty ones are held in memory
MAX_ROWS, MAX_COLUMNS, MAX_LENGTH, MAX_INTEGER = 1_048_576, 16_384, 32_767, 10**15  # Excel's own limits
_HEAD = 200  # rows among which the header is looked for
_FORMULA_WITHOUT_VALUE = re.compile(
    rb"(?:f>|<f [^>]*/>)\s*(?:<(?:\w+:)?v(?: ?/|></(?:\w+:)?v)>\s*)?</(?:\w+:)?c>"
)
_NEEDS_ESCAPE = re.compile(r"[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")


@dataclass
class _Formatted:
    value: Any
    number_format: str


@contextmanager
def _blamed_on(origin: Origin) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # the parsers have many
        raise origin.error(f"the workbook cannot be read: {error}") from None


def _chosen_sheet(origin: Origin, calamine: Any) -> Any:
    """Return the sheet that `layer` names, or else the one visible sheet that holds a table."""
    wanted = origin.options.layer
    with Path(origin.path).open("rb") as file:
        book = calamine.CalamineWorkbook.from_filelike(file)
    if wanted in book.sheet_names:
        return book.get_sheet_by_name(wanted, load_merged_cells=True)
    usual = calamine.SheetTypeEnum.WorkSheet, calamine.SheetVisibleEnum.Visible
    titles = [about.name for about in book.sheets_metadata if (about.typ, about.visible) == usual]
    sheets = [book.get_sheet_by_name(title, load_merged_cells=True) for title in titles]
    filled = [sheet for sheet in sheets if sheet.end is not None]
    if wanted is None and len(filled) > 1:
        named = [sheet for sheet in filled if _has_known_names(origin, sheet)]
        if len(named) == 1 and all(sheet.width < named[0].width for sheet in filled if sheet is not named[0]):
            origin.options.say(f"{origin.name}: only the sheet {shown(named[0].name)} has the columns")
            return named[0]
    if wanted is None and len(filled) < 2:
        return (filled or sheets)[0]
    fault = f"there is no sheet {shown(wanted)}" if wanted else f"it has {len(filled)} sheets"
    raise origin.error(f"{fault}; give `layer=` one of {some_of([sheet.name for sheet in filled])}")


def _has_known_names(origin: Origin, sheet: Any) -> bool:
    """Return whether one of the first rows names the columns that are looked for."""
    wanted = set(map(word, origin.options.columns))
    rows = ([text_of(cell).strip() for cell in row] for row in sheet.to_python(nrows=MAX_TITLES))
    return any(origin.known(row) or not wanted.isdisjoint(map(word, row)) for row in rows)


def _unsaved_formulas(path: str, title: str) -> Iterator[tuple[int, int]]:
    """Give the row and column, from 0, of each formula that no spreadsheet has computed yet."""
    with zipfile.ZipFile(path) as archive:
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        sheet = next(sheet for sheet in sheets if sheet.get("name") == title)
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        target = next(other.attrib["Target"] for other in links if other.get("Id") == link)
        text = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    for formula in _FORMULA_WITHOUT_VALUE.finditer(text) if b"f>" in text else ():
        start = text.rfind(b' r="', 0, formula.start())
        cell = re.match(rb' r="([A-Z]+)([0-9]+)"', text[start : formula.start()])
        if cell and b't="str"' not in text[text.rfind(b"<", 0, start) : formula.start()]:  # an empty text
            column = sum((letter - ord("@")) * 26**i for i, letter in enumerate(reversed(cell[1])))
            yield int(cell[2]) - 1, column - 1


def _header_and_start(origin: Origin, rows: list[list[Any]]) -> tuple[int | None, int]:
    """Return the positions of the header and of the first row. The rule for text tables decides."""
    first = next((i for i, row in enumerate(rows) if _is_filled(row)), 0)
    cells = ([re.sub(r"[\t\n\r\0]", " ", text_of(cell)) for cell in row] for row in rows[: first + _HEAD])
    source = Source(origin)
    source.head = "".join("\t".join(row) + "\n" for row in cells).encode("utf-8", "replace")
    source.quoting = source.comments = False
    layout = Finder(source, origin.options, origin.known, "\t").layout()
    if layout.header:
        return layout.header.line - 1, layout.header.line
    return None, layout.body[0].line - 1 if layout.body else 0


def _is_filled(row: list[Any]) -> bool:
    for cell in row:  # noqa: SIM110 (a generator would take three times as long)
        if cell is not None and not (type(cell) is str and cell.isspace()):
            return True
    return False


class ExcelSheet(Sheet):
    def __init__(self, origin: Origin) -> None:
        calamine = needed("python_calamine", "excel", "An Excel workbook")
        with _blamed_on(origin):
            sheet = _chosen_sheet(origin, calamine)
            if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > MAX_CELLS:
                raise origin.error(f"a sheet may span {MAX_CELLS:,} cells")
            rows = sheet.to_python(skip_empty_area=False, preserve_errors=True, empty_as_none=True)
            self._unsaved = list(_unsaved_formulas(origin.path, sheet.name))
        for row in rows:
            for i, cell in enumerate(row):
                if type(cell) is float and cell.is_integer() and abs(cell) < 2**63:
                    row[i] = int(cell)
                elif type(cell) is calamine.CellError:
                    row[i] = cell.value
        header, start = _header_and_start(origin, rows)
        self._numbers = [i for i in range(start, len(rows)) if _is_filled(rows[i])]
        for (top, left), (bottom, _) in sheet.merged_cell_ranges:  # the value holds for each of its rows
            if start <= top < len(rows) and left < len(rows[top]):
                for row in rows[top + 1 : bottom + 1]:
                    row[left] = rows[top][left]
        self._rows = [rows[i] for i in self._numbers]
        names = [] if header is None else [text_of(cell).strip() for cell in rows[header]]
        super().__init__(origin, Dialect(",", True, names, sheet.name, "xlsx"), len(rows[0]) if rows else 0)
        self.count = len(self._rows)

    def place(self, row: int) -> str:
        return f", row {self._numbers[row] + 1}"

    def sample(self) -> list[list[Any]]:
        return [list(map(_trimmed, row)) for row in self._rows[:SAMPLE_ROWS]]

    def _check_formulas(self, is_used: Callable[[int], bool]) -> None:
        first = self._numbers[0] if self._numbers else 0
        for row, column in self._unsaved:
            if row >= first and is_used(column):
                cause = f"the formula in {self.title(column)} has no saved value"
                self.origin.doubt(
                    f"{cause}; open the workbook in a spreadsheet and save it", f", row {row + 1}"
                )
                self._unsaved = []
                return

    def read(self, wanted: dict[int, str]) -> dict[int, Column]:
        self._check_formulas(wanted.__contains__)
        return {i: _column([row[i] for row in self._rows], how) for i, how in wanted.items()}

    def records(self, rows: Positions) -> Rows:
        self._check_formulas(lambda column: True)
        return map(self._rows.__getitem__, rows.tolist())

    @cached_property
    def _number_formats(self) -> list[list[str | None]]:
        """Return the number format of each cell. Only openpyxl reads these, and it is slow."""
        openpyxl = needed("openpyxl", "excel", "An Excel workbook")
        with _blamed_on(self.origin), Path(self.origin.path).open("rb") as file:
            sheet = openpyxl.load_workbook(file, read_only=True, keep_links=False)[self.dialect.header]
            rows = sheet.iter_rows(1, self._numbers[-1] + 1, 1, self.width)
            return [[cell.number_format for cell in row] for row in rows]

    def texts(self, rows: Positions) -> Iterator[str]:
        for row, cells in zip(rows.tolist(), self.records(rows), strict=True):
            both = zip(cells, self._number_formats[self._numbers[row]], strict=True)
            formatted = [
                cell if form in (None, "General") else _Formatted(cell, form or "") for cell, form in both
            ]
            yield json.dumps(formatted, default=_tagged)


read = ExcelSheet


def _trimmed(cell: Any) -> Any:
    return cell.strip() or None if type(cell) is str else cell


def _column(cells: list[Any], how: str) -> Column:
    return list(map(_trimmed, cells)) if str in set(map(type, cells)) else packed(cells, how)


def _tagged(cell: Any) -> list[Any]:
    if isinstance(cell, _Formatted):
        return ["formatted", cell.value, cell.number_format]
    return [type(cell).__name__, cell.total_seconds() if isinstance(cell, timedelta) else cell.isoformat()]


def _untagged(cell: Any) -> Any:
    match cell:
        case ["formatted", value, number_format]:
            return _Formatted(_untagged(value), number_format)
        case ["timedelta", seconds]:
            return timedelta(seconds=seconds)
        case [kind, text]:
            return {"date": date, "time": time}.get(kind, datetime).fromisoformat(text)  # type: ignore[attr-defined]
    return cell


def cells_of(dialect: Dialect, text: str) -> list[Any]:
    return [cell.value if isinstance(cell, _Formatted) else cell for cell in map(_untagged, json.loads(text))]


def _formatted_rows(source: Originals, rows: Positions) -> Rows:
    if source.dialect.kind != "xlsx":
        return source.records(rows)
    return (list(map(_untagged, json.loads(text))) for text in source.texts(rows))


def check(path: str, kind: str, dialects: Sequence[Dialect]) -> None:
    needed("openpyxl", "excel", "An Excel workbook")


def _storable(path: str, value: Any) -> Any:
    """Return the value itself if a cell holds it exactly, and otherwise its text, with Excel's escapes."""
    match value:
        case None | bool() | timedelta():
            return value
        case int() if abs(value) < MAX_INTEGER:
            return value
        case float() if not math.isinf(value):
            return None if math.isnan(value) else value
        case date() | time() if (
            getattr(value, "tzinfo", None) is None and getattr(value, "year", 1900) >= 1900
        ):
            return value
    text = _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text_of(value))
    if len(text) > MAX_LENGTH:
        raise InputError(f"{path}: a cell may have {MAX_LENGTH:,} characters; write a .csv or .parquet")
    return text


def write(path: str, kind: str, chosen: Chosen, warn: Note) -> None:
    openpyxl, first = needed("openpyxl", "excel", "An Excel workbook"), chosen.dialects[0]
    names, rows = typed(chosen, chosen.records(read=_formatted_rows))
    if len(chosen.rows) >= MAX_ROWS or len(names) > MAX_COLUMNS:
        raise InputError(
            f"{path}: a sheet may have {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns; write a .csv"
        )
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet(first.header if first.kind == "xlsx" else "Sheet1")

    def as_cell(given: Any) -> Any:
        cell = openpyxl.cell.WriteOnlyCell(
            sheet, _storable(path, given.value if isinstance(given, _Formatted) else given)
        )
        if isinstance(cell.value, str):
            cell.data_type = "s"  # never a formula
        if isinstance(given, _Formatted):
            cell.number_format = given.number_format
        return cell

    try:
        for row in chain([chosen.names()] if chosen.names() else [], rows):
            sheet.append(list(map(as_cell, row)))
    finally:
        sheet.close()
    with replacing(path) as file:
        book.save(file)
