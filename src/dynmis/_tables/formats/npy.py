"""NumPy's .npy files, whose columns go by position."""

import io
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..converting import typed
from ..packing import packed_as_named
from ..sheet import Column, Dialect, Positions, Sheet
from ..source import InputError, Note, Source
from ..text.separators import SAMPLE_ROWS
from ..writing import Chosen


class ArraySheet(Sheet):
    def __init__(self, source: Source) -> None:
        try:
            array = np.lib.format.read_array(io.BytesIO(source.data), allow_pickle=False)
        except Exception as error:  # its parser has several
            raise source.error(f"the array cannot be read: {error}") from None
        source.data = b""
        if array.ndim not in (1, 2) or array.dtype.kind not in "biuf":
            found = f"{array.dtype.name} of shape {array.shape}"
            raise source.error(f"the array must be a table of numbers, not {found}")
        native = array.astype(array.dtype.newbyteorder("="), copy=False)
        self.array, self.table = array, native[:, None] if array.ndim == 1 else native
        super().__init__(source.origin, Dialect("\t", True, [], "", "npy"), self.table.shape[1])
        self.count = len(array)

    def sample(self) -> list[list[Any]]:
        return list(self.table[:SAMPLE_ROWS].tolist())

    def read(self, wanted: dict[int, str]) -> dict[int, Column]:
        return {i: self.table[:, i] for i in wanted}

    def texts(self, rows: Positions) -> Iterator[str]:
        table = self.table.view(np.uint8) if self.table.dtype == bool else self.table
        return ("\t".join(map(str, table[row])) for row in rows)


read = ArraySheet


def cells_of(dialect: Dialect, text: str) -> list[str]:
    return text.split("\t")


def check(path: str, kind: str, dialects: Sequence[Dialect]) -> None:
    if any(dialect.geometry or dialect.kind == "fps" for dialect in dialects):
        raise InputError(f"{path}: an array holds only numbers; write a .csv or .parquet")


def write(path: str, kind: str, chosen: Chosen, warn: Note) -> None:
    arrays = [source.array for source in chosen.sources if isinstance(source, ArraySheet)]
    if len(arrays) == len(chosen.sources) and not chosen.added:
        parts = [source.array[rows] for source, rows in chosen.runs() if isinstance(source, ArraySheet)]
        array = np.concatenate(parts or [arrays[0][:0]])
    else:
        array = np.array(list(typed(chosen, chosen.records())[1]))
        if array.dtype.kind not in "biuf":
            raise InputError(f"{path}: an array holds only numbers, with no gaps; write a .csv or .parquet")
    with packed_as_named(path) as file:
        np.lib.format.write_array(file, array)
