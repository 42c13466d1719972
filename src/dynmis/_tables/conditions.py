"""The conditions of `where`, which a row must pass."""

import operator
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._support.exact import is_large
from .._support.words import shown
from .source import InputError
from .text.values import NUMBER, exact_number

MAX_CONDITIONS = 12
_TESTS = {
    ">=": operator.ge,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">": operator.gt,
    "<": operator.lt,
}


class Condition(NamedTuple):
    column: str | None  # None for whichever measure of kinship a table has
    test: str
    value: Any  # a float, an integer that a float would round, or text
    absolute: bool = False

    @classmethod
    def parsed(cls, text: str, compares_text: bool = False) -> Self:
        parts = re.fullmatch(r"\s*([^<>=!\s][^<>=!]*)([<>=!]=|[<>=])\s*(.*?)\s*", text)
        if compares_text and parts and parts[2] in ("=", "==", "!=") and not NUMBER.fullmatch(parts[3]):
            value = re.sub(r"""^(["'])(.*)\1$""", r"\2", parts[3])
            return cls(parts[1].strip().strip("\"'"), "!=" if parts[2] == "!=" else "==", value)
        if not parts or not NUMBER.fullmatch(parts[3]):
            raise InputError(
                f"a condition compares a column with a number, as in `where='r>0.8'`, not {shown(text)}"
            )
        column = parts[1].strip()
        inner = re.fullmatch(r"(?i)abs\s*\((.+)\)|\|(.+)\|", column)
        if inner:
            column = (inner[1] or inner[2]).strip()
        number = exact_number(parts[3])
        test = "==" if parts[2] == "=" else parts[2]
        return cls(column.strip("\"'"), test, number if type(number) is int else float(number), bool(inner))

    @classmethod
    def from_saved(cls, saved: Any) -> Self:
        match saved:
            case [str() | None as column, str(test), float() | int() | str() as value, bool(absolute)] if (
                test in _TESTS
            ):
                return cls(column, test, value, absolute)
        raise ValueError("a saved condition is not valid")

    @property
    def is_about_text(self) -> bool:
        return isinstance(self.value, str)

    def __str__(self) -> str:
        column = self.column or "kinship"
        value = f"{self.value:.15g}" if isinstance(self.value, float) else self.value
        return f"{f'|{column}|' if self.absolute else column} {self.test} {value}"

    def passed_by(self, values: NDArray[Any]) -> NDArray[np.bool_]:
        """Return which values pass. They keep their type, so that 0.3 as a float32 is not above 0.3."""
        if values.dtype.kind in "iu" and (is_large(values) or self.absolute):
            values = values.astype(object)
        elif values.dtype == object:
            values = np.frompyfunc(_comparable, 1, 1)(values)
        measured = np.abs(values) if self.absolute else values
        with np.errstate(all="ignore"):
            passed: NDArray[np.bool_] = _TESTS[self.test](measured, self.value) & (values == values)
        return passed

    def closeness(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return numbers that rise the further a pair is past the cutoff."""
        measured = np.abs(values) if self.absolute else values
        return -measured if "<" in self.test else measured


def _comparable(number: Any) -> Any:
    """Round a decimal fraction as a cutoff is rounded, so that 0.9 passes `>=0.9`. A tiny one stays exact."""
    is_fraction = isinstance(number, Decimal) and number != number.to_integral_value()
    return (float(number) or number) if is_fraction else number


def conditions_of(where: str | Iterable[str] | None, compares_text: bool = False) -> tuple[Condition, ...]:
    end = r"\S" if compares_text else "[0-9.]"
    # An "and" joins two conditions only after a test and before another. Elsewhere it is part of a name.
    condition = re.compile(rf"(?is)(?=.)([^<>=]*+.*?)(?:(?<={end})\s+and\s+(?=[^<>=!]+[<>=!])|\Z)")
    texts = [where] if isinstance(where, str) else where or []
    parts = [part for text in texts for part in condition.findall(text) or [text]]
    if len(parts) > MAX_CONDITIONS:
        raise InputError(f"there can be at most {MAX_CONDITIONS} conditions")
    return tuple(Condition.parsed(part, compares_text) for part in parts)


def described(conditions: Iterable[Condition]) -> str:
    return " and ".join(map(str, conditions))
