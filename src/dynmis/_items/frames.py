"""Takes a table in memory apart into the rows to measure and their columns. It reads no other column."""

import json
from itertools import chain
from typing import Any

import narwhals
import numpy as np

from .._support.columns import Columns, cells_in
from .._support.extras import needed
from .._support.names import is_id, word
from .._support.times import NUMBERS, times_in
from .._support.words import shown
from .._tables import geometry
from .._tables.options import Options
from .._tables.sheet import Dialect, Origin, Sheet
from . import doubts, picking
from .measures.base import Measure
from .measures.geometry import Geometries
from .measures.tables import numbers_of

_ROW_NUMBERS = ("unnamed0", "index", "indexlevel0")  # as pandas names an index that became a column
_SAMPLE = 100  # rows, which show whether times are bare dates


def _is_from(table: Any, library: str) -> bool:
    return any(base.__module__.partition(".")[0] == library for base in type(table).__mro__)


class _InMemory(Options):
    def doubt(self, message: str) -> None:
        raise ValueError(f"{message}; or pass arrays in place of the table, to have them taken as they are")


class FrameSheet(Sheet):
    """A table in memory as a sheet. It finds columns, which `take` gives as series of their own library."""

    _schema: Any = None  # of an Arrow table

    def __init__(self, table: Any) -> None:
        if _is_from(table, "dask"):
            raise TypeError("a Dask frame needs `lazy=True`, or `.compute()` first")
        if _is_from(table, "geopandas"):
            table = table if hasattr(table, "columns") else table.to_frame("geometry")
            self.geometry = next((i for i, x in enumerate(table) if x == table.active_geometry_name), None)
        names: Any
        if _is_from(table, "pandas"):
            self._frame, names = table, list(map(str, table.columns))
        elif _is_from(table, "datasets"):
            self._frame, names = table, table.column_names
        else:
            self._frame = narwhals.from_native(table, pass_through=True)
            if not isinstance(self._frame, narwhals.DataFrame | narwhals.LazyFrame):
                arrow = needed("pyarrow", "parquet", "An Arrow stream")
                self._frame = arrow.RecordBatchReader.from_stream(table)
            is_stream = _is_from(self._frame, "pyarrow")
            names = self._frame.schema.names if is_stream else self._frame.collect_schema().names()
            source = self._frame if is_stream else table
            self._schema = source.schema if _is_from(source, "pyarrow") else None
        super().__init__(Origin("", "the table", _InMemory()), Dialect("", False, names, ""))

    def vector_columns(self) -> tuple[list[int], bool]:
        if _is_from(self._frame, "pandas"):
            return [i for row in self._frame[:1].to_numpy() for i, x in enumerate(row) if _is_vector(x)], True
        frame = self._frame
        if not _is_from(frame, "narwhals"):
            schema = frame.schema if _is_from(frame, "pyarrow") else frame.features.arrow_schema
            frame = narwhals.from_native(schema.empty_table())
        kinds = frame.collect_schema().dtypes()
        return [i for i, kind in enumerate(kinds) if getattr(kind, "inner", kind) is not kind], True

    def take(self, columns: list[int]) -> dict[int, Any]:
        """Return these columns as series. A stream can be read only once, so this is called once."""
        frame, names = self._frame, [self.names[i] for i in columns]
        if _is_from(frame, "pandas"):
            return {i: frame.iloc[:, i] for i in columns}
        if _is_from(frame, "datasets"):
            frame = frame.select_columns(names).with_format("arrow")[:]
        elif _is_from(frame, "pyarrow"):
            empty = frame.schema.empty_table().select(names)
            frame = empty.from_batches((part.select(names) for part in frame), empty.schema)
        frame = narwhals.from_native(frame).select(names)
        frame = frame.collect() if isinstance(frame, narwhals.LazyFrame) else frame
        return {i: frame.get_column(name) for i, name in zip(columns, names, strict=True)}

    def inherited(self, roles: dict[str, Any]) -> dict[str, Any]:
        """Of the roles that name columns of another table, return those that this one has too."""
        return {role: x for role, x in roles.items() if _is_name(role, x) and picking.has_any(self, x)}

    def geometries(self, column: int, series: Any, are_points: bool) -> Geometries:
        """Return the geometries of a GeoSeries, or of a column of shapely's objects, WKB or WKT."""
        if hasattr(series, "geom_type"):
            return Geometries(np.asarray(series.array), series.crs and series.crs.to_string())
        values, named = geometry.geometries_of(cells_in(series, "rows"), are_points)
        return Geometries(values, named or self._stated_system(column))

    def _stated_system(self, column: int) -> str | None:
        """Return the coordinate system that GeoArrow notes on a column, if there is one."""
        notes = (self._schema and self._schema.field(column).metadata) or {}
        stated = json.loads(notes.get(b"ARROW:extension:metadata") or "{}").get("crs")
        return json.dumps(stated) if isinstance(stated, dict) else stated


