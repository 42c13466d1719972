"""The arguments of a call on items, checked and in the form that compiled code takes."""

import math
from collections.abc import Sized
from typing import Any, NamedTuple

import numpy as np

from .._engine import Table
from .._support.columns import cells_at, exact_numbers_in, is_table, numbers_in, refuse_another_order
from .._support.exact import Exact, split_number
from .._support.spans import YEAR_5000, looks_like_a_date
from .._support.times import NANOSECONDS, NUMBERS, times_in
from .._support.types import Floats, Slots
from .._support.words import RowError, refuse_any
from .groups import Codebook, factors_of
from .measures.base import Form, Measure, Rows
from .measures.geometry import SHAPES, as_shapes, rows_of
from .measures.tables import LARGEST

Books = tuple[Codebook, Codebook]  # for `by` and for `one_of`


class Batch(NamedTuple):
    """Columns with an entry for each row. One that was not given is None."""

    rows: Any
    times: Floats | None = None  # each with its rest
    radii: Floats | None = None
    groups: Slots | None = None
    teams: Slots | None = None
    weights: Floats | None = None
    scores: Floats | None = None
    score_rests: Floats | None = None

    @classmethod
    def of_stored(cls, table: Table, slots: Slots) -> "Batch":
        """Return a copy of these rows of a set's table, with the columns that decide their conflicts."""
        form, extents = table.form, table.extents_of(slots)
        times = extents[:, :2].copy() if form.times else None
        radii = extents[:, 2].copy() if form.has_radii else None
        groups, teams = table.tags_of(slots).T.copy()
        return cls(form.rows(table, slots), times, radii, groups, teams)

    def at(self, positions: Slots) -> "Batch":
        columns: list[Any] = [None if column is None else cells_at(column, positions) for column in self]
        return Batch(*columns)

    def copy(self) -> "Batch":
        columns: list[Any] = [None if column is None else column.copy() for column in self]
        return Batch(*columns)

    def joined(self, others: "Batch") -> "Batch":
        """Return these rows and then the others, with the columns that decide conflicts between them."""
        rows = self.rows + others.rows if isinstance(self.rows, list) else np.vstack([self.rows, others.rows])
        counts = len(self.rows), len(others.rows)
        times = _joined_columns([self.times, others.times], counts)
        radii = _joined_columns([self.radii, others.radii], counts)
        return Batch(rows, times, radii, _joined_columns([self.groups, others.groups], counts))

    def originals(self) -> Slots:
        """Return for each row the position of its first exact copy, which has the same conflicts."""
        deciding = self.rows, self.times, self.radii, self.groups, self.teams
        columns = [as_keys(column) for column in deciding if column is not None]
        keys = columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))
        firsts: dict[Any, int] = {}
        return np.fromiter(map(firsts.setdefault, keys, range(len(keys))), np.int32, len(keys))

    def exact_scores(self) -> Exact | None:
        return None if self.scores is None else Exact(self.scores, self.score_rests)


NO_COLUMNS = Batch(None)[1:]


def as_keys(column: Any) -> list[bytes]:
    if isinstance(column, list):
        return column
    if not column.size:
        return [b""] * len(column)
    keys: list[bytes] = np.ascontiguousarray(column).ravel().view(f"V{column.nbytes // len(column)}").tolist()
    return keys


def _joined_columns(columns: list[Any], counts: tuple[int, int]) -> Any:
    """Join two columns of so many rows, with zeros for one that is None. If both are, return None."""
    given = [column for column in columns if column is not None]
    if not given:
        return None
    sides = zip(columns, counts, strict=True)
    return np.concatenate([np.zeros(count, given[0].dtype) if x is None else x for x, count in sides])


def one_each(given: Any, name: str, count: int) -> Any:
    if len(given) != count:
        raise ValueError(f"{name} must have one entry for each of the {count} rows, not {len(given)}")
    return given


