"""Gives codes to the ids in Arrow's arrays, without making a Python object for each."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._tables.arrow import is_text, pyarrow, types
from .._tables.formats.arrow_rows import as_column, integers
from .._tables.sheet import EITHER, TEXT, Column
from .._tokenizer import Names

_LARGEST_INDEXED = 1 << 26  # integers below this find their codes in an array, which takes up to 256 MB


def column_of(array: Any, how: str) -> Column:
    """Return an Arrow array as a column. Unless text is wanted, times become NumPy's, in UTC."""
    if types.is_timestamp(array.type) and how != TEXT:
        return np.asarray(array)
    return as_column(array, how if types.is_temporal(array.type) else EITHER)  # so that 2.0 is the id 2


class ArrowIds:
    def __init__(self, names: Names) -> None:
        self._names = names
        self._by_number = np.zeros(0, np.int32)  # one more than the code of each integer that has come

    def codes(self, arrays: list[Any]) -> NDArray[np.int32] | None:
        """Return the codes row by row, or None unless all ids are there, as texts or integers."""
        arrays = [array.dictionary_decode() if types.is_dictionary(array.type) else array for array in arrays]
        if any(
            array.null_count or not (is_text(array.type) or types.is_integer(array.type)) for array in arrays
        ):
            return None
        if all(types.is_integer(array.type) for array in arrays):
            columns = list(map(np.from_dlpack, arrays))
            if all(column.min() >= 0 and column.max() < _LARGEST_INDEXED for column in columns):
                return self._of_numbers(np.stack(columns, 1, dtype=np.int64, casting="unsafe").ravel())
        texts = list(map(_text_of, arrays))
        return self._names.codes_of_columns(texts) if all(np.diff(ends).all() for _, ends in texts) else None

    def _of_numbers(self, numbers: NDArray[np.int64]) -> NDArray[np.int32]:
        if numbers.max() >= len(self._by_number):
            known, self._by_number = self._by_number, np.zeros(2 * numbers.max() + 1, np.int32)
            self._by_number[: len(known)] = known
        codes = self._by_number.take(numbers) - 1
        new = np.flatnonzero(codes < 0)
        if len(new):
            codes[new] = self._names.codes_of_columns([_text_of(integers(numbers[new]))]).ravel()
            self._by_number[numbers[new]] = codes[new] + 1
        return codes


def _text_of(array: Any) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
    """Return the cells as UTF-8, end to end, and the offsets between them."""
    texts = array.cast(pyarrow.large_string())
    _, offsets, data = texts.buffers()
    return np.frombuffer(data, np.uint8), np.frombuffer(offsets, np.int64, len(texts) + 1, 8 * texts.offset)
