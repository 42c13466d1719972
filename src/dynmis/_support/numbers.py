"""Checks of the numbers that callers pass."""

import math
import operator
from typing import Any

MAX_EFFORT = 1_000_000
MAX_SEED = 2**64 - 1


def whole_number(value: Any, name: str, largest: int, least: int = 0) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if not least <= number <= largest:
        raise ValueError(f"{name} must be from {least} to {largest:,}, not {number}")
    return number


def real_number(value: Any, name: str) -> float:
    if isinstance(value, str | bytes) or not hasattr(value, "__float__"):
        raise TypeError(f"{name} must be a number, not {value!r}")
    try:
        return float(value)
    except OverflowError:
        return math.inf


def checked_seconds(value: Any) -> float | None:
    """Return a limit by the clock, or None, which stands for the counted budget of work."""
    if value is None:
        return None
    seconds = real_number(value, "seconds")
    if not seconds >= 0:
        raise ValueError(f"seconds must be 0 or more, not {value}")
    return seconds


def checked_weight(label: Any, value: Any) -> float:
    if type(value) in (int, float) and 0 < value < 1e300:
        return float(value)
    weight = real_number(value, f"the weight of {label!r}")
    if not 0 < weight < math.inf:
        raise ValueError(f"the weight of {label!r} must be positive and finite, not {value}")
    return weight
