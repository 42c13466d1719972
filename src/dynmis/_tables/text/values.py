"""Numbers and dates as people write them. The scanner reads plain decimals, and leaves the rest to this."""

import math
import re
import sys
from collections.abc import Iterable
from datetime import UTC, datetime
from decimal import Decimal

from ..._support.words import shown

Number = float | Decimal

NUMBER = re.compile(r"[+-]?([0-9]++\.?[0-9]*+|\.[0-9]++)([eE][+-]?[0-9]++)?")
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]*+,[0-9]++([eE][+-]?[0-9]++)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_DATE = re.compile(r"[0-9]{4}-[0-9W]|[0-9]{8}T")
_NO_VALUE = {"na", "n/a", "#n/a", "nan", "-nan", "null", "none"}


def is_number(text: str) -> bool:
    return bool(NUMBER.fullmatch(text) or _DECIMAL_COMMA.fullmatch(text))


def is_fraction(text: str) -> bool:
    """1.5 is one, and neither 2.0 nor 1e5 is."""
    return is_number(text) and bool(re.search(r"\.[0-9]*[1-9]|[eE]-", text))


def is_date(text: str) -> bool:
    return bool(_DATE.match(text))


def is_value(text: str) -> bool:
    return is_number(text) or is_date(text)


def is_missing(text: str) -> bool:
    return not text or text.lower() in _NO_VALUE


def exact_number(text: str) -> Number:
    """A float, unless that would round an integer, or lose a number as small as the p-value 1e-350."""
    number = float(text)
    if 2**53 <= abs(number) < 1e32 and text.lstrip("+-").isdigit():
        return int(text)
    if abs(number) < sys.float_info.min and re.fullmatch(r".*[1-9].*[eE]-[0-9]{1,9}", text):
        return Decimal(text)
    return number


class Numbers:
    """Reads one column. Its methods raise ValueError with the cause."""

    def __init__(self, name: str, sample: Iterable[str], lenient: bool = False) -> None:
        self.name = name
        self.lenient = lenient  # then a cell that is no number is NaN, not an error
        self.optional = False  # then an empty cell is NaN
        self.dated = False
        self._decimal_commas = any(
            _DECIMAL_COMMA.fullmatch(t) and not _THOUSANDS.fullmatch(t) for t in sample
        )

    def is_ambiguous(self, text: str) -> bool:
        """As 1.200 is among numbers with decimal commas."""
        return (
            not self.lenient
            and self._decimal_commas
            and "." in text
            and bool(_THOUSANDS.fullmatch(text.replace(".", ",")))
        )

    def parse(self, text: str) -> Number:
        """NaN if the text says that there is no value."""
        plain = text.strip().replace("\N{MINUS SIGN}", "-")
        if NUMBER.fullmatch(plain) or plain.lower() in ("inf", "-inf"):
            return exact_number(plain)
        if _DECIMAL_COMMA.fullmatch(plain):
            if not self._decimal_commas and _THOUSANDS.fullmatch(plain):
                raise ValueError(
                    f"the comma in {shown(text)} may mark decimals or thousands; use a point or none"
                )
            return exact_number(plain.replace(",", "."))
        if is_missing(plain):
            return math.nan
        raise ValueError(f"{self.name} must be a number, not {shown(text)}")


class Times(Numbers):
    """Numbers, or ISO dates as seconds since 1970. Dates without a zone count as UTC."""

    def __init__(self, name: str, sample: list[str]) -> None:
        super().__init__(name, sample)
        self.dated = bool(sample) and is_date(sample[0])
        self._zoned: bool | None = None
        self._undecided = not sample

    def parse(self, text: str) -> Number:
        if self.optional and is_missing(text):
            return math.nan
        if self._undecided:
            self.dated, self._undecided = is_date(text), False
        try:
            if not self.dated:
                return super().parse(text)
            moment = datetime.fromisoformat(text.strip().removesuffix(" UTC"))
        except ValueError:
            if is_number(text):
                raise
            kind = "an ISO date (2024-01-31T08:00)" if self.dated else "a number"
            either = "" if self.dated or is_date(text) else " or an ISO date (2024-01-31T08:00)"
            raise ValueError(f"{self.name} must be {kind}{either}, not {shown(text)}") from None
        zoned = moment.tzinfo is not None
        if self._zoned not in (None, zoned):
            raise ValueError(f"times with and without a zone are mixed, at {shown(text)}")
        self._zoned = zoned
        return (moment if zoned else moment.replace(tzinfo=UTC)).timestamp()
