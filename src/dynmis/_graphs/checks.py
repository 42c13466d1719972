"""Checks that refuse, or warn of, a table that the rules would not read as its owner means it."""

import re
from itertools import combinations, pairwise

import numpy as np

from .._support.names import LATITUDES, LONGITUDES
from .._support.words import shown
from .._tables.conditions import Condition
from .._tables.source import InputError
from .._tables.text.heading import digits
from .._tables.text.layout import Layout
from .._tables.text.values import is_date, is_fraction, is_number
from . import headers
from .roles import OPERATIONS
from .tools import SPACED_SUFFIXES
from .updates import INSERT

_TYPICAL_CELLS = 100  # of a column, which are enough to tell what most of it holds
_HINTED_COLUMNS = 30  # among which a message suggests a pair; every two of them are compared
_DATE_LENGTH = len("2024-01-31")  # a longer date has its time of day in it
_EPOCH_DIGITS = 9  # of seconds since 1970, from 1973 on
_SHARED_IDS, _SHARED_PART = 3, 0.3  # two columns of small numbers share less than this by chance
_CLOCK = re.compile(r"[0-9]{1,2}:[0-9]{2}")
_PLAIN_WORD = re.compile(r"[^\W\d]{2}(?:[^\W\d]|[ .-])+")
_CUT_NUMBER = re.compile(r"(-?[0-9]+)(?:\.([0-9]*))?")
_MATRIX = "this looks like a matrix, not a row for each pair; give `format='matrix'`, or else `columns=`"


def _kind(texts: list[str]) -> str:
    """Return the kind of value that most of these cells hold."""

    def kind(text: str) -> str:
        if is_date(text):
            return "date"
        if not is_number(text):
            return "text"
        return "whole" if text.lstrip("-").isdigit() else "fraction"

    kinds = [kind(text) for text in texts[:_TYPICAL_CELLS]]
    return max(sorted(set(kinds)), key=kinds.count, default="")


def unclear_pair(layout: Layout) -> InputError:
    """Return the error for an unclear pair. It suggests the two columns that share the most ids."""
    columns = {i: set(layout.column(i)) for i in range(min(layout.width, _HINTED_COLUMNS))}
    ids = [i for i in columns if _kind(layout.column(i)) in ("text", "whole") and len(columns[i]) > 1]
    shared = {(a, b): len(columns[a] & columns[b]) for a, b in combinations(ids, 2)}
    likely = max(shared, key=shared.__getitem__) if any(shared.values()) else None
    hint = f", perhaps `columns='{layout.name(likely[0])},{layout.name(likely[1])}'`" if likely else ""
    return layout.source.error(
        f"it is not clear which columns hold the pair; name them with `columns=`{hint}"
    )


def _is_matrix(layout: Layout) -> bool:
    """Return whether the rows have the labels of the columns, form a triangle, or start symmetric."""
    rows, labels = [record.fields for record in layout.body], layout.column(0)
    if len(rows) > 1 and labels in (layout.names[1 : len(rows) + 1], layout.names[: len(rows)]):
        return len(rows) > 2 or labels != ["0", "1"]  # pandas numbers both from 0
    if layout.header or len(rows) < 3:
        return False
    steps = {len(below) - len(row) for row, below in pairwise(rows[1:])}
    if len(rows) > 3 and steps in ({1}, {-1}):  # a triangle
        return True
    if len(rows[0]) == 1 and rows[0][0].isdigit():  # PHYLIP's count
        rows = rows[1:]
    if not is_number(rows[0][0] if rows[0] else ""):
        rows = [row[1:] for row in rows]
    if len(rows) < 3 or any(len(row) < len(rows) for row in rows):
        return False
    corner = [row[: len(rows)] for row in rows]
    symmetric = corner == [list(column) for column in zip(*corner, strict=True)]
    diagonal = {row[i] for i, row in enumerate(rows)}
    return symmetric and all(map(is_number, diagonal)) and (len(diagonal) == 1 or len(rows) > 3)


def check_kind(layout: Layout) -> None:
    """Refuse a matrix or a table of points, where neither the user nor the header has named the pair."""
    source, words = layout.source, set(map(headers.word, layout.names))
    if _is_matrix(layout):
        raise source.error(_MATRIX)
    if source.suffix in SPACED_SUFFIXES and not layout.header and layout.width > 3:
        raise source.error("the header of this table is missing; restore it, or give `columns=`")
    if words & LONGITUDES and words & LATITUDES and not headers.likely_pairs(layout.names):
        raise source.error("these are coordinates, not pairs; `dynmis thin` keeps such points apart")


def _may_number_the_rows(layout: Layout) -> bool:
    """Return whether the first column may number the rows, as that of a database's table does."""
    values = layout.column(0)
    if len(layout.names) < 3 or len(set(values)) < len(values):
        return False
    counting = len(values) > 2 and all(text == str(i) for i, text in enumerate(values, values[0] == "1"))
    return counting or headers.word(layout.names[0]) in headers.ROW_NUMBERS


