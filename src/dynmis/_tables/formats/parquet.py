"""Parquet and GeoParquet."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ..._support.files import replacing
from ..._support.words import shown
from ..arrow import batches, parquet, pyarrow, types
from ..converting import columns_of, typed
from ..geometry import DEGREES, as_wkb, is_in_degrees, system_of
from ..partitions import partition_of
from ..sheet import Dialect, Origin, Positions, Sheet
from ..source import InputError, Note
from ..writing import Chosen, Rows, geometry_of
from .arrow_rows import ArrowSheet, array_of, concatenated, integers, tables_of

INDEX = "__index_level_0__"  # pandas's name for it
_GEOMETRY_TYPE = b"dynmis:geometry"  # a note on a field that has Parquet's own type for geometries
# In a printed schema, a column whose logical type pyarrow can neither read nor write.
_FOREIGN_TYPE = re.compile(r"field_id=\S+ (.+ \((?:Interval|Variant|BSON).*\))")


class ParquetSheet(ArrowSheet):
    _held: Any = None  # the one batch of a piece

    def __init__(self, origin: Origin) -> None:
        self.origin, self._status = origin, Path(origin.path).stat()
        with self._blamed():
            self._unit = _unit_of_int96(origin)
            with parquet.ParquetFile(origin.path, coerce_int96_timestamp_unit=self._unit) as file:
                schema, self._total = _with_geometry_types(file), file.metadata.num_rows
                foreign = next(iter(_FOREIGN_TYPE.findall(str(file.schema))), "")
            piece, pieces = origin.options.piece
            self._rows = range(self._total * piece // pieces, self._total * (piece + 1) // pieces)
            self._constants = partition_of(origin, schema.names)
            for key in self._constants:
                schema = schema.append(pyarrow.field(key, pyarrow.string()))
            metadata = schema.metadata or {}
            notes = {key: json.loads(metadata[key]) for key in (b"geo", b"pandas") if key in metadata}
            self._index = (
                None if INDEX in schema.names else _take_range_index(notes.get(b"pandas", {}), self._total)
            )
            geometry, crs = _take_geometry(schema, notes.get(b"geo"))
            schema = schema.with_metadata(metadata | {key: json.dumps(note) for key, note in notes.items()})
            dialect = Dialect(",", True, schema.names, foreign, "parquet", geometry=geometry, crs=crs)
            super().__init__(origin, schema, dialect)

    def place(self, row: int) -> str:
        return super().place(self._rows.start + row)

    def pieces(self, size: int) -> Iterator[Sheet]:
        start = self._rows.start
        for batch in self.column_batches(None):
            piece = copy(self)
            piece._held, piece._rows = batch, range(start, start + len(batch))
            start += len(batch)
            yield piece
        if not self._rows:
            yield self

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except (pyarrow.ArrowException, OSError, ValueError, LookupError, TypeError, AttributeError) as error:
            raise self.origin.error(f"the Parquet file cannot be read: {error}") from None

    def _check_periods(self, names: list[str]) -> None:
        """Doubt pandas's periods. Until pandas is imported, their type is only a note on the field."""
        for field in self.schema:
            if field.name in names and "pandas.period" in f"{field.type} {field.metadata}":
                self.origin.doubt(
                    f"column {shown(field.name)} holds pandas's periods, which are stored as counts such as "
                    "650 for 2024-03; save it as dates or as text"
                )

    def records(self, rows: Positions) -> Rows:
        self._check_periods(self.names)
        return super().records(rows)

    def column_batches(self, names: list[str] | None) -> Iterator[Any]:
        self._check_periods(names or [])
        for batch in self._stored_batches(names) if self._held is None else [self._held]:
            yield batch
            if names is not None:
                self.origin.advance(self._status.st_size * len(batch) // self._total)

    def _stored_batches(self, names: list[str] | None) -> Iterator[Any]:
        stored = (
            None if names is None else [name for name in dict.fromkeys(names) if name not in self._constants]
        )
        with self._blamed():
            if Path(self.origin.path).stat().st_mtime_ns != self._status.st_mtime_ns:
                raise ValueError("it has changed since it was first read")
            for batch in batches(self.origin.path, stored, self.origin.packed_size, self._rows, self._unit):
                for key, value in self._constants.items():
                    batch = batch.append_column(key, pyarrow.array([value] * len(batch), pyarrow.string()))
                yield batch

    def _tables(self) -> Iterator[Any]:
        start = self._rows.start
        for table in super()._tables():
            if self._index is not None:
                some = self._index[start : start + len(table)]
                table = table.append_column(INDEX, integers(np.arange(some.start, some.stop, some.step)))
            start += len(table)
            yield table


read = ParquetSheet


def _unit_of_int96(origin: Origin) -> str:
    """Return the unit for Spark's times: microseconds, which reach past 2262, unless the times are finer."""
    leaves = parquet.read_metadata(origin.path).schema
    names = [leaf.name for leaf in leaves if leaf.physical_type == "INT96" and leaf.path == leaf.name]
    readings = (batches(origin.path, names, origin.packed_size, None, unit) for unit in ("us", "ns"))
    for pair in zip(*readings, strict=True) if names else ():
        for name in names:
            micros, nanos = (batch[name].cast("int64").fill_null(0).to_numpy() for batch in pair)
            if (micros * 1000 != nanos).any():  # both wrap round alike
                return "ns"
    return "us"


def _with_geometry_types(file: Any) -> Any:
    """Return the schema. pyarrow reads Parquet's types for geometries as plain bytes, so they get a note."""
    schema = file.schema_arrow
    for leaf in file.schema:
        if leaf.logical_type.type in ("GEOMETRY", "GEOGRAPHY") and leaf.path in schema.names:
            stated = json.loads(leaf.logical_type.to_json()).get("crs") or DEGREES
            if stated.startswith("projjson:"):
                stated = file.metadata.metadata[stated.removeprefix("projjson:").encode()].decode()
            note = {"crs": json.loads(stated) if stated.startswith("{") else stated.replace("srid:", "EPSG:")}
            note |= {"edges": "spherical"} if leaf.logical_type.type == "GEOGRAPHY" else {}
            field = schema.field(leaf.path).with_metadata({_GEOMETRY_TYPE: json.dumps(note)})
            schema = schema.set(schema.names.index(leaf.path), field)
    return schema


def _take_geometry(schema: Any, geo: Any) -> tuple[str, str]:
    """Return the main geometry's name and system. Remove the bounds from `geo`, since rows will go."""
    typed_fields = [field for field in schema if _GEOMETRY_TYPE in (field.metadata or {})]
    notes = {field.name: json.loads(field.metadata[_GEOMETRY_TYPE]) for field in typed_fields}
    name = next(iter(notes), "")
    if geo:
        name, notes = geo["primary_column"], geo["columns"]
    if name not in schema.names or not name:  # a tool may drop the column, and leave the note
        return "", ""
    for note in notes.values():
        note.pop("bbox", None)
    crs = notes[name].get("crs", DEGREES)
    return name, json.dumps(crs) if isinstance(crs, dict) else crs or ""


def _take_range_index(note: dict[str, Any], count: int) -> range | None:
    """Return an index that pandas has stored as a range, and make its note name a column instead.

    A range cannot describe the index of only some of the rows.
    """
    match note.get("index_columns"):
        case [{"kind": "range", "name": name, "start": start, "stop": stop, "step": step}]:
            if len(range(start, stop, step)) == count:
                note["index_columns"] = [INDEX]
                column = {"name": name, "field_name": INDEX, "pandas_type": "int64", "numpy_type": "int64"}
                note["columns"].append(column | {"metadata": None})
                return range(start, stop, step)
    return None


def check(path: str, kind: str, dialects: Sequence[Dialect]) -> None:
    """Refuse a column whose type would be lost. The header of a Parquet file's dialect names it."""
    for dialect in dialects:
        if dialect.kind == "parquet" and dialect.header:
            raise InputError(f"{path}: the type of the column {shown(dialect.header)} cannot be written")


def write(path: str, kind: str, chosen: Chosen, warn: Note, later: Iterable[Chosen] = ()) -> None:
    """Write the rows. Any `later` pieces must fit the columns of the first, as it is already written."""
    tables = chain.from_iterable(
        tables_of(piece) if piece.are_all("parquet") else [_converted(piece)]
        for piece in chain([chosen], later)
    )
    with replacing(path) as file:
        _write_tables(file, tables)


def _converted(chosen: Chosen) -> Any:
    """Return rows of other formats as a table, which is GeoParquet if they have a geometry."""
    columns = columns_of(*typed(chosen, chosen.records(shape=as_wkb)))
    arrays = {name: array_of(cells) for name, cells in columns.items()}
    geometry, crs = geometry_of(chosen.dialects)
    if not geometry:
        return pyarrow.table(arrays)
    note: dict[str, Any] = {"encoding": "WKB", "geometry_types": []}
    if not is_in_degrees(crs):
        note["crs"] = system_of(crs).to_json_dict() if crs else None
    geo = {"version": "1.1.0", "primary_column": geometry, "columns": {geometry: note}}
    arrays[geometry] = arrays[geometry].cast(pyarrow.binary())
    return pyarrow.table(arrays, metadata={"geo": json.dumps(geo)})


class _Geometry(pyarrow.ExtensionType):  # type: ignore[misc]
    """The Arrow type that pyarrow writes as Parquet's own type for geometries."""

    def __init__(self, storage: Any, note: bytes) -> None:
        self._note = note
        super().__init__(storage, "geoarrow.wkb")

    def __arrow_ext_serialize__(self) -> bytes:
        return self._note

    @classmethod
    def __arrow_ext_deserialize__(cls, storage: Any, note: bytes) -> "_Geometry":
        return cls(storage, note)


def _write_tables(file: Any, tables: Iterator[Any]) -> None:
    """Write tables into one file. The first of them gives the schema."""
    first = next(tables)
    schema = first.schema
    for i, field in enumerate(first.schema):
        note = (field.metadata or {}).get(_GEOMETRY_TYPE)
        if note and (types.is_binary(field.type) or types.is_large_binary(field.type)):
            schema = schema.set(i, field.remove_metadata().with_type(_Geometry(field.type, note)))
    with parquet.ParquetWriter(file, schema) as writer:
        for table in chain([first], tables):
            if table.schema != first.schema:
                table = concatenated([first.slice(0, 0), table])
            if table.schema != first.schema:
                raise ValueError("a later file has other columns or wider types than the first; write .jsonl")
            if len(table):
                writer.write_table(table if table.schema == schema else table.cast(schema))
