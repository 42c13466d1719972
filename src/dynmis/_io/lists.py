"""Lists of ids, and tables that give each id a number."""

import re
from collections.abc import Callable
from itertools import takewhile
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
from .values import Numbers, is_missing, is_value

IsVertex = Callable[[str], bool]
_VALUES = headers.MEASURES | headers.TIMES | {"key", "priority", "rank", "order"}


class Listed(NamedTuple):
    name: str
    codes: NDArray[np.int32]  # in the request's `names`
    lines: NDArray[np.int64]
    values: NDArray[np.float64] | None


def _is_header(fields: list[str]) -> bool:
    return any(map(headers.names_ids, fields)) or _is_oxford(fields)


def _is_oxford(fields: list[str]) -> bool:
    """A .sample file has the family first, and a row of types below its header."""
    return fields[:2] == ["ID_1", "ID_2"]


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
    valued = valued and (separator != " " or is_value(rows[-1][-1] if rows[-1] else ""))
    is_table = valued or request.kinship or _is_fam(sample.source, rows) or _is_header(rows[0])
    return separator if is_table or any(row[1:] and is_vertex(row[0]) for row in rows) else "\t"


def _named_header(records: list[Record], is_vertex: IsVertex) -> Record | None:
    """One that names the column of ids. Only a plain name is looked for below rows that may be titles."""
    rows = [record for record in records if not record.comment]
    for record in takewhile(lambda record: not any(map(is_vertex, record.fields)), records[:20]):
        fields, below = record.fields, next((row for row in rows if row.line > record.line), record)
        if _is_oxford(fields) and below.fields[:2] == ["0", "0"]:
            return below._replace(fields=["FID", "IID", *fields[2:]])
        if record.comment and len(below.fields) != len(fields):
            continue
        on_top = not rows or record.line <= rows[0].line
        if _is_header(fields) if on_top else headers.position(fields, headers.IDS) is not None:
            return record
    return None


def _unlike_the_rest(source: Source, rows: list[Record], valued: bool) -> bool:
    """Whether the first row is a header all the same."""
    first, *others = (row.fields for row in rows)
    if not first[0] or (first == ["x"] and source.head.startswith(b'"')):  # from pandas or R
        return True
    if valued and first[1:] and not (is_value(first[-1]) or is_missing(first[-1])):
        return all(is_value(row[-1]) for row in others[:1])
    has_digits = re.compile("[0-9]").search
    if len(others) > 2 and not any(map(has_digits, first)) and all(has_digits(row[0]) for row in others):
        source.note(f"{shown(first[0])} is taken as a header", rows[0].line)
        return True
    return False


def _header(source: Source, records: list[Record], is_vertex: IsVertex, valued: bool) -> Record | None:
    rows = [record for record in records if not record.comment and record.fields]
    if header := _named_header(records, is_vertex):
        return header
    if rows and not any(map(is_vertex, rows[0].fields)) and _unlike_the_rest(source, rows, valued):
        return rows[0]
    return None


def _id_columns(
    layout: Layout, request: Request, is_vertex: IsVertex, valued: bool
) -> tuple[int, int | None]:
    """Where the id is, and the family id."""
    if names := layout.names:
        places = [headers.position(names, {name}) for name in ("iid", "id")]
        places += [
            i for i, name in enumerate(names) if headers.names_ids(name) and headers.word(name) != "fid"
        ]
        column = next((i for i in places if i is not None), 0 if names[0] else 1)
        return column, headers.position(names, {"fid"})
    rows = [record.fields for record in layout.body]
    if rows and len(rows[0]) > 1:
        first, second = (sum(map(is_vertex, layout.column(i))) for i in (0, 1))
        only_ids = not valued or len(rows[0]) > 2 or not is_value(rows[0][1])
        if _is_fam(layout.source, rows) or (request.kinship and second >= first and only_ids):
            return 1, 0
        if len(rows[0]) > 1 + valued:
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
        sample, valued = Sample(source, 2 if values is None else 1), values is not None
        separator = _separator(sample, request, is_vertex, valued)
        records = sample.records(separator)
        header = _header(source, records, is_vertex, valued)
        rows = [record for record in records if not record.comment]
        body = [row for row in rows if not header or row.line > header.line]
        if header and rows and rows[0].line < header.line and not _is_oxford(rows[0].fields):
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
