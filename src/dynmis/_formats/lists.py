"""Lists of ids, and tables that give each id a number."""

import re
from collections.abc import Callable
from os import PathLike
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import headers
from .layout import Layout
from .request import Request
from .scanning import scan
from .separators import NAMES, Record, Sample
from .source import Source, shown
from .values import Numbers, is_date, is_missing, is_number

IsVertex = Callable[[str], bool]
_VALUES = headers.MEASURES | headers.TIMES | {"key", "priority", "rank", "order"}


class Listed(NamedTuple):
    name: str
    codes: NDArray[np.int32]  # in the request's `names`
    lines: NDArray[np.int64]
    values: NDArray[np.float64] | None


def _is_header(fields: list[str]) -> bool:
    return headers.position(fields, headers.IDS) is not None


def _is_fam(source: Source, rows: list[list[str]]) -> bool:
    return source.suffix == ".fam" or all(
        len(row) == 6 and re.fullmatch(r"[012]|-9|NA", row[4]) for row in rows
    )


def _separator(sample: Sample, request: Request, is_vertex: IsVertex, valued: bool) -> str:
    """A tab, if each line is one id, whatever else it contains."""
    separator = sample.separator("".join(NAMES), _is_header)
    lines, rows = sample.rows("\t"), sample.rows(separator)
    if sample.declared or separator == "\t" or not rows:
        return separator
    if any(len(line) == 1 and separator in line[0].strip(separator) and is_vertex(line[0]) for line in lines):
        return "\t"
    if sample.source.suffix == ".csv":
        return "," if separator == " " and not valued and not request.kinship else separator
    is_table = valued or request.kinship or _is_fam(sample.source, rows) or _is_header(rows[0])
    return separator if is_table or any(row[1:] and is_vertex(row[0]) for row in rows) else "\t"


def _header(records: list[Record], is_vertex: IsVertex, valued: bool) -> Record | None:
    rows = [record for record in records if not record.comment]
    for record in records[:20]:
        if any(map(is_vertex, record.fields)):
            return None
        below = next((row for row in rows if row.line > record.line), record)
        if _is_header(record.fields) and not (record.comment and len(below.fields) != len(record.fields)):
            return record
    if valued and rows and len(rows[0].fields) > 1:
        last = rows[0].fields[-1]
        return None if is_number(last) or is_date(last) or is_missing(last) else rows[0]
    return None


def _id_columns(
    layout: Layout, request: Request, is_vertex: IsVertex, valued: bool
) -> tuple[int, int | None]:
    """Where the id is, and the family id."""
    if layout.header:
        column = headers.position(layout.names, {"iid"})
        column = headers.position(layout.names, headers.IDS) if column is None else column
        return column or 0, headers.position(layout.names, {"fid"})
    rows = [record.fields for record in layout.body]
    if rows and len(rows[0]) > 1 + valued:
        first, second = (sum(map(is_vertex, layout.column(i))) for i in (0, 1))
        if _is_fam(layout.source, rows) or (request.kinship and second >= first):
            return 1, 0
        layout.source.note("the ids are taken from the first column")
    return 0, None


def _value_column(layout: Layout, taken: set[int | None], width: int) -> int | None:
    free = [i for i in range(width) if i not in taken and (not layout.header or layout.names[i])]
    named = [i for i in free if layout.header and headers.word(layout.names[i]) in _VALUES]
    if len(free) > 1 and len(named) != 1:
        raise layout.source.error(
            "it is not clear which column holds the numbers; keep one, or name it `value`"
        )
    return next(iter(named or free), None)


def read_list(
    path: str | PathLike[str], request: Request, is_vertex: IsVertex, values: type[Numbers] | None = None
) -> Listed:
    """With `values`, a column of those is read too, if there is one."""
    with Source(path, request.note) as source:
        sample, valued = Sample(source), values is not None
        separator = _separator(sample, request, is_vertex, valued)
        records = sample.records(separator)
        header = _header(records, is_vertex, valued)
        rows = [record for record in records if not record.comment]
        body = [row for row in rows if not header or row.line > header.line]
        if header and rows and rows[0].line < header.line:
            source.note("what is above this header is skipped", header.line)
        layout = Layout(source, separator, header, body)
        width = layout.width = len(layout.names) or max(len(body[0].fields) if body else 1, 1)
        column, family = _id_columns(layout, request, is_vertex, valued)
        if request.families.in_labels and family is None and body:
            raise source.error("with --family-ids, a list needs two columns: family id and individual id")
        ids = [(request.names, [column])]
        if family is not None and (request.kinship or _is_fam(source, [row.fields for row in body])):
            ids = [(request.families.book(request.names), [column]), (request.families.names, [family])]
        number = _value_column(layout, {column, family}, width) if values else None
        numbers = (
            [(values(layout.title(number), layout.column(number)), number)]
            if values and number is not None
            else []
        )
        codes, lines, found = [np.empty(0, np.int32)], [np.empty(0, np.int64)], [np.empty(0)]
        for part in scan(layout, ids, numbers, (width if separator == " " else 1, width)):
            both = (
                request.families.samples(source, request.names, part.ids, part.lines)
                if ids[1:]
                else part.ids[0]
            )
            codes.append(both.ravel())
            lines.append(part.lines)
            found.append(part.numbers.ravel())
        has_values = bool(numbers) or (valued and not body)
        listed = Listed(
            source.name,
            np.concatenate(codes),
            np.concatenate(lines),
            np.concatenate(found) if has_values else None,
        )
        _check_values(source, request, listed)
        return listed


def _check_values(source: Source, request: Request, listed: Listed) -> None:
    if listed.values is None:
        return
    first = np.empty(len(request.names.labels))
    first[listed.codes[::-1]] = listed.values[::-1]
    for row in np.flatnonzero(first[listed.codes] != listed.values)[:1]:
        cause = "no value" if np.isnan(listed.values[row]) else "two different values"
        raise source.error(f"{shown(request.names.labels[listed.codes[row]])} has {cause}", listed.lines[row])
