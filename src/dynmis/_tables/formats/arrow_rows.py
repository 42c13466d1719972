"""Parquet and GeoParquet, and what all formats share that are read as Arrow tables."""

import json
from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from ..arrow import batches, compute, is_list, parquet, pyarrow, types
from ..cells import joined
from ..sheet import TEXT, Column, Dialect, Origin, Originals, Positions, Sheet

INDEX = "__index_level_0__"  # pandas's name for it


def as_column(array: Any, how: str) -> Column:
    kind = array.type
    if types.is_dictionary(kind):
        return as_column(array.dictionary_decode(), how)
    if isinstance(kind, pyarrow.BaseExtensionType) and "uuid" not in kind.extension_name:
        return as_column(array.storage, how)
    if types.is_timestamp(kind) and how != TEXT:
        times = array.to_numpy(zero_copy_only=False)
        return np.datetime_as_string(times, timezone="UTC").tolist() if kind.tz else times  # type: ignore[no-any-return]
    if types.is_temporal(kind) or (how == TEXT and (types.is_floating(kind) or types.is_boolean(kind))):
        array = array.cast(pyarrow.string())
    elif types.is_floating(kind) or (types.is_integer(kind) and not array.null_count):
        return array.to_numpy(zero_copy_only=False)  # type: ignore[no-any-return]
    elif is_list(kind) and types.is_primitive(kind.value_type) and len(array) and not array.null_count:
        lengths, flat = compute.list_value_length(array).to_numpy(), array.flatten()
        if lengths.min() == lengths.max() > 0 and not flat.null_count:
            return flat.to_numpy(zero_copy_only=False).reshape(len(array), -1)  # type: ignore[no-any-return]
    return array.to_pylist()  # type: ignore[no-any-return]


def rows_of(table: Any, names: list[str]) -> Iterator[list[Any]]:
    """The cells of these columns, for a text table."""
    for batch in table.to_batches(4096):
        columns = [as_column(batch.column(name), TEXT) for name in names]
        yield from map(list, zip(*(c if isinstance(c, list) else c.tolist() for c in columns), strict=True))


def taken(table: Any, rows: Positions) -> Any:
    """Arrow cannot take rows of string views, so those become strings for the moment."""
    plain = {pyarrow.string_view(): pyarrow.large_string(), pyarrow.binary_view(): pyarrow.large_binary()}
    schema = pyarrow.schema([field.with_type(plain.get(field.type, field.type)) for field in table.schema])
    return table.cast(schema).take(rows).cast(table.schema)


def chosen_rows(tables: Iterable[Any], rows: Positions) -> Iterator[Any]:
    start = 0
    for table in tables:
        first, last = np.searchsorted(rows, [start, start + len(table)])
        yield taken(table, rows[first:last] - start)
        start += len(table)


def concatenated(tables: list[Any]) -> Any:
    try:
        return pyarrow.concat_tables(tables, promote_options="permissive")
    except pyarrow.ArrowException as error:
        raise ValueError(f"the columns of the files do not go together: {error}") from None


def as_text(table: Any) -> str:
    """Return the table as text that a state file can hold."""
    sink = pyarrow.BufferOutputStream()
    with pyarrow.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return b64encode(sink.getvalue()).decode()


class SavedTable(Originals):
    def __init__(self, dialect: Dialect, text: str) -> None:
        self.dialect, self._table = dialect, pyarrow.ipc.open_stream(b64decode(text)).read_all()
        self._table.validate(full=True)

    def batches(self, rows: Positions) -> Iterator[Any]:
        return chosen_rows([self._table], rows)


class ArrowSheet(Sheet):
    def __init__(self, origin: Origin, schema: Any, kind: str, header: str = "") -> None:
        super().__init__(origin, Dialect(",", True, list(schema.names), header, kind))
        self._schema = schema

    def _batches(self, names: list[str] | None) -> Iterator[Any]:
        raise NotImplementedError

    def vector_columns(self) -> tuple[list[int], bool]:
        kinds = [getattr(field.type, "storage_type", field.type) for field in self._schema]
        return [
            i for i, kind in enumerate(kinds) if is_list(kind) and types.is_primitive(kind.value_type)
        ], True

    def read(self, wanted: dict[int, str]) -> dict[int, Column]:
        parts: dict[int, list[Column]] = {i: [] for i in wanted}
        for i in wanted:
            self.find(self.names[i], exactly=True)  # which refuses a name that two columns have
        for batch in self._batches([self.names[i] for i in wanted]):
            self.count += len(batch)
            for i, found in parts.items():
                column = as_column(batch.column(self.names[i]), wanted[i])
                found.append(column.copy())  # so that Arrow can use its memory again
        pyarrow.default_memory_pool().release_unused()
        return {i: joined(parts.pop(i)) for i in wanted}

    def _tables(self) -> Iterator[Any]:
        yield self._schema.empty_table()
        for batch in self._batches(None):
            yield pyarrow.Table.from_batches([batch]).replace_schema_metadata(self._schema.metadata)

    def batches(self, rows: Positions) -> Iterator[Any]:
        return chosen_rows(self._tables(), rows)


