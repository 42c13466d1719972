"""The output of a run on files: a folder of Parquet parts that all have one schema."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .._support.files import replacing
from .._tables.arrow import parquet, pyarrow
from .._tables.formats.parquet import write_parquet
from .._tables.packing import plain_suffix
from .._tables.sheet import Positions, Sheet

DONE = "_SUCCESS"
_OURS = re.compile(rf"kept-\d+\.parquet|{DONE}")
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")  # as JSON escapes one


def part_name(index: int) -> str:
    return f"kept-{index:06}.parquet"


def name_within(folder: str, path: str | None) -> str | None:
    """Return the name of a file if it lies directly in this folder."""
    if path is None or path == "-":
        return None
    file = Path(os.path.realpath(path))
    return file.name if file.parent == Path(os.path.realpath(folder)) else None


def check_output(output: str | None, inputs: Sequence[str], drop: str | None) -> str:
    """The whole folder is replaced, so refuse one that holds anything which this run does not write."""
    if not output or output == "-" or plain_suffix(output) not in ("", ".parquet"):
        raise ValueError("on a cluster, `output=` must name a folder, for the Parquet parts")
    folder, listed = Path(os.path.realpath(output)), name_within(output, drop)
    if listed and _OURS.fullmatch(listed):
        raise ValueError(f"{drop}: `drop=` must not be named like a part of the output")
    if folder.exists():
        names = {path.name for path in folder.iterdir()} - {listed} if folder.is_dir() else {""}
        if names and not (DONE in names and all(map(_OURS.fullmatch, names))):
            raise ValueError(f"{output}: exists, and is neither an empty folder nor an earlier output")
    for path in inputs:
        given = Path(os.path.realpath(path))
        if given.is_relative_to(folder) or folder.is_relative_to(given):
            raise ValueError(f"{output}: `output=` must neither hold nor lie in the input {path}")
    return output


def _as_text(cells: list[Any]) -> Any:
    texts = [x if x is None or isinstance(x, str) else json.dumps(x, default=str) for x in cells]
    return pyarrow.array(texts, pyarrow.string())


def _row_of(line: str) -> dict[str, Any]:
    """An empty object becomes null, and half a surrogate pair U+FFFD, since Parquet can hold neither."""
    if _SURROGATE.search(line):
        line = json.dumps(json.loads(line), ensure_ascii=False)
        line = line.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return json.loads(line, object_hook=lambda cells: cells or None) or {}


def _table_of(lines: Iterator[str]) -> Any:
    rows, columns = list(map(_row_of, lines)), {}
    for name in dict.fromkeys(name for row in rows for name in row):
        cells = [row.get(name) for row in rows]
        try:
            columns[name] = pyarrow.array(cells)
        except (pyarrow.ArrowException, OverflowError):
            columns[name] = _as_text(cells)
    return pyarrow.table(columns)


def write_part(path: Path, sheet: Sheet, rows: Positions) -> Any:
    """Write these rows, and return their schema. JSON has none without rows, so then nothing is written."""
    is_parquet = sheet.dialect.kind == "parquet"
    if not (is_parquet or len(rows)):
        return None
    with replacing(path) as file:
        write_parquet(file, sheet.batches(rows) if is_parquet else iter([_table_of(sheet.texts(rows))]))
    return parquet.read_schema(path)


def common_schema(*found: Any) -> Any:
    """Return a schema with every column of any part. A column whose types do not fit together is text."""
    schemas = [schema for schema in found if schema is not None]
    if all(schema.equals(schemas[0]) for schema in schemas):
        return next(iter(schemas), None)
    fields = []
    for name in dict.fromkeys(name for schema in schemas for name in schema.names):
        alone = [pyarrow.schema([schema.field(name)]) for schema in schemas if name in schema.names]
        try:
            kind = pyarrow.unify_schemas(alone, promote_options="permissive").field(name).type
        except pyarrow.ArrowException:
            kind = pyarrow.string()
        fields.append(pyarrow.field(name, kind))
    return pyarrow.schema(fields, schemas[0].metadata)


def _as_type(column: Any, kind: Any) -> Any:
    if kind == pyarrow.string() and column.type != kind:
        return _as_text(column.to_pylist())
    return column.cast(kind)


def conform(path: Path, schema: Any) -> None:
    """Write a part again if it lacks a column of the schema, or has a narrower type."""
    if not path.exists() or parquet.read_schema(path).equals(schema):
        return
    with parquet.ParquetFile(path) as file:
        table = file.read()
    columns = []
    for name, kind in zip(schema.names, schema.types, strict=True):
        try:
            columns.append(
                _as_type(table[name] if name in table.column_names else pyarrow.nulls(len(table)), kind)
            )
        except pyarrow.ArrowException as error:
            raise ValueError(f"no one type holds the column {name!r} of all files: {error}") from None
    with replacing(path) as file:
        parquet.write_table(pyarrow.table(columns, schema=schema), file)
