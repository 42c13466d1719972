"""The common parts of the formats whose rows are kept as Arrow tables."""

from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrow import compute, is_list, pyarrow, types
from ..cells import joined, listed, text_of
from ..sheet import TEXT, Column, Dialect, Origin, Originals, Positions, Sheet
from ..text.separators import SAMPLE_ROWS
from ..writing import Chosen, Rows

_ROWS = 4096  # that are turned into Python's values at a time
_FAR_DAYS = 30_000 * 365  # from 1970; Arrow holds a year in 16 bits


def _unwrapped(array: Any) -> Any:
    """Return the plain values of a dictionary or of an extension type. UUIDs keep their type."""
    if types.is_dictionary(array.type):
        return _unwrapped(array.dictionary_decode())
    is_wrapped = isinstance(array.type, pyarrow.BaseExtensionType) and "uuid" not in array.type.extension_name
    return _unwrapped(array.storage) if is_wrapped else array


def _as_numpy(array: Any) -> NDArray[Any]:
    """Return a NumPy array. Plain numbers avoid `to_numpy`, which would first import pandas."""
    is_plain = (types.is_floating(array.type) or types.is_integer(array.type)) and not array.null_count
    return np.from_dlpack(array) if is_plain else np.asarray(array)


def _time_texts(array: Any) -> list[Any]:
    """Return times as text. NumPy spells the dates that lie too far off for Arrow to spell them right."""
    kind, texts = array.type, list(array.cast(pyarrow.string()).to_pylist())
    if not (types.is_timestamp(kind) or types.is_date32(kind)):
        return texts
    unit: Any = getattr(kind, "unit", "D")
    farthest = _FAR_DAYS * int(np.timedelta64(1, "D") // np.timedelta64(1, unit))
    endless = 2 ** (kind.bit_width - 1) - 1  # as DuckDB stores an infinite date
    for i, count in enumerate(array.view(f"int{kind.bit_width}").to_pylist()):
        if count and abs(count) > farthest:
            if abs(count) == endless:
                texts[i] = "infinity" if count > 0 else "-infinity"
            else:
                texts[i] = f"{np.datetime64(count, unit)}{'Z' if getattr(kind, 'tz', None) else ''}"
    return texts


def as_column(array: Any, how: str) -> Column:
    """Return an Arrow array as a column to work with. `how` says what it is wanted as."""
    array = _unwrapped(array)
    kind = array.type
    if how != TEXT and types.is_timestamp(kind) and kind.tz:
        return list(np.datetime_as_string(_as_numpy(array), timezone="UTC").tolist())
    if how != TEXT and (types.is_timestamp(kind) or types.is_duration(kind)):
        return _as_numpy(array)
    if types.is_temporal(kind):
        return _time_texts(array)
    if how == TEXT and (types.is_floating(kind) or types.is_boolean(kind)):
        array = array.cast(pyarrow.string())
    elif types.is_floating(kind) or (types.is_integer(kind) and not array.null_count):
        return _as_numpy(array)
    elif is_list(kind) and types.is_primitive(kind.value_type) and len(array) and not array.null_count:
        lengths, flat = _as_numpy(compute.list_value_length(array)), array.flatten()
        if lengths.min() == lengths.max() > 0 and not flat.null_count:
            return _as_numpy(flat).reshape(len(array), -1)
    return list(array.to_pylist())


def _as_cells(array: Any) -> list[Any]:
    """Return Python's values. A time that Python cannot hold, such as one in nanoseconds, becomes text."""
    array = _unwrapped(array)
    kind = array.type
    if types.is_float32(kind):  # so that 0.3 does not become 0.30000001192092896
        array = array.cast(pyarrow.string()).cast(pyarrow.float64())
    elif types.is_temporal(kind):
        with suppress(ValueError, OverflowError):
            times = array.cast(pyarrow.timestamp("us", kind.tz)) if types.is_timestamp(kind) else array
            return list(times.to_pylist())
        return _time_texts(array)
    return list(array.to_pylist())


def rows_of(table: Any, names: list[str]) -> Rows:
    """Give the cells of the table's first columns, which have these names."""
    for batch in table.to_batches(_ROWS):
        yield from map(list, zip(*map(_as_cells, batch.columns[: len(names)]), strict=True))


def array_of(cells: list[Any], for_gis: bool = False) -> Any:
    """Return Python's values as an Arrow array. Where they have no type in common, they become text.

    So do lists, objects and durations if the array is for a GIS format, which has no types for them.
    """
    kinds = set(map(type, cells)) - {type(None)}
    if kinds == {date, datetime}:
        cells = [datetime(*cell.timetuple()[:3]) if type(cell) is date else cell for cell in cells]
    if not kinds and not for_gis:  # without a type, the column goes together with any type in another file
        return pyarrow.nulls(len(cells))
    if len(kinds) == 1 or kinds in ({int, float}, {date, datetime}):
        with suppress(pyarrow.ArrowException, OverflowError, UnicodeError):
            array = pyarrow.array(cells)
            is_plain = not (types.is_nested(array.type) or types.is_duration(array.type))
            if "struct<>" not in str(array.type) and (is_plain or not for_gis):
                return array
    texts = [None if cell is None else text_of(cell).encode("utf-8", "backslashreplace") for cell in cells]
    return pyarrow.array(texts, pyarrow.string())


def integers(numbers: NDArray[Any]) -> Any:
    """Return integers as an Arrow array. `pyarrow.array` would first import pandas, which takes 50 MB."""
    data = pyarrow.py_buffer(np.ascontiguousarray(numbers, np.int64))
    return pyarrow.Array.from_buffers(pyarrow.int64(), len(numbers), [None, data])


def taken(table: Any, rows: Positions) -> Any:
    """Return these rows of a table. Arrow cannot take rows of string views, so it joins slices for those."""
    try:
        return table.take(integers(rows))
    except NotImplementedError:
        runs = np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1) if len(rows) else []
        slices = [table.slice(run[0], len(run)) for run in runs]
        return pyarrow.concat_tables([table.slice(0, 0), *slices]).combine_chunks()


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


