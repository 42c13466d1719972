"""Runs the compiled scanner over a table whose layout is known, and words its faults."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..._support.words import shown
from ..._tokenizer import FAULTS, Names, Scanner, Splitter
from ..source import MAX_LINE, InputError
from .layout import Layout
from .separators import NAMES
from .values import SPREADSHEET_ERRORS, Numbers, is_missing, is_value

NO_QUOTES = "; if the file has no quoting, give `quotes=False`"
_OPEN_QUOTE = -1

IdColumns = list[tuple[Names, list[int]]]  # each book, with the columns whose ids go into it
Wanted = list[tuple[int, Numbers | None]]  # other columns, each with its parser, or None to leave it as it is


class Scanned(NamedTuple):
    """Some consecutive rows of a table."""

    lines: NDArray[np.int64]
    ends: NDArray[np.int64]  # the line after each row
    ids: list[NDArray[np.int32]]  # for each book, (rows, columns)
    columns: list[Any]  # the wanted ones; an array of numbers holds objects if a float would round any

    def before(self, line: int) -> "Scanned":
        count = np.searchsorted(self.lines, line)
        ids, columns = [codes[:count] for codes in self.ids], [column[:count] for column in self.columns]
        return Scanned(self.lines[:count], self.ends[:count], ids, columns)


_Result = TypeVar("_Result")


def up_to_a_fault(rows: Scanned, convert: Callable[[Scanned], _Result]) -> Iterator[_Result]:
    """Give the rows converted. If one is faulty, give those before it first, so that a pipe loses none."""
    try:
        result = convert(rows)
    except InputError as error:
        good = rows.before(error.line)
        if 0 < len(good.lines) < len(rows.lines):
            yield from up_to_a_fault(good, convert)
        raise
    yield result


def _body(layout: Layout) -> tuple[int, int, bytes]:
    """Return the offset and line at which the rows start, and the header as it is written."""
    head = layout.source.head
    start = layout.body[0].offset if layout.body and not layout.header else len(head)
    if layout.header:
        start = head.index(b"\n", layout.header.offset) + 1
        start = layout.body[0].offset if layout.body and "\n" in "".join(layout.names) else start
        return start, 1 + head.count(b"\n", 0, start), head[layout.header.offset : start]
    if layout.source.first_row >= start:
        start = 0  # only comments lie between, and one of them may be a row in disguise
    return start, 1 + head.count(b"\n", 0, start), b""


def scan(layout: Layout, ids: IdColumns, wanted: Wanted, widths: tuple[int, int]) -> Iterator[Scanned]:
    """Read the rows, which must have from `widths[0]` to `widths[1]` fields."""
    source = layout.source
    numbers = [(column, parser) for column, parser in wanted if parser]
    texts = [column for column, parser in wanted if not parser]
    start, line, header = _body(layout)
    doubted = [(column, parser.has_decimal_commas) for column, parser in numbers]
    scanner = Scanner(layout.separator, ids, doubted, texts, header, layout.width)
    scanner.line, scanner.quoting, scanner.comments = line, source.quoting, source.comments
    is_row = _test_for_rows(layout)
    rest, is_doubted = b"", False
    source.passes_bytes = True
    for chunk in source:
        chunk, start = rest + chunk[start:], 0
        try:
            (lines, ends), found, codes, values, odd, reached, fault = scanner.scan(chunk)
        except UnicodeDecodeError as error:
            raise source.undecoded or error from None
        if source.undecoded and not _are_ascii([*scanner.texts, *(cell[2] for cell in odd)], ids, codes):
            raise source.undecoded
        if not is_doubted and (remark := next((line for line, text in scanner.remarks if is_row(text)), 0)):
            source.doubt("this may be a comment or a row; if it is a row, give `comments=False`", remark)
            is_doubted = True
        parsed, faults = _completed(layout, numbers, lines, values, odd)
        unparsed = (scanner.texts[j :: len(texts)] for j in range(len(texts)))
        rows = Scanned(lines, ends, codes, [next(parsed if parser else unparsed) for _, parser in wanted])
        errors = [*_uneven_rows(layout, lines, found, widths), *faults]
        first = min(errors, key=lambda error: error.line, default=None)
        rows = rows.before(first.line) if first else rows
        if len(rows.lines):
            yield rows
        if first:
            raise first
        rest = chunk[reached:]
        if fault and (fault != _OPEN_QUOTE or len(rest) > MAX_LINE):
            raise _fault(layout, fault, rest, scanner.line, ids)
    if rest:
        raise _fault(layout, _OPEN_QUOTE, rest, scanner.line, ids)


def _are_ascii(texts: list[str], ids: IdColumns, codes: list[NDArray[np.int32]]) -> bool:
    """Return whether these cells and ids mean the same whatever the file's encoding is."""
    for (names, _), used in zip(ids, codes, strict=True):
        texts = texts + [names.labels[code] for code in np.unique(used).tolist()]
    return all(map(str.isascii, texts))


