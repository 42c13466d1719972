"""Gives codes to the ids in Arrow's arrays, without making a Python object for each."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.words import RowError
from .._tables.arrow import is_text, pyarrow, types
from .._tables.cells import labels_of
from .._tables.formats.arrow_rows import as_column, integers
from .._tables.sheet import EITHER, Column
from .._tokenizer import Names

_LARGEST_INDEXED = 1 << 26  # integers below this find their codes in an array, which takes up to 256 MB


def column_of(array: Any) -> Column:
    """Return an Arrow array as a column. Times become NumPy's, which are in UTC if they have a zone."""
    if types.is_floating(array.type) and not array.null_count:
        return np.from_dlpack(array)  # `to_numpy` would import pandas
    is_time = types.is_timestamp(array.type)
    column: Column = array.to_numpy(zero_copy_only=False) if is_time else as_column(array, EITHER)
    return column


def _as_text(array: Any) -> Any:
    if types.is_dictionary(array.type):
        return _as_text(array.dictionary_decode())
    if is_text(array.type) or types.is_integer(array.type) or types.is_temporal(array.type):
        return array.cast(pyarrow.large_string())
    return pyarrow.array(labels_of(column_of(array)), pyarrow.large_string())


class ArrowIds:
    def __init__(self, names: Names) -> None:
        self._names = names
        self._by_number = np.zeros(0, np.int32)  # one more than the code of each integer that has come

    def codes(self, arrays: list[Any], titles: list[str]) -> NDArray[np.int32]:
        """Return the codes row by row. Raise RowError if an id is missing."""
        for array, title in zip(arrays, titles, strict=True):
            if types.is_nested(array.type):
                raise RowError(0, f"{title} holds no single id")
        if all(types.is_integer(array.type) and not array.null_count for array in arrays):
            columns = list(map(np.from_dlpack, arrays))
            if all(column.min() >= 0 and column.max() < _LARGEST_INDEXED for column in columns):
                return self._of_numbers(np.stack(columns, 1, dtype=np.int64, casting="unsafe").ravel())
        return self._of_texts(list(map(_as_text, arrays)), titles)

    def _of_numbers(self, numbers: NDArray[np.int64]) -> NDArray[np.int32]:
        if numbers.max() >= len(self._by_number):
            known, self._by_number = self._by_number, np.zeros(2 * numbers.max() + 1, np.int32)
            self._by_number[: len(known)] = known
        codes = self._by_number.take(numbers) - 1
        new = np.flatnonzero(codes < 0)
        if len(new):
            codes[new] = self._of_texts([_as_text(integers(numbers[new]))], [""]).ravel()
            self._by_number[numbers[new]] = codes[new] + 1
        return codes

    def _of_texts(self, arrays: list[Any], titles: list[str]) -> NDArray[np.int32]:
        columns = []
        for array, title in zip(arrays, titles, strict=True):
            _, offsets, data = (array.fill_null("") if array.null_count else array).buffers()
            ends = np.frombuffer(
                offsets, np.int64, len(array) + 1, 0 if array.null_count else 8 * array.offset
            )
            for row in np.flatnonzero(ends[1:] == ends[:-1])[:1]:
                raise RowError(row, f"there is no id in {title}")
            columns.append((np.frombuffer(data, np.uint8), ends))
        return self._names.codes_of_columns(columns)
