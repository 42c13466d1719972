"""The values of `by` and `one_of`, as numbers from 1."""

from collections.abc import Mapping, Set
from typing import Any, NamedTuple

import numpy as np

from .._support.columns import columns_of, labels_in
from .._support.missing import checked_label
from .._support.types import Slots
from .._support.words import RowError


class Factors(NamedTuple):
    """A column as its distinct values, and the position of each row's among them."""

    values: Any  # an array of integers, or a list
    codes: Slots

    def listed(self) -> list[Any]:
        return self.values if isinstance(self.values, list) else self.values.tolist()


def _of_integers(numbers: Any) -> Factors:
    if len(numbers) and numbers.min() >= 0 and numbers.max() < 4 * len(numbers):
        is_used = np.zeros(int(numbers.max()) + 1, bool)
        is_used[numbers] = True
        return Factors(np.flatnonzero(is_used), (np.cumsum(is_used, dtype=np.int32) - np.int32(1))[numbers])
    values, codes = np.unique(numbers, return_inverse=True)
    return Factors(values, codes.astype(np.int32))


def _of_column(given: Any, name: str) -> Factors:
    labels = labels_in(given, name, booleans=True)
    if isinstance(labels, np.ndarray) and labels.dtype.kind in "iu":
        return _of_integers(labels)
    labels = labels if isinstance(labels, list) else list(labels)
    positions = {checked_label(value): i for i, value in enumerate(dict.fromkeys(labels))}
    if None in positions:
        raise RowError([label is None for label in labels].index(True), f"the value of {name} is missing")
    return Factors(list(positions), np.fromiter(map(positions.__getitem__, labels), np.int32, len(labels)))


def paired(columns: list[Factors]) -> Factors:
    """Join several columns into one, whose values are tuples."""
    if len(columns) == 1:
        return columns[0]
    together = columns[0]
    for column in columns[1:]:
        together = _of_integers(together.codes.astype(np.int64) * len(column.values) + column.codes)
    rows = np.empty(len(together.values), np.intp)  # one for each tuple
    rows[together.codes] = np.arange(len(together.codes))
    parts = [map(column.listed().__getitem__, column.codes[rows].tolist()) for column in columns]
    return Factors(list(zip(*parts, strict=True)), together.codes)


def factors_of(given: Any, name: str) -> Factors:
    if isinstance(given, Mapping | Set):
        raise TypeError(f"{name} must have one entry for each row, in order, so a mapping or set will not do")
    columns = list(given.T) if isinstance(given, np.ndarray) and given.ndim == 2 else columns_of(given)
    return paired([_of_column(column, name) for column in columns or [given]])


class Codebook:
    """Gives each value a number that lasts while any item has it."""

    def __init__(self) -> None:
        self._numbers: dict[Any, int] = {}
        self._values: list[Any] = [None]
        self._spare: list[int] = []

    def __len__(self) -> int:
        return len(self._numbers)

    def numbers(self, factors: Factors) -> Slots:
        return np.array(list(map(self._number, factors.listed())), np.int32)[factors.codes]

    def _number(self, value: Any) -> int:
        number = self._numbers.get(value)
        if number is None:
            number = self._spare.pop() if self._spare else len(self._values)
            self._values[number : number + 1] = [value]
            self._numbers[value] = number
        return number

    def factors(self, numbers: Slots) -> Factors:
        """Return the values of these numbers. The number 0, which stands for none, gets the code -1."""
        used = np.unique(numbers[numbers > 0])
        codes = np.where(numbers > 0, np.searchsorted(used, numbers), -1).astype(np.int32)
        return Factors([self._values[number] for number in used.tolist()], codes)

    def keep_only(self, numbers: Slots) -> None:
        used = set(np.unique(numbers).tolist())
        self._numbers = {value: number for value, number in self._numbers.items() if number in used}
        self._values = [value if number in used else None for number, value in enumerate(self._values)]
        self._spare = [number for number in range(1, len(self._values)) if number not in used]