def _third_may_hold_ids(layout: Layout, a: int, b: int, c: int) -> bool:
    """Return whether column c may hold ids, in place of column a or b or as well as they."""
    first, second, third = (set(layout.column(i)) for i in (a, b, c))
    kinds = [_kind(layout.column(i)) for i in (a, b, c)]
    if a == 0 and kinds[1] == kinds[2] and _may_number_the_rows(layout):
        return True
    if kinds[0] != kinds[1] == kinds[2]:
        return kinds[:2] != ["text", "whole"] or bool(second & third)
    if {"date", "fraction"} & set(kinds[:2]) and not first & second:
        return True
    if kinds[2] == "text":
        return bool((first | second) & third) or not any(re.search(r"\w", text) for text in second)
    if first & second or kinds[2] != "whole":
        return False
    if kinds[:2] == ["whole", "text"]:
        return bool(first & third)
    shared, shortest = len(second & third), min(map(len, first))
    is_clock = shortest > max(map(len, second | third)) and (shared > 0 or shortest >= _EPOCH_DIGITS)
    return is_clock or (shared >= _SHARED_IDS and shared / len(second | third) >= _SHARED_PART)


def check_first_two(layout: Layout, free: list[int]) -> None:
    """Refuse to take the pair from the first two of the free columns if another may hold ids."""
    measured = headers.position(layout.names, headers.MEASURES)
    if measured in free[:2]:
        raise unclear_pair(layout)
    if len(free) > 2 and measured != free[2] and layout.body and _third_may_hold_ids(layout, *free[:3]):
        raise unclear_pair(layout)


def check_ids(layout: Layout, pair: tuple[int, int]) -> None:
    """Refuse a pair that the rules chose, if its cells do not look like ids or it has a rival."""
    source, first, second = layout.source, layout.column(pair[0]), layout.column(pair[1])
    if not first or not second:
        return
    for rival in headers.sure_pairs(layout.names):
        if not set(rival) <= set(pair) and all(_kind(layout.column(i)) == _kind(first) for i in rival):
            names = ",".join(map(layout.name, rival))
            source.doubt(f"the pair may be in other columns too; name it, as in `columns='{names}'`")
    for marked, other in ((first, second), (second, first)):
        fraction = next(filter(is_fraction, marked), None)
        if fraction and all(map(is_number, marked[1:])):
            raise source.error(f"a fraction such as {shown(fraction)} is an id only if `columns=` says so")
        for pattern in map(re.compile, (r"[(\[][^)\]]*", r"[^(\[]*[)\];:,]")):
            if all(map(pattern.fullmatch, marked)) and not any(map(pattern.fullmatch, other)):
                message = (
                    f"ids would have punctuation, as in {shown(marked[0])}; remove it, or give `columns=`"
                )
                raise source.error(message, layout.body[0].line)


def check_optional_weights(layout: Layout) -> None:
    """Doubt a third column that only some rows have, if its cells look like the ids."""
    if _kind(layout.column(1)) == _kind(layout.column(2)):
        layout.source.doubt(
            "only some rows have a third column, which may be a weight or another neighbour; "
            "give `columns='1,2'` for a weight, or `format='metis'` for such a file"
        )


def undoes_an_insertion(layout: Layout, column: int) -> bool:
    """Return whether a sampled row deletes what an earlier one inserted, if this column holds operations."""
    inserted = set()
    for fields in (record.fields for record in layout.body if len(record.fields) > 2):
        ends = frozenset(fields[:column] + fields[column + 1 : 3])
        if OPERATIONS.get(fields[column]) == INSERT:
            inserted.add(ends)
        elif ends in inserted:
            return True
    return False


def check_signs(layout: Layout) -> None:
    """Refuse a third column of + and - that seems to insert and delete edges."""
    if set(layout.column(2)) == {"+", "-"} and not layout.header and undoes_an_insertion(layout, 2):
        raise layout.source.error("if + and - are updates, put them first; if not, give `format='edgelist'`")


def check_clock(layout: Layout, time: int | None) -> None:
    """Refuse a date with its time of day in another column, which a window would ignore."""
    fields = layout.body[0].fields if layout.body else []
    times = fields if time is None else fields[time : time + 1]
    if any(map(_CLOCK.match, fields)) and any(is_date(text) and len(text) <= _DATE_LENGTH for text in times):
        message = "the date and the time of day are in two columns; join them, as in 2024-01-31T08:00"
        raise layout.source.error(message, layout.body[0].line)


def may_start_with_a_header(layout: Layout, pair: tuple[int, int]) -> bool:
    """Return whether the first row could name the columns, provided that no later row has one of its ids."""
    first = layout.body[0].fields if layout.body[1:] and not layout.header else []
    if len(first) <= max(pair) or not all(_PLAIN_WORD.fullmatch(text) for text in first if text):
        return False
    ids = layout.column(pair[0])[1:] + layout.column(pair[1])[1:]
    if any(map(headers.names_ids, first)) or all(map(digits, ids)):
        return True
    return layout.separator != " " and len(set(ids)) < len(ids)


def check_last_number(layout: Layout, condition: Condition, column: int) -> None:
    """Refuse a file that ends in a number shorter than all others, if more digits would matter."""
    last = layout.source.unfinished.decode(errors="replace")
    cells = last.split(None if layout.separator == " " else layout.separator)
    parts = _CUT_NUMBER.fullmatch(cells[-1]) if len(cells) == column + 1 else None
    others = [text for text in layout.column(column) if parts and text != parts[0]]
    if not parts or not (parts[0].endswith(".") or (others and len(parts[0]) < min(map(len, others)))):
        return
    extremes = np.array([float(parts[0]), float(f"{parts[1]}.{parts[2] or ''}999")])
    if condition.passed_by(extremes).sum() == 1:
        layout.source.doubt(
            f"the last line ends in {shown(parts[0])} without a line end, so the file may be cut off"
        )
