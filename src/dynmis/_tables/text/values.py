"""Numbers and dates as people write them. The scanner reads plain decimals, and leaves the rest to this."""

import math
import re
import sys
from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction

from ..._support.times import iso_text
from ..._support.words import shown

Number = float | Decimal

NUMBER = re.compile(r"[+-]?([0-9]++\.?[0-9]*+|\.[0-9]++)([eE][+-]?[0-9]++)?")
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]*+,[0-9]++([eE][+-]?[0-9]++)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_POINT_OF_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}\.[0-9]{3}")
# Digits in groups of three, and any decimals after another mark: 1 200,5 or 1,200.5 or 1.200,5
_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}(?P<mark>[ \xa0\u202f'’,.])[0-9]{3}((?P=mark)[0-9]{3})*((?!(?P=mark))[.,][0-9]+)?"
)
_DATE = re.compile(r"[0-9]{4}-[0-9W]|[0-9]{8}T")
_YEAR = re.compile(r"[0-9]{4}")
_NO_VALUE = {"na", "n/a", "#n/a", "nan", "-nan", "null", "none"}
SPREADSHEET_ERRORS = frozenset(["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"])
_UNIX, _EXCEL = datetime(1970, 1, 1), datetime(1899, 12, 30)
DATE_UNITS = {"s": 10**6, "ms": 1000, "us": 1, "excel": 86_400 * 10**6}  # in microseconds


def is_number(text: str) -> bool:
    return bool(NUMBER.fullmatch(text) or _DECIMAL_COMMA.fullmatch(text))


def is_fraction(text: str) -> bool:
    """Return whether this is a number that is not whole. 1.5 is one, and neither 2.0 nor 1e5 is."""
    return is_number(text) and bool(re.search(r"\.[0-9]*[1-9]|[eE]-", text))


def is_date(text: str) -> bool:
    return bool(_DATE.match(text) or (_YEAR.search(text) and iso_text(text) != text))


def moment_of(text: str, dates: str) -> datetime:
    """Read a time in the form that the user gave: a format of strptime, or one of DATE_UNITS."""
    text = text.strip()
    try:
        if dates not in DATE_UNITS:
            return datetime.strptime(text, dates)
        microseconds = round(Fraction(float(text)) * DATE_UNITS[dates])
        if dates == "excel":  # whose days are floats, good to a millisecond
            return _EXCEL + timedelta(microseconds=round(microseconds, -3))
        return _UNIX + timedelta(microseconds=microseconds)
    except (ValueError, ArithmeticError, re.error):
        raise ValueError(
            f"{shown(text)} is no time in the form that `dates=` gives, {shown(dates)}"
        ) from None


def is_value(text: str) -> bool:
    return is_number(text) or is_date(text)


def is_missing(text: str) -> bool:
    return not text or text.lower() in _NO_VALUE


def exact_number(text: str) -> Number:
    """Return a float, unless that would round an integer, or lose a number as small as the p-value 1e-350."""
    number = float(text)
    if 2**53 <= abs(number) < 1e32 and text.lstrip("+-").isdigit():
        return int(text)
    if abs(number) < sys.float_info.min and re.fullmatch(r".*[1-9].*[eE]-[0-9]{1,9}", text):
        return Decimal(text)
    return number


def _has_a_decimal_comma(text: str) -> bool:
    """Return whether this is a number whose comma can only mark decimals."""
    if grouped := _GROUPED.fullmatch(text):
        return grouped["mark"] != "," and "," in text
    return bool(_DECIMAL_COMMA.fullmatch(text))


class Numbers:
    """Parses the cells of one column. A sample of them shows whether its commas mark decimals."""

    def __init__(
        self, name: str, sample: Iterable[str], lenient: bool = False, required: bool = False
    ) -> None:
        self.name = name
        self.lenient = lenient  # then a cell that is no number is NaN, not an error
        self.required = required  # then an empty cell of delimited text is an error, not NaN
        self.has_decimal_commas = any(map(_has_a_decimal_comma, sample))

    def parse(self, text: str) -> Number:
        """Return the number, or NaN if the text says that there is no value."""
        plain = text.strip().replace("\N{MINUS SIGN}", "-")
        if self.has_decimal_commas and not self.lenient and _POINT_OF_THOUSANDS.fullmatch(plain):
            raise ValueError(f"other rows have decimal commas, so {shown(text)} is ambiguous")
        if NUMBER.fullmatch(plain) or plain.lower() in ("inf", "-inf"):
            return exact_number(plain)
        if _DECIMAL_COMMA.fullmatch(plain) and (self.has_decimal_commas or not _THOUSANDS.fullmatch(plain)):
            return exact_number(plain.replace(",", "."))
        grouped = not _THOUSANDS.fullmatch(plain) and _GROUPED.fullmatch(plain)
        if grouped and (grouped["mark"] != "." or self.has_decimal_commas):
            return exact_number(plain.replace(grouped["mark"], "").replace(",", "."))
        if is_missing(plain) or self.lenient:
            return math.nan
        if _THOUSANDS.fullmatch(plain):
            raise ValueError(
                f"the comma in {shown(text)} may mark decimals or thousands; use a point or none"
            )
        raise ValueError(f"{self.name} must be a number, not {shown(text)}")
