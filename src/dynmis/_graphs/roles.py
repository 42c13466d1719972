"""Which columns of a table hold the pair, the operation and the time."""

import re

from .._tables.text.layout import Layout
from .._tables.text.values import is_number, is_value
from . import headers
from .heading import konect_kind
from .options import GraphOptions
from .tools import Tool
from .updates import DELETE, INSERT

_WORDS = {"insert": INSERT, "add": INSERT, "delete": DELETE, "remove": DELETE}
OPERATIONS = {"+": INSERT, "1": INSERT, "-": DELETE, "0": DELETE}
OPERATIONS |= {spell(word): ask for word, ask in _WORDS.items() for spell in (str, str.upper, str.title)}
KONECT_OPERATIONS = {"+1": INSERT, "1": INSERT, "-1": DELETE}
BITS = {"0", "1"}
_COUNTS = re.compile(rb"\s*#[ \t]*([0-9]{1,30})[ \t]+([0-9]{1,30})[ \t]*\n")


def stream_counts(layout: Layout) -> tuple[int, int] | None:
    """Return the numbers of vertices and updates that a first line `# n m` declares."""
    counts = _COUNTS.match(layout.source.head)
    return (int(counts[1]), int(counts[2])) if counts else None


def operation_column(layout: Layout, options: GraphOptions, chosen: list[int]) -> int | None:
    """Return the column that says whether a row inserts or deletes, if the table is marked as a stream."""
    konect = konect_kind(layout.source)
    if konect or options.format == "edgelist":
        return 2 if konect[1:] == (b"dynamic",) else None
    named = headers.position(layout.names, headers.OPERATIONS)
    if named is not None and named not in chosen and set(layout.column(named)[:1]) <= set(OPERATIONS):
        return named
    named = headers.position(layout.names, headers.EVENTS)
    if named is not None and named not in chosen and set(layout.column(named)) <= set(OPERATIONS) - BITS:
        return named
    if options.format == "stream":
        return 0
    first = layout.column(0)
    if 0 in chosen:
        return None
    if first and first[0] in OPERATIONS.keys() - BITS:
        return 0 if len(layout.body[0].fields) > 2 or set(first) <= {"+", "-"} else None
    if layout.header or (first and (first[0] not in BITS or layout.width < 3)):
        return None
    return 0 if layout.source.suffix == ".seq" or (stream_counts(layout) and first[:1] != ["0"]) else None


def starts_with_bits(layout: Layout, options: GraphOptions, chosen: list[int]) -> bool:
    """Return whether an unmarked table has 0 or 1 before two ids, which makes it a stream."""
    if options.format == "edgelist" or options.times == "needed" or konect_kind(layout.source):
        return False
    if layout.header or layout.width < 3 or 0 in chosen or not layout.body:
        return False
    first, ids = layout.column(0), layout.column(1) + layout.column(2)
    if first[0] not in BITS:
        return False
    if all(text.lstrip("-").isdigit() for text in ids):
        return set(first) <= BITS
    return not any(map(is_value, layout.column(2)[:1] + layout.column(1)[:1])) and (
        not chosen or set(first) <= BITS
    )


def _is_index(layout: Layout, i: int) -> bool:
    """Return whether the column is empty or unnamed, or numbers the rows before two columns of ids."""
    if layout.column(i) and not any(layout.column(i)):
        return True
    name = headers.word(layout.names[i]) if i < len(layout.names) else None
    if name in ("", "unnamed0", "index", "row"):
        return True
    if i or name is None or not all(map(headers.names_ids, layout.names[1:3])):
        return False
    return name in headers.ROW_NUMBERS and len(set(layout.column(0))) == len(layout.column(0))


def named_pair(layout: Layout, tool: Tool | None) -> tuple[int, int] | None:
    if tool and tool.pair:
        return layout.find(tool.pair[0]), layout.find(tool.pair[1])
    if layout.names[:3] == ["", "", "0"]:  # pandas, for a stacked matrix
        return 0, 1
    return headers.sure_pair(layout.names)


def free_columns(layout: Layout, operation: int | None) -> list[int]:
    """Return the columns that may hold ids."""
    free = [i for i in range(layout.width) if i != operation]
    if layout.width <= 2:
        return free
    time = headers.position(layout.names, headers.TIMES)
    return [i for i in free if i != time and not (i < 3 and _is_index(layout, i))]


def time_column(layout: Layout, options: GraphOptions, taken: list[int]) -> int | None:
    """Find the column of times, where the user has named none."""
    column, needed = headers.position(layout.names, headers.TIMES), options.times == "needed"
    named = [name for name in layout.names if headers.word(name) in headers.TIMES]
    if needed and named[1:]:
        layout.source.doubt(f"the time may be in {' or '.join(named)}; name it, as the third in `columns=`")
    if konect_kind(layout.source) and not layout.header:
        column = 3 if layout.width == 4 else None
    elif column is None and needed and layout.width == len(taken) + 1:
        (column,) = set(range(layout.width)) - set(taken)
        if layout.header and headers.word(layout.names[column]) in headers.MEASURES:
            column = None
    if column is not None and column not in taken:
        return column if needed or options.dates or all(map(is_value, layout.column(column))) else None
    if needed and (layout.body or layout.header):
        raise layout.source.error("a window needs times; name their column, as the third in `columns=`")
    return None


def sample_columns(layout: Layout, pair: tuple[int, int], kind: str) -> list[int]:
    """Return the columns of the pair's family ids (`fid`) or source ids (`sid`), if it has them."""
    found = []
    for name in (layout.names[i] for i in pair if i < len(layout.names)):
        side = re.fullmatch(r"i?id([12])", headers.word(name))
        column = headers.position(layout.names, {kind, kind + side[1]}) if side else None
        if column is not None:
            found.append(column)
    return found if len(found) == 2 else []


def allowed_widths(layout: Layout, options: GraphOptions, used: list[int]) -> tuple[int, int]:
    """Return the fewest and most fields of a row. Any other has a separator in an id, or has lost a field."""
    if layout.header:
        shifts = layout.separator == " " and max(used) > 1
        return layout.width if shifts else 1, layout.width
    if options.columns or layout.width <= max(used):
        return 1, 1 << 30
    widths = {len(record.fields) for record in layout.body} - {0, 1}
    if widths == {2, 3} and max(used) < 2 and all(map(is_number, layout.column(2))):
        return 2, 3
    return layout.width, layout.width