def tables_of(chosen: Chosen) -> Iterator[Any]:
    """Give the chosen rows as tables of one schema. Where they are in their files' order, they stream."""
    sources, numbers, rows = chosen.sources, chosen.numbers, chosen.rows
    empty = concatenated([next(source.batches(rows[:0])) for source in sources])
    order = np.lexsort([rows, numbers])
    wanted = np.split(rows[order], np.searchsorted(numbers[order], range(1, len(sources))))
    found = (source.batches(own) for source, own in zip(sources, wanted, strict=True) if len(own))
    filled = filter(len, chain.from_iterable(found))
    tables: Iterable[Any] = chain([empty], (concatenated([empty, table]) for table in filled))
    if (np.diff(order) < 0).any():
        tables = [taken(concatenated(list(tables)), np.argsort(order))]
    added, start = {name: array_of(listed(cells)) for name, cells in chosen.added.items()}, 0
    for table in tables:
        for name, array in added.items():
            table = table.append_column(name, array[start : start + len(table)])
        start += len(table)
        yield table


def as_text(table: Any) -> str:
    """Return the table as text that a state file can hold."""
    sink = pyarrow.BufferOutputStream()
    with pyarrow.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return b64encode(sink.getvalue()).decode()


class _ArrowRows(Originals):
    def records(self, rows: Positions) -> Rows:
        tables = tables_of(Chosen([self], np.zeros_like(rows), rows))
        return (row for table in tables for row in rows_of(table, self.dialect.names))


class SavedTable(_ArrowRows):
    def __init__(self, dialect: Dialect, text: str) -> None:
        self.dialect, self._table = dialect, pyarrow.ipc.open_stream(b64decode(text)).read_all()
        self._table.validate(full=True)

    def batches(self, rows: Positions) -> Iterator[Any]:
        return chosen_rows([self._table], rows)


class ArrowSheet(Sheet, _ArrowRows):
    def __init__(self, origin: Origin, schema: Any, dialect: Dialect) -> None:
        super().__init__(origin, dialect)
        self.schema = schema
        self.geometry = self.names.index(dialect.geometry) if dialect.geometry else None

    def column_batches(self, names: list[str] | None) -> Iterator[Any]:
        """Give all rows as Arrow batches that have at least these columns, or all columns."""
        raise NotImplementedError

    def sample(self) -> list[list[Any]]:
        for batch in self.column_batches(None):
            return list(rows_of(pyarrow.Table.from_batches([batch[:SAMPLE_ROWS]]), self.names))
        return []

    def vector_columns(self) -> tuple[list[int], bool]:
        kinds = [getattr(field.type, "storage_type", field.type) for field in self.schema]
        return [
            i for i, kind in enumerate(kinds) if is_list(kind) and types.is_primitive(kind.value_type)
        ], True

    def read(self, wanted: dict[int, str]) -> dict[int, Column]:
        parts: dict[int, list[Column]] = {i: [] for i in wanted}
        for i in wanted:
            self.find(self.names[i], exactly=True)  # which refuses a name that two columns have
        for batch in self.column_batches([self.names[i] for i in wanted]):
            self.count += len(batch)
            for i, found in parts.items():
                column = as_column(batch.column(self.names[i]), wanted[i])
                found.append(column.copy())  # so that Arrow can use its memory again
        pyarrow.default_memory_pool().release_unused()
        return {i: joined(parts.pop(i)) for i in wanted}

    def _tables(self) -> Iterator[Any]:
        yield pyarrow.Table.from_arrays(
            [pyarrow.nulls(0, kind) for kind in self.schema.types], schema=self.schema
        )
        for batch in self.column_batches(None):
            yield pyarrow.Table.from_arrays(batch.columns, schema=self.schema)

    def batches(self, rows: Positions) -> Iterator[Any]:
        return chosen_rows(self._tables(), rows)
