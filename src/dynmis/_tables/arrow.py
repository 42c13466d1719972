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


def _refers_to_texts(leaf: Any) -> bool:
    return types.is_dictionary(leaf.type) and _is_string(leaf.dictionary.type)


def _expanded_size(leaf: Any) -> int:
    """Return the bytes of the texts in a flat array, once each reference is replaced by its text."""
    if _refers_to_texts(leaf):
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
        footer, size, widest, referring = file.metadata, 0, 0, []
        ends = np.cumsum([0, *(footer.row_group(i).num_rows for i in range(footer.num_row_groups))])
        rows = range(footer.num_rows) if rows is None else rows
        groups = np.flatnonzero((ends[1:] > rows.start) & (ends[:-1] < rows.stop)).tolist()
        for group in groups:
            for i, chunk in enumerate(map(footer.row_group(group).column, range(footer.num_columns))):
                if names is None or any(f"{chunk.path_in_schema}.".startswith(f"{name}.") for name in names):
                    width = max(_BYTES.get(chunk.physical_type, 8), footer.schema.column(i).length)
                    size += max(chunk.total_uncompressed_size, chunk.num_values * width)
                    if "DELTA_BYTE_ARRAY" in chunk.encodings:  # where each text may repeat the one before
                        widest = max(widest, chunk.total_uncompressed_size)
                    elif chunk.physical_type == "BYTE_ARRAY" and chunk.has_dictionary_page:
                        referring.append((group, chunk))
        count = int(np.diff(ends)[groups].sum())
        if size <= allowed and referring:
            size += _size_of_references(path, referring, _step(count, size), allowed - size)
        step = min(_step(count, size), allowed // (widest + 1) + 1)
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


def _step(rows: int, size: int) -> int:
    """Return the number of rows in a batch, where so many rows have so many bytes."""
    return min(_ROWS, _BATCH_BYTES * rows // (size + 1) + 1)


def _size_of_references(path: str, chunks: list[tuple[int, Any]], step: int, allowed: int) -> int:
    """Add up the texts that these chunks refer to. A chunk is one column of one row group.

    A chunk is left as soon as it would fit its share even if every value were its longest text. It is also
    left when its dictionary grows, since its texts are plain from there on, and the footer counts those.
    """
    size, share = 0, allowed / len(chunks)
    with _open(path, read_dictionary=list({chunk.path_in_schema for _, chunk in chunks})) as file:
        for group, chunk in chunks:
            known = 0
            for batch in file.iter_batches(step, [group], [chunk.path_in_schema], use_threads=False):
                leaves = _leaves(batch.to_struct_array())
                size += sum(map(_expanded_size, leaves))
                if size > allowed:
                    return size
                texts = [leaf.dictionary for leaf in leaves if _refers_to_texts(leaf)]
                entries = sum(map(len, texts))
                longest = max((compute.max(compute.binary_length(x)).as_py() or 0 for x in texts), default=0)
                if 0 < known < entries or 0 < longest * chunk.num_values <= share:
                    break
                known = entries
    return size