def _is_vector(cell: Any) -> bool:
    return isinstance(cell, list | tuple | np.ndarray) and np.asarray(cell[:1]).dtype.kind in "biuf"


def _is_label(name: str) -> bool:
    return is_id(name) or word(name) in _ROW_NUMBERS


def _measured(sheet: FrameSheet, measure: Measure, picked: picking.Picked) -> list[int]:
    """Return the columns with the usual names, or all of a frame that holds only what is measured."""
    free = picking.untaken(sheet, picked)
    if measure.cells == "nothing":
        return [0]
    label = next(filter(_is_label, map(sheet.name, free)), None)
    if len(free) in (1, measure.width) and sheet.geometry is None and (label is None or sheet.width == 1):
        return free
    if measure.width or measure.cells == "a text" or picking.candidates(sheet, measure, free):
        return picking.usual_columns(sheet, measure, free)
    if label:
        raise ValueError(f"the column {shown(label)} would be measured too; name the others in `columns=`")
    return free


def _may_be_measured(sheet: FrameSheet, measure: Measure, picked: picking.Picked) -> list[int]:
    """Return the other columns, if they too could be coordinates of a frame that is meant whole."""
    others = picking.untaken(sheet, picked)
    is_plain = picked.keys() == {"columns"} and len(picked["columns"]) > 1 and not measure.width
    return others if is_plain and not any(_is_label(sheet.name(i)) for i in others) else []


def _is_name(role: str, given: Any) -> bool:
    return isinstance(given, str) or (role == "columns" and given is not None)


def taken_apart(table: Any, measure: Measure, roles: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Return what is measured, and the roles with series in the place of the names of columns."""
    sheet, is_timed = table if isinstance(table, FrameSheet) else FrameSheet(table), measure.name == "within"
    names = {role: given for role, given in roles.items() if _is_name(role, given)}
    if is_timed and "times" in names:
        names["columns"], roles = names.pop("times"), roles | {"times": None}
    elif measure.span and not is_timed and roles.get("times") is None and picking.has_any(sheet, "time"):
        names["times"] = "time"
    picked, further = picking.named_roles(sheet, names), []
    if "columns" not in picked:
        picked["columns"] = _measured(sheet, measure, picked)
        further = _may_be_measured(sheet, measure, picked)
        if not picking.is_geometry(sheet, measure, picked["columns"]):
            doubts.doubt_turns(sheet, measure)
    has_unnamed_groups = roles.get("by") is not None and "by" not in picked
    telling = [] if has_unnamed_groups else doubts.telling_columns(sheet, measure, picked)
    series = sheet.take(sorted({*further, *telling, *chain(*picked.values())}))
    for i in telling:
        doubts.doubt_telling(sheet, i, cells_in(series[i], "rows"))
    for i in picked.get("by", ()):
        groups = [x for x in series[i].unique() if isinstance(x, str)]
        doubts.doubt_look_alikes(sorted(groups), sheet.origin.options)
    if further and all(np.asarray(series[i][:1]).dtype.kind in "biuf" for i in further):
        name = shown(sheet.name(further[0]))
        raise ValueError(f"it is not clear whether {name} is measured too; name the columns in `columns=`")
    own = {i: series[i] for i in picked.pop("columns")}
    values: dict[str, Any] = {role: Columns(series[i] for i in some) for role, some in picked.items()}
    if "times" in picked:
        values["times"] = _times(sheet, {i: series[i] for i in picked["times"]})
    return _times(sheet, own) if is_timed else _rows(sheet, measure, own), roles | values | {"columns": None}


def _times(sheet: FrameSheet, series: dict[int, Any]) -> Any:
    """Return the times in these columns. A date and a time of day are joined by a space."""
    if len(series) > 1:
        columns = (cells_in(some, "times") for some in series.values())
        return [" ".join(map(str, parts)) for parts in zip(*columns, strict=True)]
    ((column, times),) = series.items()
    sample = times_in(times.head(_SAMPLE), "times")
    if sample.clock != NUMBERS and len(times):
        doubts.doubt_dates(sheet, column, sample.numbers.values, "times")
    return times


def _rows(sheet: FrameSheet, measure: Measure, series: dict[int, Any]) -> Any:
    measured, names = list(series), list(map(sheet.name, series))
    rows: Any = Columns(series.values())
    if picking.is_geometry(sheet, measure, measured):
        rows = sheet.geometries(measured[0], rows[0], measure.takes_radii)
    elif measure.cells == "nothing":
        rows = rows[0]
    elif measure.cells in ("numbers", "a vector") and len(measured) < sheet.width:
        doubts.doubt_total(sheet, rows, len(rows[0]) - 1)
        if measure.width == 4:
            rows = numbers_of(rows)._replace(names=picking.names_of_numbers(names))
    doubts.doubt_degrees(sheet, measure, rows, names)
    return rows
