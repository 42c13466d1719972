"""Parquet, handed to the readers of tables as CSV, so that the same rules hold for both."""

import io
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .source import Source


def as_csv(source: Source) -> Iterator[bytes]:
    from .arrow import batches, is_bytes, parquet, pyarrow, types

    csv = import_module("pyarrow.csv")

    def plain(column: Any) -> Any:
        kind = column.type
        if is_bytes(kind):  # older writers store text so
            with suppress(pyarrow.ArrowInvalid):
                return column.cast(pyarrow.string())
            return pyarrow.array([cell and cell.hex() for cell in column.to_pylist()], pyarrow.string())
        if types.is_nested(kind):
            return pyarrow.nulls(len(column), pyarrow.string())  # no use as an id or a number
        if isinstance(kind, pyarrow.BaseExtensionType) or types.is_fixed_size_binary(kind):
            return pyarrow.array([None if cell is None else str(cell) for cell in column.to_pylist()])
        return column.cast(pyarrow.string()) if types.is_string_view(kind) else column

    def never_blank(batch: Any) -> list[Any]:
        """A row that holds only lists would be skipped."""
        columns = [plain(column) for column in batch.columns]
        if source.lists:
            is_blank = np.all([column.is_null().to_numpy(False) for column in columns], axis=0)
            columns[names.index(source.lists[0])] = pyarrow.array(["[...]"] * len(batch), mask=~is_blank)
        return columns

    try:
        with parquet.ParquetFile(source.name) as file:
            names = file.schema_arrow.names
            source.lists = [field.name for field in file.schema_arrow if types.is_nested(field.type)]
            yield ",".join('"' + name.replace('"', '""') + '"' for name in names).encode() + b"\n"
            for batch in batches(source.name):
                text = io.BytesIO()
                table = pyarrow.record_batch(never_blank(batch), names)
                csv.write_csv(table, text, csv.WriteOptions(include_header=False))
                yield text.getvalue()
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise source.error(f"the Parquet file cannot be read: {error}") from None


def lists_in(source: Source, name: str) -> Any:
    """One of its `lists`, as an array of arrays."""
    from pyarrow import parquet

    return parquet.read_table(source.name, columns=[name]).column(0).to_numpy()


def write_chosen(file: BinaryIO, sources: list[Source], masks: list[NDArray[np.bool_]]) -> None:
    import pyarrow
    from pyarrow import parquet

    tables = [
        parquet.read_table(source.name).filter(mask) for source, mask in zip(sources, masks, strict=True)
    ]
    try:
        parquet.write_table(pyarrow.concat_tables(tables, promote_options="permissive"), file)
    except pyarrow.ArrowException as error:
        raise sources[-1].error(f"its columns do not go with those of the other files: {error}") from None
