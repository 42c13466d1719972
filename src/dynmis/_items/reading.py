"""Reads one file into the arguments of `select`."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.columns import cells_at
from .._support.exact import is_large
from .._support.names import winning_end, word
from .._support.times import NUMBERS as PLAIN
from .._support.times import times_in
from .._support.types import Mask
from .._support.words import RowError, refuse_any
from .._tables import cells, dates, geometry
from .._tables.formats.npy import ArraySheet
from .._tables.opening import open_pieces, open_sheet
from .._tables.sheet import EITHER, LISTS, NUMBERS, PACKED, TEXT, Column, Origin, Positions, Sheet
from .._tables.source import InputError
from .._tables.text.layout import listing
from .._tables.text.separators import SAMPLE_ROWS
from .._tables.text.values import is_number
from . import doubts, picking
from .batch import doubt_about_times
from .measures.base import Measure, Rows
from .measures.geometry import Geometries, rows_of
from .measures.tables import Numbers
from .measures.texts import TOKENS_OR_TEXT, has_phrases, is_blank, joined_texts

_READ_AS = {"weights": NUMBERS, "radii": NUMBERS, "scores": EITHER, "times": EITHER}  # other roles are text
_MEASURED_AS = {"numbers": NUMBERS, "a vector": NUMBERS, "times": EITHER, "a text": TEXT, "a hash": TEXT}
LABELLING = ("one_of", "stratify")  # the roles that hold for a row with nothing to measure too
_SAMPLED_TIMES = 100  # which are enough to show what kind the times are
_AS_DECIMAL = ":decimal"  # after the name of a column of hashes
_DECIMAL = re.compile(r"0|-?[1-9][0-9]{0,19}")
_HEXADECIMAL_LENGTHS = (1, 2, 4, 8, 16)  # of hashes with 4 to 64 bits


class Request(NamedTuple):
    """What to take from each file."""

    measure: Measure
    roles: dict[str, str]  # the names of columns, by the keyword of `select`, or "ids"
    ranking: tuple[str, str | None] = ("tie_break", None)  # the flag behind "scores", and its :low or :high
    of_obstacles: bool = False  # then the file may lack the columns of "ids" and "by"

    def names(self) -> dict[str, str]:
        """Return the roles with just the names of their columns."""
        return {role: name.removesuffix(_AS_DECIMAL) for role, name in self.roles.items()}

    def keyword_of_columns(self) -> str:
        return "avoid_columns" if self.of_obstacles else "columns"


@dataclass
class Items:
    """The items of one file."""

    sheet: Sheet
    picked: picking.Picked
    ids: NDArray[np.object_] | None  # of all rows of the file
    positions: Positions  # of the rows that are items
    unmeasured: Positions  # of the rows that pass the conditions, but have nothing to measure
    rows: Rows
    arguments: dict[str, NDArray[Any]]  # with an entry for each item
    labels: dict[str, NDArray[Any]] = field(default_factory=dict)  # by role, those of the unmeasured rows

    def measured(self) -> list[str]:
        return list(map(self.sheet.name, self.picked["columns"]))

    def keep_unmeasured(self, stays: Mask) -> None:
        self.unmeasured = self.unmeasured[stays]
        self.labels = {role: labels[stays] for role, labels in self.labels.items()}


def read_items(origin: Origin, request: Request, stack: ExitStack) -> Items:
    """Read one file. What must stay open until its rows are written goes on the stack."""
    return _items_in(open_sheet(with_names(origin, request), stack), request)


def read_pieces(origin: Origin, request: Request, stack: ExitStack) -> Iterator[Items]:
    """Read JSON Lines or Parquet a few megabytes at a time, and any other file at once."""
    return (_items_in(sheet, request) for sheet in open_pieces(with_names(origin, request), stack))


def with_names(origin: Origin, request: Request) -> Origin:
    """Tell the reader which names of columns are looked for, since it knows the header by them."""
    given = list(request.names().values())
    names = [*given, *(name.strip() for text in given for name in re.split(r",|\.\.", text))]
    options = replace(origin.options, columns=tuple(filter(None, names)))
    return replace(origin, options=options, known=partial(picking.has_usual_names, request.measure))


def _items_in(sheet: Sheet, request: Request) -> Items:
    if not sheet.width:
        return Items(sheet, {"columns": []}, np.empty(0, object), np.arange(0), np.arange(0), Rows([]), {})
    return _Reading(sheet, request).items()


def pick(sheet: Sheet, request: Request) -> picking.Picked:
    """Find the columns of each role."""
    measure = request.measure
    roles = ({"ids": sheet.id_column} if sheet.id_column else {}) | request.names()
    for role in ("ids", "by") if request.of_obstacles else ():
        if role in roles and not picking.has_any(sheet, roles[role]):
            del roles[role]
    if measure.name == "within" and "columns" in roles:
        roles.setdefault("times", roles.pop("columns"))
    if measure.span and "times" not in request.roles:
        roles.setdefault("times", "time")
        if not picking.has_any(sheet, roles["times"]):
            cause = f"name the column of the times with `time=`; {listing(sheet.names)}"
            raise sheet.origin.error(cause.strip("; "))
    picked = picking.named_roles(sheet, roles)
    if measure.name == "within":
        picked["columns"] = picked["times"]
    elif "columns" not in picked:
        free, keyword = picking.untaken(sheet, picked), request.keyword_of_columns()
        is_array = isinstance(sheet, ArraySheet)
        picked["columns"] = free if is_array else picking.usual_columns(sheet, measure, free, keyword)
    return picked


def _is_decimal(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_DECIMAL.fullmatch(cell))


def _seem_decimal(hashes: NDArray[Any]) -> bool:
    """Return whether all could be decimal numbers, and lack the one length that hexadecimal ones share."""
    if not all(map(_is_decimal, hashes)):
        return False
    lengths, are_bits = set(map(len, hashes)), set("".join(hashes)) <= set("01")
    return not (len(lengths) == 1 and (are_bits or lengths.pop() in _HEXADECIMAL_LENGTHS))


class _Reading:
    def __init__(self, sheet: Sheet, request: Request) -> None:
        self.sheet, self.request, self.measure = sheet, request, request.measure
        self.options, self.picked = sheet.origin.options, pick(sheet, request)
        self.measured = self.picked["columns"]
        self.is_geometry = picking.is_geometry(sheet, self.measure, self.measured) or (
            self.measure.name == "km" and len(self.measured) == 1
        )
        self.how = self._how_measured()
        self.tested = [sheet.find(test.column or "", exactly=True) for test in self.options.conditions]
        telling = doubts.telling_columns(sheet, self.measure, self.picked)
        self.telling = [] if request.of_obstacles else telling
        if not self.is_geometry:
            doubts.doubt_turns(sheet, self.measure)
        self.columns = sheet.read(self._wanted())

    def _how_measured(self) -> str:
        if (self.measure.name, self.sheet.dialect.kind, self.measured) == ("tanimoto", "fps", [0]):
            return PACKED
        how = _MEASURED_AS[self.measure.cells]
        if how != NUMBERS or len(self.measured) > 1 or isinstance(self.sheet, ArraySheet):
            return how
        is_listed = self.measure.cells == "a vector" or self.measured[0] in self.sheet.vector_columns()[0]
        return LISTS if is_listed or self.is_geometry else how

    def _wanted(self) -> dict[int, str]:
        """Say what each column is to be read as. Where any use needs its text, it is read as text."""
        uses = [(i, TEXT) for i in self.telling]
        for role, columns in self.picked.items():
            how = self.how if role == "columns" else _READ_AS.get(role, TEXT)
            uses += [(i, TEXT if role == "times" and len(columns) > 1 else how) for i in columns]
        for i, test in zip(self.tested, self.options.conditions, strict=True):
            uses.append((i, TEXT if test.is_about_text else NUMBERS))
        return dict(uses) | {i: TEXT for i, use in uses if use == TEXT}

    @contextmanager
    def _blamed(self, positions: Positions) -> Iterator[None]:
        """Word a fault in one of these rows with its file and line."""
        try:
            yield
        except RowError as error:
            raise self.sheet.error(error.cause, positions[error.row]) from None

    def _column(self, i: int, positions: Positions) -> Column:
        column = self.columns[i]
        return column if len(positions) == len(column) else cells_at(column, positions)

    def items(self) -> Items:
        positions = np.arange(self.sheet.count)
        with self._blamed(positions):
            positions = positions[self._passing()]
        with self._blamed(positions):
            roles: list[str] = [role for role in ("times", "radii") if role in self.picked]
            arguments = {role: self._argument(role, positions) for role in roles}
            measured, gaps = self._measured(positions)
            gaps = np.any([gaps, *map(cells.gaps_in, arguments.values())], axis=0)
        unmeasured = positions[gaps]
        if len(unmeasured):
            positions, measured = positions[~gaps], measured[~gaps]
            arguments = {role: values[~gaps] for role, values in arguments.items()}
        ids = cells.labels_of(self.columns[self.picked["ids"][0]]) if "ids" in self.picked else None
        labels = {
            role: cells.labels_of(self._column(self.picked[role][0], unmeasured))
            for role in self.picked.keys() & LABELLING
        }
        with self._blamed(positions):
            if ids is not None and not self.request.of_obstacles:
                refuse_any(
                    ids[positions] == "", f"there is no id in {self.sheet.title(self.picked['ids'][0])}"
                )
            for role in self.picked.keys() - {"ids", "columns", *arguments}:
                arguments[role] = self._argument(role, positions)
            for i in self.telling:
                doubts.doubt_telling(self.sheet, i, cells.labels_of(self._column(i, positions)))
            self.columns.clear()
            if "times" in arguments and len(positions):
                self._check_times(arguments["times"])
            rows = self._rows(measured, positions) if len(positions) else Rows([])
        return Items(self.sheet, self.picked, ids, positions, unmeasured, rows, arguments, labels)

    def _passing(self) -> Mask:
        passing = np.ones(self.sheet.count, bool)
        for i, condition in zip(self.tested, self.options.conditions, strict=True):
            passing &= cells.passing(self.sheet, condition, i, self.columns[i])
        return passing

    def _argument(self, role: str, positions: Positions) -> NDArray[Any]:
        columns = [self._column(i, positions) for i in self.picked[role]]
        title = self.sheet.title(self.picked[role][0])
        if role == "by":
            return np.column_stack(list(map(cells.labels_of, columns)))
        if role in LABELLING:
            labels = cells.labels_of(columns[0])
            refuse_any(labels == "", f"there is no value in {title}")
            return labels
        if role == "times":
            return self._times(columns, title)
        if role == "scores":
            return self._scores(columns[0], title)
        return cells.numbers_of(columns[0], title)

    def _times(self, columns: list[Column], title: str) -> NDArray[Any]:
        """Return times. A date and a clock are joined by a space, and a duration counts from 1970."""
        column = columns[0]
        if len(columns) > 1:
            both = zip(*map(cells.labels_of, columns), strict=True)
            column = [None if any(map(cells.is_gap, parts)) else " ".join(parts) for parts in both]
        times = dates.times_of(column, title, self.options.dates)
        return np.datetime64(0, "s") + times if times.dtype.kind == "m" else times

    def _check_times(self, times: NDArray[Any]) -> None:
        """Doubt times that do not fit the span, or that lack their clock. A sample is enough for that."""
        try:
            sample = times_in(times[:: len(times) // _SAMPLED_TIMES + 1], "times")
        except RowError:
            return  # the library reads them all, and names the first faulty row
        are_dates, (column, *others) = sample.clock != PLAIN, self.picked["times"]
        if doubt := doubt_about_times(self.measure.span_has_unit, sample.numbers.values, are_dates):
            self.sheet.doubt(doubt if are_dates else f"{doubt}, or say what the numbers are with `dates=`")
        if are_dates and not others:
            doubts.doubt_dates(self.sheet, column, sample.numbers.values, "time")

    def _scores(self, column: Column, title: str) -> NDArray[Any]:
        """Return each score with its rest, so that the highest is the best. A missing one is NaN."""
        keyword, end = self.request.ranking
        ranks, i = dates.ranks_of(column, title, self.options.dates), self.picked["scores"][0]
        if isinstance(column, np.ndarray):
            is_dated = column.dtype.kind == "M"
        else:
            sample = column[:SAMPLE_ROWS]
            is_dated = not all(cells.is_gap(cell) or is_number(cells.text_of(cell)) for cell in sample)
        return winning_end(keyword, self.sheet.names[i] if self.sheet.names else None, end, is_dated) * ranks

    def _measured(self, positions: Positions) -> tuple[NDArray[Any], Any]:
        """Return the cells to measure, with a row for each item, and which rows have a gap."""
        sheet, kind = self.sheet, self.measure.cells
        if self.measure.name == "within":
            return positions, np.zeros(len(positions), bool)
        if isinstance(sheet, ArraySheet):
            is_whole = len(positions) == sheet.count and self.measured == list(range(sheet.width))
            table = sheet.table if is_whole else sheet.table[positions][:, self.measured]
            are_hashes = kind == "a hash" and sheet.array.ndim == 1 and table.dtype.kind in "iu"
            return table[:, 0] if are_hashes else table, (table != table).any(axis=1)
        columns = [self._column(i, positions) for i in self.measured]
        if self.is_geometry:
            values, named = geometry.geometries_of(columns[0], self.measure.takes_radii)
            self.crs = named or (sheet.dialect.crs if self.measured[0] == sheet.geometry else "") or None
            return values, cells.gaps_in(values) if values.ndim == 1 else np.isnan(values[:, :2]).any(axis=1)
        if self.how == PACKED:
            return cells.objects(columns[0]), np.zeros(len(positions), bool)
        if self.how == LISTS:
            vectors = cells.vectors_of(columns[0])
            return vectors, cells.gaps_in(vectors)
        if self.how == TEXT:
            return self._texts(columns, positions)
        titles = list(map(self.sheet.title, self.measured))
        if kind == "times":
            arrays = [self._times([column], title) for column, title in zip(columns, titles, strict=True)]
        else:
            arrays = list(map(cells.numbers_of, columns, titles))
        is_mixed = len({array.dtype for array in arrays}) > 1 and any(
            array.dtype.kind in "iu" and is_large(array) for array in arrays
        )
        table = np.column_stack([array.astype(object) if is_mixed else array for array in arrays])
        return table, np.any(list(map(cells.gaps_in, arrays)), axis=0)

    def _texts(self, columns: list[Column], positions: Positions) -> tuple[NDArray[Any], Any]:
        """Return the texts or the hashes, and which are missing. "NA" is a text like any other."""
        is_text, name = self.measure.cells == "a text", self.measure.name
        if is_text and self.sheet.dialect.separator == " ":
            raise self.sheet.origin.error(f"`{name}=` needs a table with commas or tabs")
        if len(columns) > 1 and not is_text:
            raise self.sheet.origin.error(f"`{name}=` measures one column")
        is_one_text = len(columns) > 1 or name == "contains"  # which takes no tokens, so a list is a text
        column = joined_texts(list(map(cells.listed, columns))) if is_one_text else columns[0]
        column = column if isinstance(column, np.ndarray) else cells.objects(column)
        if not is_text or column.dtype != object:
            return column, cells.gaps_in(column)
        listed = [i for i, cell in enumerate(column) if type(cell) is list and has_phrases(cell)]
        if listed:
            self.sheet.doubt(f"{TOKENS_OR_TEXT}; join it if it is a text", positions[listed[0]])
            column[listed] = cells.objects([set(map(cells.text_of, column[i])) for i in listed])
        if self.request.of_obstacles:
            return column, np.array(list(map(is_blank, column)), bool)
        return column, np.array([cell is None for cell in column], bool)

    def _hashes(self, column: NDArray[Any], name: str) -> NDArray[Any]:
        """Return the hashes. Text is hexadecimal, unless the name of the column was given with `:decimal`."""
        if self.request.roles.get("columns", "").endswith(_AS_DECIMAL):
            is_faulty = [isinstance(cell, str) and not _is_decimal(cell.strip()) for cell in column]
            refuse_any(np.array(is_faulty), "the hash is no decimal number")
            return cells.objects([int(cell) if isinstance(cell, str) else cell for cell in column])
        if _seem_decimal(column):
            keyword = self.request.keyword_of_columns()
            self.sheet.doubt(f"the hashes seem not to be hexadecimal; give `{keyword}={name}{_AS_DECIMAL}`")
        return column

    def _rows(self, measured: NDArray[Any], positions: Positions) -> Rows:
        names, kind = list(map(self.sheet.name, self.measured)), self.measure.cells
        if self.how == PACKED:
            return self.measure.rows(measured)
        if kind == "a hash":
            return self.measure.rows(self._hashes(measured, names[0]))
        if kind in ("a text", "times"):
            is_swapped = list(map(word, names)) == ["end", "start"]
            return self.measure.rows(measured[:, ::-1] if is_swapped else measured)
        if self.is_geometry:
            given: Any = Geometries(measured, self.crs)
        else:
            given = Numbers(measured, None, picking.names_of_numbers(names))
            if positions[-1] == self.sheet.count - 1 and measured.ndim == 2:
                doubts.doubt_total(self.sheet, measured.T, positions[-1])
        try:
            doubts.doubt_degrees(self.sheet, self.measure, given, names)
            return rows_of(self.measure, given)
        except (RowError, InputError):
            raise
        except ValueError as error:
            raise self.sheet.origin.error(str(error)) from None
