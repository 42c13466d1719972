"""Decides which columns of a table hold the pair, the operation and the time. Asks rather than guesses."""

import re

from . import headers
from .layout import Layout
from .request import Request
from .source import InputError
from .values import is_date, is_number

_KONECT = re.compile(rb"%\s*(a?sym|bip)\b")
_COUNTS = re.compile(rb"\s*#[ \t]*([0-9]{1,30})[ \t]+([0-9]{1,30})[ \t]*\n")
_SIGNS, _BITS = {"+", "-"}, {"0", "1"}


def stream_counts(layout: Layout) -> tuple[int, int] | None:
    """The vertices and updates that a first line `# n m` declares."""
    counts = _COUNTS.match(layout.source.head)
    return (int(counts[1]), int(counts[2])) if counts else None


def _is_konect(layout: Layout) -> bool:
    return bool(_KONECT.match(layout.source.head))


def _kind(texts: list[str]) -> str:
    """What most of these are."""
    kinds = [
        "date"
        if is_date(t)
        else "text"
        if not is_number(t)
        else "whole"
        if t.lstrip("-").isdigit()
        else "fraction"
        for t in texts[:100]
    ]
    return max(sorted(set(kinds)), key=kinds.count, default="")


def _undoes_an_insertion(layout: Layout) -> bool:
    inserted = set()
    for operation, *ends in (record.fields[:3] for record in layout.body if record.fields):
        if operation == "1":
            inserted.add(frozenset(ends))
        elif frozenset(ends) in inserted:
            return True
    return False


def operation_column(layout: Layout, request: Request, chosen: list[int]) -> int | None:
    """The column that says whether a row inserts or deletes, if the table is a stream."""
    if request.format == "edgelist" or _is_konect(layout):
        return None
    named = headers.position(layout.names, headers.OPERATIONS)
    if named is not None and named not in chosen and set(layout.column(named)[:1]) <= _SIGNS | _BITS:
        return named
    if request.format == "stream":
        return 0
    first = layout.column(0)
    if 0 in chosen:
        return None
    if first and first[0] in _SIGNS and (layout.width > 2 or set(first) <= _SIGNS):
        return 0
    if layout.header or (first and (first[0] not in _BITS or layout.width < 3)):
        return None
    if layout.source.suffix == ".seq" or (stream_counts(layout) and first[:1] != ["0"]):
        return 0
    kinds = {_kind(layout.column(1)), _kind(layout.column(2))}
    if not first or request.times == "needed" or kinds not in ({"whole"}, {"text"}):
        return None
    if kinds == {"text"}:
        return 0 if not chosen or set(first) <= _BITS else None
    if 100 * sum(text not in _BITS for text in first) > len(first):
        return None
    if _undoes_an_insertion(layout) or (request.replaying and (first[0] == "1" or request.resumed)):
        return 0
    if chosen:
        return None
    raise layout.source.error(
        "the rows may be updates (1 u v) or edges with weights; give --format stream or --format edgelist"
    )


def _ambiguous(layout: Layout) -> InputError:
    return layout.source.error(
        "it is not clear which columns hold the pair; name them with --columns, as in --columns 2,3"
    )


def _is_index(layout: Layout, i: int) -> bool:
    values = layout.column(i)
    if i < len(layout.names) and headers.word(layout.names[i]) in ("", "unnamed0", "index", "row"):
        return True
    return not any(values) and bool(values)


def _first_two_pair_up(layout: Layout, a: int, b: int, c: int) -> bool:
    """False if the sample suggests that column c holds ids in place of a or b, or as well."""
    first, second, third = (set(layout.column(i)) for i in (a, b, c))
    kinds = [_kind(layout.column(i)) for i in (a, b, c)]
    if kinds[0] != kinds[1] and (kinds[2] == kinds[1] or kinds[2] == kinds[0] == "text"):
        return kinds[:2] == ["text", "whole"] and not second & third
    if {"date", "fraction"} & set(kinds[:2]) and not first & second:
        return False
    if kinds[2] == "text":
        return not (first | second) & third and any(re.search(r"\w", text) for text in second)
    if first & second or kinds[2] != "whole":
        return True
    clock = all(len(text) >= 9 for text in first) and not any(len(text) >= 9 for text in second | third)
    shared = len(second & third)
    return not clock and not (shared >= 3 and 10 * shared >= 3 * len(second | third))


def pair_columns(layout: Layout, operation: int | None) -> tuple[int, int]:
    if pair := headers.sure_pair(layout.names):
        return pair
    free = [i for i in range(layout.width) if i != operation]
    if layout.width > 2:
        time = headers.position(layout.names, headers.TIMES)
        free = [i for i in free if i != time and not (i < 3 and _is_index(layout, i))]
    likely = [pair for pair in headers.likely_pairs(layout.names) if set(pair) <= set(free)]
    if len(likely) == 1 or (likely and list(likely[0]) == free[:2]):
        return likely[0]
    if operation is not None and not layout.header:
        return 1, 2
    if likely or len(free) < 2:
        raise _ambiguous(layout)
    measured = headers.position(layout.names, headers.MEASURES)
    doubtful = len(free) > 2 and measured != free[2] and layout.body and not _is_konect(layout)
    if measured in free[:2] or (doubtful and not _first_two_pair_up(layout, *free[:3])):
        raise _ambiguous(layout)
    return free[0], free[1]


def time_column(layout: Layout, request: Request, taken: list[int]) -> int | None:
    """For when the user has named none."""
    if request.times == "unused":
        return None
    column = headers.position(layout.names, headers.TIMES)
    if _is_konect(layout) and not layout.header:
        column = 3 if layout.width == 4 else None
    elif column is None and request.times == "needed" and layout.width == len(taken) + 1:
        (column,) = set(range(layout.width)) - set(taken)
        if layout.header and headers.word(layout.names[column]) in headers.MEASURES:
            column = None
    if column is not None and column not in taken:
        readable = all(is_number(text) or is_date(text) for text in layout.column(column))
        return column if readable or request.times == "needed" else None
    if request.times == "needed" and (layout.body or layout.header):
        raise layout.source.error("a window needs times; name their column, as in --columns 1,2,3")
    return None


def allowed_widths(layout: Layout, request: Request, used: list[int]) -> tuple[int, int]:
    """A row of another width has a separator in an id, lost a field, or is no pair at all."""
    if layout.header:
        shifts = layout.separator == " " and max(used) > 1
        return layout.width if shifts else 1, layout.width
    if request.columns:
        return 1, 1 << 30
    widths = {len(record.fields) for record in layout.body} - {0, 1}
    if widths == {2, 3} and max(used) < 2 and all(map(is_number, layout.column(2))):
        if _kind(layout.column(1)) == _kind(layout.column(2)):
            layout.source.note("some rows have a third column, which is taken as a weight and ignored")
        return 2, 3
    return layout.width, layout.width
