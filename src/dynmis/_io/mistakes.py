"""Tables that would read without a fault, but not as their owners mean them."""

import re

from .layout import Layout
from .source import shown
from .values import is_date, is_number

_CLOCK = re.compile(r"[0-9]{1,2}:[0-9]{2}")


def _is_matrix(layout: Layout) -> bool:
    rows = [record.fields for record in layout.body]
    if len(rows) > 1 and layout.names[-len(rows) :] == layout.column(0):
        return len(rows) > 2 or layout.column(0) != ["0", "1"]  # pandas numbers both from 0
    if len(rows) < 3 or layout.header or any(len(row) != len(rows) for row in rows):
        return False
    diagonal = {row[i] for i, row in enumerate(rows)}
    return (
        len(diagonal) == 1
        and all(map(is_number, diagonal))
        and rows == list(map(list, zip(*rows, strict=True)))
    )


def check_kind(layout: Layout) -> None:
    """Only for when the user has not named the columns."""
    source = layout.source
    if source.suffix in (".kin", ".kin0", ".seg", ".genome") and not layout.header and layout.width > 3:
        raise source.error("the header of this kinship table is missing; restore it, or give --columns")
    if _is_matrix(layout):
        raise source.error(
            "this looks like a matrix, not a row for each pair; if it is pairs, give --columns"
        )


def check_ids(layout: Layout, pair: tuple[int, int]) -> None:
    """Also only then."""
    first, second = map(layout.column, pair)
    for marked, other in ((first, second), (second, first)):
        if not marked or not other:
            continue
        for pattern in (r"[(\[][^)\]]*", r"[^(\[]*[)\];:,]"):
            if all(re.fullmatch(pattern, t) for t in marked) and not any(
                re.fullmatch(pattern, t) for t in other
            ):
                raise layout.source.error(
                    f"ids would have punctuation, as in {shown(marked[0])}; remove it, or give --columns",
                    layout.body[0].line,
                )
        if all(re.fullmatch(r"[0-9]+\.0", text) for text in marked) and all(map(str.isdigit, other)):
            layout.source.note(f"ids are text, so {shown(marked[0])} is not {shown(marked[0][:-2])}")


def check_clock(layout: Layout, time: int | None) -> None:
    """A window on dates alone would ignore the time of day beside them."""
    for fields in (record.fields for record in layout.body[:1] if any(map(_CLOCK.match, record.fields))):
        if any(
            is_date(text) and len(text) <= 10
            for text in (fields if time is None else fields[time : time + 1])
        ):
            raise layout.source.error(
                "the date and the time of day are in two columns; join them, as in 2024-01-31T08:00",
                layout.body[0].line,
            )