def _test_for_rows(layout: Layout) -> Callable[[bytes], bool]:
    """Return a test of whether a comment could be a row: it is as wide, with numbers where they belong."""
    splitter = Splitter(layout.separator, layout.source.quoting, comments=False)

    @cache
    def is_numeric(column: int) -> bool:
        cells = [cell for cell in layout.column(column) if not is_missing(cell)]
        return bool(cells) and all(map(is_value, cells))

    def is_row(text: bytes) -> bool:
        first, *others = splitter.records(text, 1)[0][3] or [""]
        cells = [first[1:].strip(), *others]
        if not first or len(cells) > layout.width:
            return False
        if first in SPREADSHEET_ERRORS:
            return True
        if not all(is_value(cell) or is_missing(cell) for i, cell in enumerate(cells) if is_numeric(i)):
            return False
        is_glued = bool(first[1:2].strip())
        # In spaced text and in graphs, `# a b` and `#3 4` are usual comments.
        if layout.separator == " " or not layout.source.of_items:
            return is_glued and not (is_numeric(0) and layout.separator in " \t")
        return True

    return is_row


def _completed(
    layout: Layout,
    numbers: list[tuple[int, Numbers]],
    lines: NDArray[np.int64],
    values: NDArray[np.float64],
    odd: list[tuple[int, int, str]],
) -> tuple[Iterator[NDArray[Any]], list[InputError]]:
    """Parse the cells that were no plain decimals. Return the columns, and the first fault of each kind."""
    columns, empty, faults = list(values.T), np.isnan(values), []
    for row, j, text in odd:
        empty[row, j] = False
        try:
            number = numbers[j][1].parse(text)
        except ValueError as error:
            faults.append(layout.source.error(str(error), lines[row]))
            break
        if type(number) is not float:
            columns[j] = columns[j].astype(object, copy=False)
        columns[j][row] = number
    for (column, parser), gaps in zip(numbers, empty.T, strict=True):
        if parser.required and gaps.any():
            message = f"there is no value in {layout.title(column)}"
            faults.append(layout.source.error(message, lines[gaps.argmax()]))
    return iter(columns), faults


def _uneven_rows(
    layout: Layout, lines: NDArray[np.int64], found: NDArray[np.int32], widths: tuple[int, int]
) -> Iterator[InputError]:
    uneven = (found < widths[0]) | (found > widths[1])
    if not uneven.any():
        return
    row = uneven.argmax()
    others = "the header has" if layout.header else "other rows have"
    message = f"there are {found[row]} columns, but {others} {layout.width}"
    if found[row] > layout.width:
        message += (
            f"; an id that contains {NAMES.get(layout.separator, 'the separator')} needs quotation marks"
        )
    if not layout.header and layout.width > 1:
        message += layout.hint or "; if only some columns matter, name them with `columns=`"
    yield layout.source.error(message, lines[row])


def _fault(layout: Layout, fault: int, rest: bytes, line: int, ids: IdColumns) -> InputError:
    if fault in FAULTS:
        return layout.source.error(FAULTS[fault] + NO_QUOTES * ("quotation" in FAULTS[fault]), line)
    fields = Splitter(layout.separator, layout.source.quoting).records(rest, 1)[0][3] or []
    missing = next(i for _, columns in ids for i in columns if i >= len(fields) or not fields[i])
    message = f"there is no id in {layout.title(missing)} of {shown(layout.separator.join(fields))}"
    if len(fields) == 1 and len(ids[0][1]) == 2:
        message += f"; a row needs two ids, separated by {NAMES.get(layout.separator, 'the separator')}"
    return layout.source.error(message + layout.hint, line)