def resolved(measure: Measure, rows: Any, roles: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Take a table apart into what is measured, and the columns that the roles name."""
    refuse_another_order(rows=rows, **roles)
    if not is_table(rows):
        return rows, dict(roles)
    from .frames import taken_apart  # on first use, since it brings the readers of tables

    return taken_apart(rows, measure, roles)


def batch_of(measure: Measure, books: Books | None, rows: Any, **roles: Any) -> tuple[Batch, Form]:
    """Check the rows and their columns. Without `books`, the numbers of groups hold for this batch alone."""
    rows, roles = resolved(measure, rows, roles)
    if roles.pop("columns", None) is not None:
        raise TypeError(f"`columns=` needs a table with named columns, not a {type(rows).__name__}")
    return _checked(measure, books, rows, **roles)


def _checked(
    measure: Measure,
    books: Books | None,
    given: Any,
    weights: Any = None,
    scores: Any = None,
    by: Any = None,
    one_of: Any = None,
    times: Any = None,
    radii: Any = None,
) -> tuple[Batch, Form]:
    if measure.name == "within" and not isinstance(given, Rows):
        if times is not None:
            raise ValueError("with `within=` alone the rows are the times, so leave out `times=`")
        given = times = given if isinstance(given, Sized) else list(given)
        if isinstance(times, np.ndarray) and times.shape[1:] == (1,):
            times = times[:, 0]
    rows = given if isinstance(given, Rows) else rows_of(measure, given)
    count, clock, score_rests = len(rows.data), "", None
    if times is not None:
        if measure.span is None:
            raise ValueError("`times=` needs `within=`, the span of time in which items conflict")
        numbers, clock = times_in(times, "times")
        if doubt := doubt_about_times(measure.span_has_unit, numbers.values, clock != NUMBERS):
            raise ValueError(doubt)
        times = one_each(np.column_stack([numbers.values, numbers.all_rests()]), "times", count)
    if radii is not None:
        if not measure.takes_radii:
            raise ValueError(f"`radii=` goes with `distance=` or `km=`, not with `{measure.name}=`")
        radii = one_each(numbers_in(radii, "radii"), "radii", count)
        refuse_any(~((radii >= 0) & (radii < LARGEST)), "the radius must be 0 or more, and finite")
    if weights is not None:
        weights = one_each(numbers_in(weights, "weights"), "weights", count)
        refuse_any(
            ~((weights > 0) & (weights < math.inf)), "the weight must be positive and finite, and not missing"
        )
    if scores is not None:
        scores, score_rests = exact_numbers_in(scores, "scores")
        refuse_any(~np.isfinite(one_each(scores, "scores", count)), "the score is missing or infinite")
    if by is not None:
        by = one_each(_numbered(by, "by", books and books[0]), "by", count)
    if one_of is not None:
        one_of = one_each(_numbered(one_of, "one_of", books and books[1]), "one_of", count)
    batch = Batch(rows.data, times, radii, by, one_of, weights, scores, score_rests)
    return batch, _form_of(rows, clock, radii is not None)


def doubt_about_times(span_has_unit: bool | None, times: Floats, are_dates: bool) -> str | None:
    """Return the cause for doubt if a span and the times do not agree on whether they have a unit."""
    if span_has_unit is None or not len(times) or span_has_unit == are_dates:
        return None
    if are_dates:
        return "the times are dates, so the span needs a unit, as in `within='30m'`"
    least, most = float(times.min()), float(times.max())
    if most < YEAR_5000 and not (looks_like_a_date(least) and looks_like_a_date(most)):
        return None
    return (
        f"against a span with a unit, the time {most:.15g} would count as seconds; give the times as dates, "
        "or `within=` as a plain number in their own unit"
    )


def _numbered(given: Any, name: str, book: Codebook | None) -> Slots:
    factors = factors_of(given, name)
    return factors.codes + np.int32(1) if book is None else book.numbers(factors)


def first_form(measure: Measure, form: Form, needs_reach: bool = True) -> Form:
    """Check that rows have all that the measure needs. Their *reach* is a distance above 0, or radii."""
    if measure.span and not form.times:
        raise ValueError("`within=` needs a time for each row; give `times=`")
    if needs_reach and measure.takes_radii and not measure.threshold and not form.has_radii:
        raise ValueError(f"{measure.name} must be above 0, unless `radii=` are given")
    return form


def common_form(measure: Measure, old: Form, new: Form) -> Form:
    """Return the form that holds earlier rows and new ones alike. Raise RowError if there is none."""
    if old.width != new.width and old.width and new.width:
        raise RowError(0, f"it has {new.width} {measure.width_unit}, but earlier rows have {old.width}")
    for earlier, now in (old.reference, new.reference), (old.times, new.times):
        if earlier and now and now != earlier:
            raise RowError(0, f"{now} cannot be mixed with the earlier {earlier}")
    dtype = old.dtype and np.promote_types(old.dtype, new.dtype).char.replace("h", "e")
    columns, has_radii = max(old.columns, new.columns), old.has_radii or new.has_radii
    form = Form(old.width or new.width, dtype, columns, old.reference or new.reference, old.times, has_radii)
    if not (form.width in (0, 2, 3, measure.width) if dtype == SHAPES else measure.can_have_stored(form)):
        raise RowError(0, f"it has another number of {measure.width_unit} than earlier rows")
    return form


def widened(rows: Any, form: Form) -> Any:
    """Return the rows in a form that holds theirs and others."""
    if form.dtype == SHAPES:
        return rows if rows.dtype == object else as_shapes(rows, form.width)
    if not form.dtype or (rows.dtype.char == form.dtype and rows.shape[1] == form.columns):
        return rows
    wider = np.zeros((len(rows), form.columns), form.dtype)
    wider[:, : rows.shape[1]] = rows
    return wider


def joined_rows(measure: Measure, parts: list[Rows]) -> Rows:
    """Join the rows of several calls of `measure.rows`. A RowError counts through all of them."""
    form, start = _form_of(parts[0]), 0
    for part in parts:
        try:
            form = common_form(measure, form, _form_of(part))
        except RowError as error:
            raise RowError(start, error.cause) from None
        start += len(part.data)
    if len(parts) == 1:
        return parts[0]
    if not form.dtype:
        return Rows([row for part in parts for row in part.data], 0, form.reference)
    return Rows(np.concatenate([widened(part.data, form) for part in parts]), form.width, form.reference)


def _form_of(rows: Rows, times: str = "", has_radii: bool = False) -> Form:
    dtype, columns = ("", 0) if type(rows.data) is list else (rows.data.dtype.char, rows.data.shape[1])
    return Form(rows.width, dtype, columns, rows.reference, times, has_radii)


def ticks_per_second(form: Form) -> int:
    return 1 if form.times in ("", NUMBERS) else NANOSECONDS


def new_table(measure: Measure, form: Form) -> Table:
    stride = form.columns * np.dtype(form.dtype).itemsize if form.dtype else -1
    span, rest = split_number((measure.span or 0) * ticks_per_second(form), "within")
    return Table(stride, span, rest if span >= 2**53 else 0)  # a fraction counts as its float, as times do
