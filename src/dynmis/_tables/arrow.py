"""Reads Parquet in batches, and refuses a file that would expand beyond the limit before it does."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._support.extras import needed
from .packing import TOO_EXPANSIVE, most_unpacked

pyarrow = needed("pyarrow", "parquet", "Parquet")
compute = needed("pyarrow.compute", "parquet", "Parquet")
parquet = needed("pyarrow.parquet", "parquet", "Parquet")
types = pyarrow.types

_ROWS = 1 << 16  # in a batch, at most
_BATCH_BYTES = 1 << 22  # aimed for in a batch, so that wide rows take no more memory than narrow ones
_BYTES = {"BOOLEAN": 1, "INT32": 4, "FLOAT": 4, "BYTE_ARRAY": 4}  # of a value, if not 8
# With a small buffer, a column of a large row group is never held whole.
_open = partial(parquet.ParquetFile, buffer_size=1 << 20, pre_buffer=False)


def _is_string(kind: Any) -> bool:
    """Return whether the type is text or bytes."""
    return is_text(kind) or types.is_binary(kind) or types.is_large_binary(kind) or types.is_binary_view(kind)


def is_text(kind: Any) -> bool:
    return bool(types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind))


def is_list(kind: Any) -> bool:
    return bool(types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind))


def _leaves(array: Any) -> list[Any]:
    """Return the flat arrays that hold the values of an array, which may be nested."""
    if types.is_map(array.type):
        return _leaves(array.keys) + _leaves(array.items)
    if types.is_struct(array.type):
        return [leaf for field in array.flatten() for leaf in _leaves(field)]
    return _leaves(array.flatten()) if is_list(array.type) else [array]


def _expanded_size(leaf: Any) -> int:
    """Return the bytes of the texts in a flat array, once each reference is replaced by its text."""
    if types.is_dictionary(leaf.type) and _is_string(leaf.dictionary.type):
        return compute.sum(compute.binary_length(leaf.dictionary).take(leaf.indices)).as_py() or 0
    return leaf.nbytes if _is_string(leaf.type) else 0


def batches(
    path: str,
    names: list[str] | None = None,
    packed_size: int | None = None,
    rows: range | None = None,
    unit: str = "us",
) -> Iterator[Any]:
    """Give these columns and rows, or all, with INT96 times in this unit.

    It raises ValueError if they are too large for the size of the file. A short file can hold a long text
    a billion times, as references to it. So where the sizes in the file's footer leave that open, the texts
    are first read as references, and added up.
    """
    allowed = most_unpacked(packed_size or Path(path).stat().st_size)
    with _open(path, coerce_int96_timestamp_unit=unit) as file:
        footer, size, widest, referring = file.metadata, 0, 0, set()
        ends = np.cumsum([0, *(footer.row_group(i).num_rows for i in range(footer.num_row_groups))])
        rows = range(footer.num_rows) if rows is None else rows
        groups = np.flatnonzero((ends[1:] > rows.start) & (ends[:-1] < rows.stop)).tolist()
        for group in map(footer.row_group, groups):
            for i, chunk in enumerate(map(group.column, range(group.num_columns))):
                if names is None or any(f"{chunk.path_in_schema}.".startswith(f"{name}.") for name in names):
                    width = max(_BYTES.get(chunk.physical_type, 8), footer.schema.column(i).length)
                    size += max(chunk.total_uncompressed_size, chunk.num_values * width)
                    if "DELTA_BYTE_ARRAY" in chunk.encodings:  # where each text may repeat the one before
                        widest = max(widest, chunk.total_uncompressed_size)
                    elif chunk.physical_type == "BYTE_ARRAY" and chunk.has_dictionary_page:
                        referring.add(chunk.path_in_schema)
        if size <= allowed and referring:
            size += _size_of_references(path, groups, sorted(referring), allowed - size)
        step = min(
            _ROWS,
            _BATCH_BYTES * int(np.diff(ends)[groups].sum()) // (size + 1) + 1,
            allowed // (widest + 1) + 1,
        )
        read, start = 0, int(ends[groups[0]]) if groups else 0
        for batch in (
            file.iter_batches(step, groups, names, use_threads=False) if groups and size <= allowed else ()
        ):
            read += sum(map(_expanded_size, _leaves(batch.to_struct_array()))) if widest else 0
            if read > allowed or start >= rows.stop:
                break
            if start + len(batch) > rows.start:
                yield batch[max(rows.start - start, 0) : rows.stop - start]
            start += len(batch)
        if max(size, read) > allowed:
            raise ValueError(f"{TOO_EXPANSIVE}; if you trust it, save it without compression or dictionaries")


def _size_of_references(path: str, groups: list[int], columns: list[str], allowed: int) -> int:
    """Add up the texts of the columns that might expand beyond their share of what is allowed."""
    size = 0
    with _open(path, read_dictionary=columns) as file:
        share = allowed / len(columns) / len(groups)
        for group in groups:  # one at a time, since the reader's dictionary grows with every new text
            for column in columns:
                if size <= allowed and not _surely_fits(file, group, column, share):
                    size += _size_of_column(file, group, column, allowed - size)
    return size


def _size_of_column(file: Any, group: int, column: str, allowed: int) -> int:
    """Add up a column's texts until its dictionary grows. From there on the footer counts them in full."""
    about, size, known = file.metadata.row_group(group), 0, 0
    step = min(_ROWS, _BATCH_BYTES * about.num_rows // (about.total_byte_size + 1) + 1)
    for batch in file.iter_batches(step, [group], [column], use_threads=False):
        leaves = _leaves(batch.to_struct_array())
        size += sum(map(_expanded_size, leaves))
        entries = sum(len(leaf.dictionary) for leaf in leaves if types.is_dictionary(leaf.type))
        if size > allowed or 0 < known < entries:
            break
        known = entries
    return size


def _surely_fits(file: Any, group: int, column: str, allowed: float) -> bool:
    """Return whether the column would fit even if every row referred to the longest text in its dictionary.

    The first row brings the whole dictionary with it if it is a reference, and otherwise only its own text.
    """
    first = next(file.iter_batches(1, [group], [column], use_threads=False), None)
    if first is None or first.num_columns != 1 or not types.is_dictionary(first.column(0).type):
        return False
    texts = first.column(0).dictionary
    if len(texts) < 2 or not _is_string(texts.type):
        return False
    longest: int = compute.max(compute.binary_length(texts)).as_py()
    return bool(longest * file.metadata.row_group(group).num_rows <= allowed)
