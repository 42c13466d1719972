"""Parquet files of pairs, handed to the scanner of edge lists as CSV."""

import io
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from typing import Any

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

    try:
        with parquet.ParquetFile(source.name) as file:
            names = file.schema_arrow.names
            yield ",".join('"' + name.replace('"', '""') + '"' for name in names).encode() + b"\n"
            for batch in batches(source.name):
                text = io.BytesIO()
                table = pyarrow.record_batch(list(map(plain, batch.columns)), names)
                csv.write_csv(table, text, csv.WriteOptions(include_header=False))
                yield text.getvalue()
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise source.error(f"the Parquet file cannot be read: {error}") from None
