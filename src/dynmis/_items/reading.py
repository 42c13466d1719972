"""Reads one file into the arguments of `SpacedMIS.add`."""

import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.exact import is_large
from .._support.extras import needed
from .._support.names import word
from .._support.spans import YEAR_5000, looks_like_a_date
from .._support.types import Floats, Mask
from .._support.words import RowError, counted, refuse_any, shown
from .._tables import cells, dates, geometry
from .._tables.opening import ArraySheet, open_sheet
from .._tables.options import Options
from .._tables.sheet import EITHER, LISTS, NUMBERS, TEXT, Column, Origin, Positions, Sheet
from .measures.base import Measure, Rows
from .measures.distance import IN_DEGREES
from .measures.tables import Numbers
from .picking import has_usual_names, named_columns, usual_columns

_HOW = {
    "ids": TEXT,
    "by": TEXT,
    "one_of": TEXT,
    "weights": NUMBERS,
    "radii": NUMBERS,
    "scores": EITHER,
    "times": EITHER,
}
_HOW_MEASURED = {"numbers": NUMBERS, "times": EITHER, "a vector": EITHER, "a text": TEXT, "a hash": TEXT}
_IN_DEGREES = re.compile(r"(?i)(urn:ogc:def:crs:)?(OGC:(1\.3:|:)?CRS84|EPSG::?4326)")


class Request(NamedTuple):
    """The columns that the flags ask for, by name or by position."""

    measure: Measure
    columns: str | None  # None for the usual ones
    roles: dict[str, str]  # by the keyword of `add`
    of_obstacles: bool = False  # then `by` may be missing from the file
    span_has_unit: bool = False  # then times that are plain numbers count as seconds


@dataclass
class Items:
    """The items of one file."""

    sheet: Sheet
    positions: Positions  # of their rows; the others failed a condition, or have a gap
    rows: Rows
    arguments: dict[str, NDArray[Any]]
    measured: list[str]  # the names of the columns
    gaps: int  # the rows that were left out for one


def read_items(
    path: str, options: Options, request: Request, stack: ExitStack, folder: str | None = None
) -> Items:
    given = [request.columns or "", *request.roles.values()]
    names = [*given, *(name.strip() for text in given for name in re.split(r",|\.\.", text))]
    origin = Origin(
        path, "standard input" if path == "-" else path, replace(options, columns=tuple(filter(None, names)))
    )
    sheet = open_sheet(origin, partial(has_usual_names, request.measure), stack, folder)
    return _Reading(sheet, request).items()


