"""Lengths of time, as numbers or as text such as 30m."""

import re
from fractions import Fraction

YEAR_5000 = 1e11  # as seconds since 1970
_SECONDS: dict[str, int | Fraction] = {
    "ns": Fraction(1, 10**9),
    "us": Fraction(1, 10**6),
    "ms": Fraction(1, 1000),
    "s|secs?|seconds?": 1,
    "m|mins?|minutes?": 60,
    "h|hours?": 3600,
    "d|days?": 86400,
    "w|weeks?": 604800,
}


def parsed_span(text: str) -> tuple[Fraction, bool]:
    """Return the length of a span, and whether the text names a unit. If so, the length is in seconds."""
    parts = re.fullmatch(r"([0-9]{0,99}\.?[0-9]{1,99}(?:e[0-9]{1,2})?) ?([a-z]*)", text.strip())
    for unit, scale in [("", 1), *_SECONDS.items()]:
        if parts and re.fullmatch(unit, parts[2]) and Fraction(parts[1]):
            return Fraction(parts[1]) * scale, bool(unit)
    raise ValueError(f"must be a positive number, alone or with ms, s, m, h, d or w, not {text!r}")


def has_unit(span: object) -> bool | None:
    """Return whether a span names a unit. That is not known of a Fraction, which is how spans are stored."""
    if span is None or isinstance(span, Fraction):
        return None
    return parsed_span(span)[1] if isinstance(span, str) else "timedelta" in type(span).__name__.lower()


def looks_like_a_date(number: float) -> bool:
    """Return whether it is a date such as 20240131, or a spreadsheet's number for a day of 2000 to 2050."""
    is_compact = 1900 <= number // 10000 < 2100 and 1 <= number // 100 % 100 <= 12 and 1 <= number % 100 <= 31
    return is_compact or 36526 <= number < 55153