class ParquetSheet(ArrowSheet):
    def __init__(self, origin: Origin, folder: str | None = None) -> None:
        """In a folder, the subfolders that are named like `year=2024` are columns too."""
        self.origin, self._stamp = origin, Path(origin.path).stat().st_mtime_ns
        with self._blamed():
            schema, count = parquet.read_schema(origin.path), parquet.read_metadata(origin.path).num_rows
            notes = {
                key: json.loads(x) for key, x in (schema.metadata or {}).items() if key in (b"geo", b"pandas")
            }
            piece, pieces = origin.options.piece
            self._rows = range(count * piece // pieces, count * (piece + 1) // pieces)
            steps = Path(origin.path).relative_to(folder).parts[:-1] if folder else ()
            keys = {key: unquote(value) for key, sign, value in (s.partition("=") for s in steps) if sign}
            self._constants = {key: value for key, value in keys.items() if key not in schema.names}
            for key in self._constants:
                schema = schema.append(pyarrow.field(key, pyarrow.string()))
            self._index = (
                _take_range_index(notes.get(b"pandas", {}), count) if INDEX not in schema.names else None
            )
            if geo := notes.get(b"geo"):
                self.geometry = schema.names.index(geo["primary_column"])
                stated = geo["columns"][geo["primary_column"]].get("crs", "OGC:CRS84")
                self.crs = json.dumps(stated) if isinstance(stated, dict) else stated
                for column in geo["columns"].values():
                    column.pop("bbox", None)
            metadata = (schema.metadata or {}) | {key: json.dumps(note) for key, note in notes.items()}
        super().__init__(origin, schema.with_metadata(metadata), "parquet", self.crs or "")

    def place(self, row: int) -> str:
        return super().place(self._rows.start + row)

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except (pyarrow.ArrowException, OSError, ValueError, LookupError, TypeError, AttributeError) as error:
            raise self.origin.error(f"the Parquet file cannot be read: {error}") from None

    def _batches(self, names: list[str] | None) -> Iterator[Any]:
        stored = (
            None if names is None else [name for name in dict.fromkeys(names) if name not in self._constants]
        )
        with self._blamed():
            if Path(self.origin.path).stat().st_mtime_ns != self._stamp:
                raise ValueError("it has changed since it was first read")
            for batch in batches(self.origin.path, stored, self.origin.packed_size, self._rows):
                for key, value in self._constants.items():
                    cell = None if value == "__HIVE_DEFAULT_PARTITION__" else value
                    batch = batch.append_column(key, pyarrow.array([cell] * len(batch), pyarrow.string()))
                yield batch

    def _tables(self) -> Iterator[Any]:
        start = self._rows.start
        for table in super()._tables():
            if self._index is not None:
                some = self._index[start : start + len(table)]
                table = table.append_column(INDEX, pyarrow.array(np.arange(some.start, some.stop, some.step)))
            start += len(table)
            yield table


def _take_range_index(note: dict[str, Any], count: int) -> range | None:
    """pandas stores a plain index as a range, which fits only all rows. Make the note name a column."""
    match note.get("index_columns"):
        case [{"kind": "range", "name": name, "start": start, "stop": stop, "step": step}]:
            if len(range(start, stop, step)) == count:
                note["index_columns"] = [INDEX]
                column = {"name": name, "field_name": INDEX, "pandas_type": "int64", "numpy_type": "int64"}
                note["columns"].append(column | {"metadata": None})
                return range(start, stop, step)
    return None


def write_parquet(file: Any, tables: Iterator[Any]) -> None:
    """The first table has the schema of all."""
    first = next(tables)
    with parquet.ParquetWriter(file, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
