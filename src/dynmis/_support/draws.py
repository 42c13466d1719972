"""Random choices that are the same with every release of NumPy.

NumPy promises that of its raw streams, and not of the methods of its `Generator`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .types import Floats


class Draws:
    def __init__(self, seed: int) -> None:
        self._raw = np.random.PCG64(seed).random_raw

    def below(self, end: int) -> int:
        return int(self._raw()) * end >> 64

    def fractions(self, count: int) -> Floats:
        """Return so many numbers between 0 and 1."""
        return ((self._raw(count) >> np.uint64(11)) + 0.5) / 2**53

    def sample(self, values: NDArray[Any], count: int) -> NDArray[Any]:
        """Return so many of the values, or all if there are fewer, in a random order."""
        if count < len(values):
            keys = self._raw(len(values))
            values = values[keys < np.partition(keys, count)[count]]
        return self.shuffled(values)

    def shuffled(self, values: NDArray[Any]) -> NDArray[Any]:
        return values[np.argsort(self._raw(len(values)), kind="stable")]
