"""Runs the compiled scanner over a table whose layout is known, and words its faults."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._tokenizer import FAULTS, Names, Scanner, Splitter
from .layout import Layout
from .separators import NAMES
from .source import InputError, shown
from .values import Numbers

MAX_RECORD = 1 << 20  # for one that spans lines
_OPEN_QUOTE = -1


class Scanned(NamedTuple):
    lines: NDArray[np.int64]
    ids: list[NDArray[np.int32]]  # for each book, (rows, columns)
    numbers: NDArray[np.float64]  # (rows, columns); NaN only where the file says NA or the like


def _body(layout: Layout) -> tuple[int, int, bytes]:
    """The offset and line at which the rows start, and the header as it is written."""
    head = layout.source.head
    start = layout.body[0].offset if layout.body and not layout.header else len(head)
    if layout.header:
        start = head.index(b"\n", layout.header.offset) + 1
        start = layout.body[0].offset if layout.body and "\n" in "".join(layout.names) else start
        return start, 1 + head.count(b"\n", 0, start), head[layout.header.offset : start]
    if layout.source.first_row >= start:
        start = 0  # only comments lie between, and one of them may be a row in disguise
    return start, 1 + head.count(b"\n", 0, start), b""


def scan(
    layout: Layout,
    ids: list[tuple[Names, list[int]]],
    numbers: list[tuple[Numbers, int]],
    widths: tuple[int, int],
) -> Iterator[Scanned]:
    """Every row must have from `widths[0]` to `widths[1]` fields."""
    source = layout.source
    for (reader, column), record in product(numbers, layout.body):
        for text in filter(reader.is_ambiguous, record.fields[column : column + 1]):
            raise source.error(f"other rows have decimal commas, so {shown(text)} is ambiguous", record.line)
    start, line, header = _body(layout)
    scanner = Scanner(layout.separator, ids, [column for _, column in numbers], header, layout.width)
    scanner.line = line
    rest = b""
    for chunk in source:
        chunk, start = rest + chunk[start:], 0
        lines, found, codes, values, odd, reached, fault = scanner.scan(chunk)
        for row in np.flatnonzero((found < widths[0]) | (found > widths[1]))[:1]:
            raise source.error(_uneven(layout, found[row]), lines[row])
        _complete(layout, numbers, values, odd, lines)
        if len(lines):
            yield Scanned(lines, codes, values)
        rest = chunk[reached:]
        if fault and (fault != _OPEN_QUOTE or len(rest) > MAX_RECORD):
            raise _fault(layout, fault, rest, scanner.line, ids)
    if rest:
        raise source.error(FAULTS[_OPEN_QUOTE], scanner.line)
    if scanner.doubtful:
        source.note(
            "taken as a comment; an id that starts with # or % needs quotation marks", scanner.doubtful
        )


def _complete(
    layout: Layout,
    numbers: list[tuple[Numbers, int]],
    values: NDArray[np.float64],
    odd: list[tuple[int, int, str]],
    lines: NDArray[np.int64],
) -> None:
    """Fill in the numbers that were not plain decimals."""
    empty = np.isnan(values)
    plain = ~empty
    for row, j, text in odd:
        empty[row, j] = False
        try:
            values[row, j] = numbers[j][0].parse(text)
        except ValueError as error:
            raise layout.source.error(str(error), lines[row]) from None
    for row, j in np.argwhere(empty)[:1]:
        raise layout.source.error(f"there is no value in {layout.title(numbers[j][1])}", lines[row])
    for row, j in np.argwhere(plain & np.array([reader.dated for reader, _ in numbers], bool))[:1]:
        raise layout.source.error(f"{numbers[j][0].name} mixes dates and numbers", lines[row])


def _metis_hint(layout: Layout) -> str:
    fields = [text for record in layout.body for text in record.fields]
    uneven = len({len(record.fields) for record in layout.body}) > 2
    return (
        "; if this is a METIS file, give --format metis" if uneven and all(map(str.isdigit, fields)) else ""
    )


def _uneven(layout: Layout, found: int) -> str:
    others = "the header has" if layout.header else "other rows have"
    message = f"there are {found} columns, but {others} {layout.width}"
    if found > layout.width:
        message += (
            f"; an id that contains {NAMES.get(layout.separator, 'the separator')} needs quotation marks"
        )
    if layout.header or layout.width == 1:
        return message
    return message + (_metis_hint(layout) or "; if only some columns matter, name them with --columns")


def _fault(
    layout: Layout, fault: int, rest: bytes, line: int, ids: list[tuple[Names, list[int]]]
) -> InputError:
    if fault in FAULTS:
        return layout.source.error(FAULTS[fault], line)
    fields = Splitter(layout.separator).records(rest, 1)[0][3] or []
    missing = next(i for _, columns in ids for i in columns if i >= len(fields) or not fields[i])
    message = f"there is no id in {layout.title(missing)} of {shown(layout.separator.join(fields))}"
    if len(fields) == 1:
        message += f"; a row needs two ids, separated by {NAMES.get(layout.separator, 'the separator')}"
    return layout.source.error(message + _metis_hint(layout), line)