class _Reading:
    def __init__(self, sheet: Sheet, request: Request) -> None:
        self.sheet, self.measure, self.conditions = sheet, request.measure, sheet.origin.options.conditions
        roles = (
            {"ids": sheet.id_column} if sheet.id_column and not request.of_obstacles else {}
        ) | request.roles
        if request.of_obstacles and "by" in roles and not _has_any(sheet, roles["by"]):
            del roles["by"]
        if roles.get("times") == "time" and not _has_any(sheet, "time"):
            raise sheet.origin.error(
                f"name the column of the times with `time=`; {sheet.listing()}".strip("; ")
            )
        self.roles = {
            role: named_columns(sheet, name) if role == "by" else [sheet.find(name)]
            for role, name in roles.items()
        }
        self.span_has_unit = request.span_has_unit
        self.tested = [sheet.find(condition.column or "", exactly=True) for condition in self.conditions]
        taken = {i for some in self.roles.values() for i in some}
        if self.measure.name == "within":
            self.measured = self.roles["times"]
        elif request.columns:
            self.measured = named_columns(sheet, request.columns)
        else:
            self.measured = usual_columns(sheet, self.measure, taken)
        self.is_one_cell = len(self.measured) == 1
        self.is_geometry = (
            self.is_one_cell and "geometry" in self.measure.usual_columns and self._holds_geometry()
        )
        self.columns = sheet.read(self._wanted())

    def _holds_geometry(self) -> bool:
        name = self.sheet.name(self.measured[0])
        is_named = self.measured[0] == self.sheet.geometry or has_usual_names(self.measure, [name])
        return is_named or self.measure.name == "km"

    def _wanted(self) -> dict[int, str]:
        how = _HOW_MEASURED[self.measure.cells]
        if self.is_one_cell and how != TEXT and self.measure.cells != "times":
            is_listed = self.measured[0] in self.sheet.vector_columns()[0]
            how = LISTS if is_listed or self.is_geometry or self.measure.cells == "a vector" else how
        uses = [
            (i, NUMBERS if how == EITHER and self.measure.cells == "a vector" else how) for i in self.measured
        ]
        uses += [(i, _HOW[role]) for role, some in self.roles.items() for i in some]
        uses += [
            (i, TEXT if test.is_about_text else NUMBERS)
            for i, test in zip(self.tested, self.conditions, strict=True)
        ]
        self.how = how
        return dict(uses) | {i: TEXT for i, use in uses if use == TEXT}

    def _title(self, column: int) -> str:
        return f"column {shown(self.sheet.name(column))}"

    @contextmanager
    def _blamed(self, positions: Any) -> Iterator[None]:
        try:
            with warnings.catch_warnings(record=True, action="always", category=UserWarning) as said:
                yield
        except RowError as error:
            raise self.sheet.error(error.cause, positions[error.row]) from None
        for warning in said or ():
            self.sheet.warn(str(warning.message))

    def items(self) -> Items:
        positions = np.arange(self.sheet.count)
        with self._blamed(positions):
            positions = positions[self._passing()]
        with self._blamed(positions):
            arguments: dict[str, NDArray[Any]] = {
                role: self._argument(role, positions) for role in ("times", "radii") if role in self.roles
            }
            measured, gaps = self._measured(positions)
            gaps = np.any([gaps, *map(cells.gaps_in, arguments.values())], axis=0)
        if gaps.any():
            count = counted(int(gaps.sum()), "row")
            self.sheet.warn(f"left out, with nothing to measure ({count} in all)", positions[gaps.argmax()])
            positions, measured = positions[~gaps], measured[~gaps]
            arguments = {role: values[~gaps] for role, values in arguments.items()}
        with self._blamed(positions):
            arguments |= {
                role: self._argument(role, positions) for role in self.roles if role not in arguments
            }
            self.columns.clear()
            if "times" in arguments and len(positions):
                self._warn_of_units(list(arguments["times"][[0, -1]]), positions[0])
            names = [self.sheet.name(i) for i in self.measured]
            rows = self._rows(measured, names) if len(positions) else Rows([])
        return Items(self.sheet, positions, rows, arguments, names, int(gaps.sum()))

    def _warn_of_units(self, times: list[Any], row: int) -> None:
        are_seconds = self.span_has_unit and all(isinstance(time, int | float | np.integer) for time in times)
        if are_seconds and (all(map(looks_like_a_date, times)) or times[0] >= YEAR_5000):
            cure = "write dates as 2024-01-31T08:00, or give `within=` as a plain number in the file's unit"
            self.sheet.warn(f"{times[0]:.15g} is taken as seconds; if it is not, {cure}", row)

    def _passing(self) -> Mask:
        passing = np.ones(self.sheet.count, bool)
        for i, condition in zip(self.tested, self.conditions, strict=True):
            passing &= cells.passing(self.sheet, condition, i, self.columns[i])
        return passing

    def _column(self, i: int, positions: Positions) -> Column:
        column = self.columns[i]
        if len(positions) == len(column):
            return column
        return (
            column[positions]
            if isinstance(column, np.ndarray)
            else [column[row] for row in positions.tolist()]
        )

    def _argument(self, role: str, positions: Positions) -> NDArray[Any]:
        columns, title = (
            [self._column(i, positions) for i in self.roles[role]],
            self._title(self.roles[role][0]),
        )
        if role == "by":
            return np.column_stack(list(map(cells.labels_of, columns)))
        if _HOW[role] == TEXT:
            labels = cells.labels_of(columns[0])
            refuse_any(labels == "", f"there is no id in {title}")
            return labels
        convert = {"times": dates.times_of, "scores": dates.ranks_of}.get(role, cells.numbers_of)
        return convert(columns[0], title)

    def _measured(self, positions: Positions) -> tuple[NDArray[Any], Any]:
        """The cells to measure, a row for each item, and which rows have a gap."""
        sheet, kind = self.sheet, self.measure.cells
        if isinstance(sheet, ArraySheet):
            is_whole = len(positions) == sheet.count and self.measured == list(range(sheet.width))
            table = sheet.table if is_whole else sheet.table[positions][:, self.measured]
            return table, (table != table).any(axis=1)
        columns = [self._column(i, positions) for i in self.measured]
        if self.is_geometry:
            points, named = geometry.points_of(columns[0])
            points = self._placed(points[:, :2], named)
            return points, np.isnan(points).any(axis=1)
        if self.how == LISTS:
            vectors = cells.vectors_of(columns[0])
            return vectors, cells.gaps_in(vectors)
        if self.how == TEXT:
            if not self.is_one_cell or (kind == "a text" and sheet.dialect.separator == " "):
                raise sheet.origin.error(
                    f"`{self.measure.name}=` measures one column, of a table with commas or tabs"
                )
            column = columns[0] if isinstance(columns[0], np.ndarray) else cells.objects(columns[0])
            is_text = kind == "a text" and column.dtype == object
            return column, np.array([cell is None for cell in column], bool) if is_text else cells.gaps_in(
                column
            )
        convert = dates.times_of if kind == "times" else cells.numbers_of
        arrays = [convert(column, self._title(i)) for i, column in zip(self.measured, columns, strict=True)]
        is_mixed = len({array.dtype for array in arrays}) > 1 and any(
            array.dtype.kind in "iu" and is_large(array) for array in arrays
        )
        table = np.column_stack([array.astype(object) if is_mixed else array for array in arrays])
        return table, np.any(list(map(cells.gaps_in, arrays)), axis=0)

    def _placed(self, points: Floats, named: str | None) -> Floats:
        """For `km`, as longitude and latitude."""
        stated = named or (self.sheet.crs if self.measured[0] == self.sheet.geometry else None)
        if stated and not _IN_DEGREES.fullmatch(stated):
            pyproj = needed("pyproj", "gis", "A coordinate system")
            try:
                if re.search(
                    r"(?i)(?<![a-z])(init|nadgrids|geoidgrids|file)=|PARAMETERFILE|://(?!proj\.org/schemas)\S*\.(tif|gsb)",
                    stated,
                ):
                    raise pyproj.exceptions.CRSError("it refers to another file")
                system = pyproj.CRS(stated)
                if self.measure.name == "km":
                    return np.column_stack(
                        pyproj.Transformer.from_crs(system, 4326, always_xy=True).transform(*points.T)
                    )
            except pyproj.exceptions.ProjError as error:
                raise self.sheet.origin.error(
                    f"its coordinate system cannot be used: {shown(str(error))}"
                ) from None
            stated = system.is_geographic
        if stated and self.measure.name != "km":
            self.sheet.warn(IN_DEGREES)
        return points

    def _rows(self, measured: NDArray[Any], names: list[str]) -> Rows:
        if self.measure.cells in ("a text", "a hash", "times"):
            is_swapped = list(map(word, names)) == ["end", "start"]
            return self.measure.rows(measured[:, ::-1] if is_swapped else measured)
        if self.is_one_cell:
            names = ["x", "y", "width", "height"] if word(names[0]) == "bbox" else []  # as COCO has it
        return self.measure.rows(Numbers(measured, None, names))


def _has_any(sheet: Sheet, text: str) -> bool:
    return (
        bool({word(name) for name in [text, *text.split(",")]} & set(map(word, sheet.names)))
        or text[0].isdigit()
    )
