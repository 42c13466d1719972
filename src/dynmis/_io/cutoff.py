"""The condition under which a row is an edge: `--where` or `--degree`."""

import operator
import re
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .source import InputError, shown
from .values import NUMBER

KING_CUTOFFS = (0.354, 0.177, 0.0884, 0.0442)  # by degree; Manichaikul et al. 2010, table 1
KINSHIP_SCALES = {"kinship": 1, "pi_hat": 2, "propibd": 2}  # in order of preference
_TESTS = {
    ">=": operator.ge,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">": operator.gt,
    "<": operator.lt,
}


class Cutoff(NamedTuple):
    column: str | None  # None for whichever measure of kinship a table has
    test: str
    value: float

    @classmethod
    def of(cls, where: str | None, degree: int | None) -> Self | None:
        if where is not None and degree is not None:
            raise InputError("give either a condition (where) or a degree, not both")
        if degree is not None:
            if isinstance(degree, bool) or degree not in range(len(KING_CUTOFFS)):
                raise InputError(f"the degree must be 0, 1, 2 or 3, not {degree!r}")
            return cls(None, ">", KING_CUTOFFS[int(degree)])
        if where is None:
            return None
        parts = re.fullmatch(r"([^<>=!]+)([<>=!]=|[<>=])(.+)", where)
        if not parts or not NUMBER.fullmatch(parts[3].strip()) or not parts[1].strip():
            raise InputError(
                f"a condition compares a column with a number, as in 'Kinship>0.0884', not {shown(where)}"
            )
        return cls(parts[1].strip().strip("\"'"), "==" if parts[2] == "=" else parts[2], float(parts[3]))

    @classmethod
    def from_saved(cls, saved: Any) -> Self | None:
        match saved:
            case None:
                return None
            case [str() | None as column, str(test), float(value)] if test in _TESTS:
                return cls(column, test, value)
        raise ValueError("the saved cutoff is not valid")

    def __str__(self) -> str:
        return f"{self.column or 'kinship'} {self.test} {self.value:.15g}"

    def meaning(self) -> tuple[str, str, float]:
        """The same for `--degree 2`, `Kinship>0.0884` and `PI_HAT>0.1768`."""
        column = (self.column or "kinship").casefold()
        if column in KINSHIP_SCALES:
            return "kinship", self.test, self.value / KINSHIP_SCALES[column]
        return column, self.test, self.value

    def passed_by(self, values: NDArray[np.float64]) -> NDArray[np.bool_]:
        passed: NDArray[np.bool_] = _TESTS[self.test](values, self.value) & ~np.isnan(values)
        return passed
