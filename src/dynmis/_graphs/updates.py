"""What every format is read into."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._support.exact import Exact
from .._support.times import NUMBERS
from .._tables.source import InputError

DELETE, INSERT, MENTION = 0, 1, 2  # what a row asks for; a mention only makes its ends vertices


class Updates(NamedTuple):
    pairs: NDArray[np.int32]  # (rows, 2) codes in the reader's `names`
    asks: NDArray[np.uint8]
    lines: NDArray[np.int64] | None = None  # None for vertices that are declared, which are no rows
    times: NDArray[np.float64] | None = None
    closeness: NDArray[np.float64] | None = None  # higher for a nearer pair; NaN if not known
    clock: str = NUMBERS  # of the times
    rests: NDArray[np.float64] | None = None  # what rounding to floats took from the times
    placed: Callable[[str, int], str] = lambda message, line: message  # puts the file and a line before it

    @classmethod
    def of_edges(cls, pairs: NDArray[np.int32], lines: NDArray[np.int64]) -> Self:
        return cls(pairs, np.full(len(pairs), INSERT, np.uint8), lines)

    @classmethod
    def of_vertices(cls, codes: NDArray[np.int32]) -> Self:
        return cls(np.column_stack([codes, codes]), np.full(len(codes), MENTION, np.uint8))

    def error(self, message: str, line: int) -> InputError:
        return InputError(self.placed(message, line))

    @property
    def dated(self) -> bool:
        return self.clock != NUMBERS

    def exact_times(self) -> Exact:
        assert self.times is not None
        return Exact(self.times, self.rests)

    def part(self, rows: slice | NDArray[np.intp]) -> Self:
        arrays: dict[str, Any] = {
            name: value[rows] for name, value in self._asdict().items() if isinstance(value, np.ndarray)
        }
        return self._replace(**arrays)
