"""The output of a run on files: a folder of Parquet parts that all have one schema."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._support.files import draft_beside, put_in_place, replacing
from .._tables.arrow import parquet, pyarrow
from .._tables.cells import text_of
from .._tables.packing import plain_suffix
from .._tables.source import Note
from .._tables.writing import Chosen, write_rows

_DONE = "_SUCCESS"
_OURS = re.compile(rf"kept-\d+\.parquet|{_DONE}")
_LEFTOVER = re.compile(r"kept-\d+\.dropped|\.kept-\d+\..+\.tmp")  # a list, or what a dying worker began


def name_within(folder: str, path: str | None) -> str | None:
    """Return the name of a file if it lies directly in this folder."""
    if path is None or path == "-":
        return None
    file = Path(os.path.realpath(path))
    return file.name if file.parent == Path(os.path.realpath(folder)) else None


def check_output(output: str | None, drop: str | None) -> None:
    """Refuse a folder that holds anything which this run does not write, since all of it is replaced."""
    if not output or output == "-" or plain_suffix(output) not in ("", ".parquet"):
        raise ValueError("on a cluster, `output=` must name a folder, for the Parquet parts")
    folder, listed = Path(os.path.realpath(output)), name_within(output, drop)
    if listed and _OURS.fullmatch(listed):
        raise ValueError(f"{drop}: `drop=` must not be named like a part of the output")
    if folder.exists():
        names = {path.name for path in folder.iterdir()} - {listed} if folder.is_dir() else {""}
        if names and not (_DONE in names and all(map(_OURS.fullmatch, names))):
            raise ValueError(f"{output}: exists, and is neither an empty folder nor an earlier output")


@contextmanager
def drafted(output: str) -> Iterator[Path]:
    """Give a hidden folder, which takes the place of the output when the block ends well."""
    draft = draft_beside(output)
    try:
        draft.mkdir()
    except OSError as error:
        raise OSError(error.errno, error.strerror, output) from None
    try:
        yield draft
        for path in list(draft.iterdir()):
            if _LEFTOVER.fullmatch(path.name):
                path.unlink()
        (draft / _DONE).touch()
    except BaseException:
        shutil.rmtree(draft, ignore_errors=True)
        raise
    put_in_place(draft, output)


def write_part(path: Path, chosen: Chosen, warn: Note) -> Any:
    """Write these rows, and return their schema. JSON has none without rows, so then nothing is written."""
    if not (chosen.are_all("parquet") or len(chosen.rows)):
        return None
    write_rows(str(path), chosen, warn)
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
        return pyarrow.array([None if cell is None else text_of(cell) for cell in column.to_pylist()], kind)
    return column.cast(kind)


def conform(path: Path, schema: Any) -> None:
    """Write a part again if it lacks a column of the schema, or has a narrower type."""
    if not path.exists() or parquet.read_schema(path).equals(schema):
        return
    with parquet.ParquetFile(path) as file:
        table = file.read()
    columns = []
    for name, kind in zip(schema.names, schema.types, strict=True):
        column = table[name] if name in table.column_names else pyarrow.nulls(len(table))
        try:
            columns.append(_as_type(column, kind))
        except pyarrow.ArrowException as error:
            raise ValueError(f"no one type holds the column {name!r} of all files: {error}") from None
    with replacing(path) as file:
        parquet.write_table(pyarrow.table(columns, schema=schema), file)
