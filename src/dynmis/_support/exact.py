"""Numbers that a float cannot hold, such as times in nanoseconds.

Such a number is held as two floats: the nearest one, and the *rest* that rounding took. Together they are
exact for integers up to 2^106, and pairs compare as the numbers do.
"""

import math
import operator
import sys
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .numbers import real_number
from .types import Floats

LARGEST_EXACT = 2**53  # every integer up to this is a float
LIMB = 61  # bits in each half of a long integer; an int64 then has room for sums and for a sign


class Exact(NamedTuple):
    values: Floats
    rests: Floats | None = None  # None if all are 0

    def at(self, which: Any) -> "Exact":
        return Exact(self.values[which], None if self.rests is None else self.rests[which])

    def all_rests(self) -> Floats:
        return np.zeros_like(self.values) if self.rests is None else self.rests


def split_number(number: Any, name: str) -> tuple[float, float]:
    """Return the nearest float and the rest. A tiny number such as 1e-400 gets a rest that keeps its rank."""
    value = real_number(number, name)
    if isinstance(number, float) or not math.isfinite(value):
        return value, 0
    if hasattr(number, "__index__"):
        return value, float(operator.index(number) - int(value))
    if not isinstance(number, Decimal | Fraction | np.longdouble) or not number:
        return value, 0
    if abs(value) >= sys.float_info.min:
        return value, float(Fraction(*number.as_integer_ratio()) - Fraction(value))
    if isinstance(number, Decimal):
        exponent = float(number.copy_abs().log10())
    else:
        numerator, denominator = number.as_integer_ratio()
        exponent = math.log10(abs(numerator)) - math.log10(denominator)
    return 0, (1e-290 if number < 0 else -1e-290) / exponent


def checked_score(label: Any, value: Any) -> tuple[float, float]:
    score, rest = split_number(value, f"the score of {label!r}")
    if not math.isfinite(score):
        raise ValueError(f"the score of {label!r} must be finite, not {value}")
    return score, rest


def total(weights: Floats) -> float:
    """Return the sum of the weights, correctly rounded. It is infinity if it overflows."""
    try:
        return math.fsum(weights)
    except OverflowError:
        return math.inf


def below_all(scores: Floats) -> float:
    """Return the score for an item that has none, which is a little lower than all of these."""
    if not len(scores):
        return 0
    return float(scores.min() - max(np.ptp(scores / 16) or 1, 2 * abs(np.spacing(scores.min()))))


def goes_back(numbers: Exact) -> NDArray[np.bool_]:
    """Return whether each number after the first is less than the one before it."""
    values, rests = numbers.values, numbers.all_rests()
    return (values[1:] < values[:-1]) | (values[1:] == values[:-1]) & (rests[1:] < rests[:-1])  # type: ignore[no-any-return]


def split(array: NDArray[Any], name: str) -> Exact:
    """Split an array of any real type, or of objects that are numbers."""
    if array.dtype == object or array.dtype.itemsize > 8:
        pairs = np.array([split_number(number, name) for number in array.flat], np.float64).reshape(-1, 2)
        values, rests = (np.ascontiguousarray(part).reshape(array.shape) for part in pairs.T)
        return Exact(values, rests if rests.any() else None)
    values = np.ascontiguousarray(array, np.float64)
    if array.dtype.kind not in "iu" or array.dtype.itemsize < 8 or not is_large(values):
        return Exact(values)
    low = array & array.dtype.type(2047)  # what is left has at most 53 bits, so every step below is exact
    rests = ((array - low).astype(np.float64) - values) + low
    return Exact(values, np.ascontiguousarray(rests) if rests.any() else None)


def is_large(floats: NDArray[Any]) -> bool:
    """Return whether any of these may be an integer that was rounded."""
    return bool(floats.max(initial=0) >= LARGEST_EXACT or floats.min(initial=0) <= -LARGEST_EXACT)


def unrounded_array(given: Any) -> NDArray[Any]:
    """Return what `np.asarray` does, but an array of objects if that would round large integers."""
    array = np.asarray(given)
    if array.dtype == np.float64 and isinstance(given, list | tuple) and is_large(array):
        return np.asarray(given, object)
    return array


def as_limbs(numbers: Exact) -> tuple[NDArray[np.int64], bool]:
    """Return integers in proportion to the numbers, and whether the proportion is exact.

    Each is a row of a high and a low part, of LIMB bits. No sum of high parts overflows.
    """
    exponent = math.frexp(np.abs(numbers.values).max(initial=0))[1] + len(numbers.values).bit_length()
    limbs, is_exact = np.zeros((len(numbers.values), 2), np.int64), True
    for part in numbers:
        if part is not None:
            fraction, high = np.modf(np.ldexp(part, LIMB - exponent))
            lost, low = np.modf(np.ldexp(fraction, LIMB))
            limbs[:, 0] += high.astype(np.int64)
            limbs[:, 1] += low.astype(np.int64)
            is_exact &= not lost.any() and not ((high == 0) & (low == 0) & (part != 0)).any()
    limbs[:, 0] += limbs[:, 1] >> LIMB
    limbs[:, 1] &= (1 << LIMB) - 1
    return limbs, is_exact
