"""Decides which columns of a table hold the pair, the operation and the time. Asks rather than guesses."""

import re

from . import headers
from .layout import Layout
from .request import DELETE, INSERT, Request
from .source import InputError
from .values import is_date, is_number, is_value

_WORDS = {"insert": INSERT, "add": INSERT, "delete": DELETE, "remove": DELETE}
OPERATIONS = {"+": INSERT, "1": INSERT, "-": DELETE, "0": DELETE}
OPERATIONS |= {spell(word): ask for word, ask in _WORDS.items() for spell in (str, str.upper, str.title)}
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


def _undoes_an_insertion(layout: Layout, column: int) -> bool:
    inserted = set()
    for fields in (record.fields for record in layout.body if len(record.fields) > 2):
        ends = frozenset(fields[:column] + fields[column + 1 : 3])
        if OPERATIONS.get(fields[column]) == INSERT:
            inserted.add(ends)
        elif ends in inserted:
            return True
    return False


def _named_operation_column(layout: Layout) -> int | None:
    for names, values in ((headers.OPERATIONS, set(OPERATIONS)), (headers.EVENTS, set(OPERATIONS) - _BITS)):
        column = headers.position(layout.names, names)
        found = [] if column is None else layout.column(column)
        if column is not None and set(found[:1] if names is headers.OPERATIONS else found) <= values:
            return column
    return None


def operation_column(layout: Layout, request: Request, chosen: list[int]) -> int | None:
    """The column that says whether a row inserts or deletes, if the table is a stream."""
    if request.format == "edgelist" or _is_konect(layout):
        return None
    if (named := _named_operation_column(layout)) is not None and named not in chosen:
        return named
    if request.format == "stream":
        return 0
    first = layout.column(0)
    if set(layout.column(2)) == _SIGNS and not layout.header and _undoes_an_insertion(layout, 2):
        raise layout.source.error("if + and - are updates, put them first; if not, give --format edgelist")
    if 0 in chosen:
        return None
    if first and first[0] in OPERATIONS and first[0] not in _BITS:
        return 0 if len(layout.body[0].fields) > 2 or set(first) <= _SIGNS else None
    if layout.header or (first and (first[0] not in _BITS or layout.width < 3)):
        return None
    if layout.source.suffix == ".seq" or (stream_counts(layout) and first[:1] != ["0"]):
        return 0
    return 0 if first and _has_digits_for_operations(layout, request, bool(chosen)) else None


def _has_digits_for_operations(layout: Layout, request: Request, chosen: bool) -> bool:
    """`1 2 5` may insert the edge from 2 to 5, or be the edge from 1 to 2 with a weight."""
    first, kinds = layout.column(0), {_kind(layout.column(1)), _kind(layout.column(2))}
    if request.times == "needed" or kinds not in ({"whole"}, {"text"}):
        return False
    if kinds == {"text"}:
        return not chosen or set(first) <= _BITS
    if 100 * sum(text not in _BITS for text in first) > len(first):
        return False
    if _undoes_an_insertion(layout, 0):
        return True
    if request.replaying and (first[0] == "1" or request.resumed):
        if len(first) < 1000:
            layout.source.note(
                "the rows are taken as updates (1 u v); if they are edges, give --format edgelist"
            )
        return True
    if chosen:
        return False
    raise layout.source.error(
        "the rows may be updates (1 u v) or edges with weights; give --format stream or --format edgelist"
    )


def _ambiguous(layout: Layout) -> InputError:
    return layout.source.error(
        "it is not clear which columns hold the pair; name them with --columns, as in --columns 2,3"
    )


def _is_index(layout: Layout, i: int) -> bool:
    values, words = layout.column(i), list(map(headers.word, layout.names))
    if i < len(words) and words[i] in ("", "unnamed0", "index", "row"):
        return True
    if i == 0 and _may_number_the_rows(layout) and all(map(headers.names_ids, layout.names[1:3])):
        return True
    return not any(values) and bool(values)


def _may_number_the_rows(layout: Layout) -> bool:
    """As the first column of a database's table does."""
    values = layout.column(0)
    if len(layout.names) < 3 or len(set(values)) < len(values):
        return False
    counting = len(values) > 2 and all(text == str(i) for i, text in enumerate(values, values[0] == "1"))
    return headers.word(layout.names[0]) in ("id", "edgeid", "pairid", "rowid") or counting


def _first_two_pair_up(layout: Layout, a: int, b: int, c: int) -> bool:
    """False if the sample suggests that column c holds ids in place of a or b, or as well."""
    first, second, third = (set(layout.column(i)) for i in (a, b, c))
    kinds = [_kind(layout.column(i)) for i in (a, b, c)]
    if a == 0 and kinds[1] == kinds[2] and _may_number_the_rows(layout):
        return False
    if kinds[0] != kinds[1] == kinds[2]:
        return kinds[:2] == ["text", "whole"] and not second & third
    if {"date", "fraction"} & set(kinds[:2]) and not first & second:
        return False
    if kinds[2] == "text":
        return not (first | second) & third and any(re.search(r"\w", text) for text in second)
    if first & second or kinds[2] != "whole":
        return True
    if kinds[:2] == ["whole", "text"]:
        return not first & third
    shared, longer = len(second & third), min(map(len, first)) - max(map(len, second | third))
    clock = longer > 0 and (shared > 0 or min(map(len, first)) >= 9)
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
        readable = all(is_value(text) for text in layout.column(column))
        return column if readable or request.times == "needed" else None
    if request.times == "needed" and (layout.body or layout.header):
        raise layout.source.error("a window needs times; name their column, as in --columns 1,2,3")
    return None


def allowed_widths(layout: Layout, request: Request, used: list[int]) -> tuple[int, int]:
    """A row of another width has a separator in an id, lost a field, or is no pair at all."""
    if layout.header:
        shifts = layout.separator == " " and max(used) > 1
        return layout.width if shifts else 1, layout.width
    if request.columns or layout.width <= max(used):
        return 1, 1 << 30
    widths = {len(record.fields) for record in layout.body} - {0, 1}
    if widths == {2, 3} and max(used) < 2 and all(map(is_number, layout.column(2))):
        if _kind(layout.column(1)) == _kind(layout.column(2)):
            layout.source.note("some rows have a third column, which is taken as a weight and ignored")
        return 2, 3
    return layout.width, layout.width
