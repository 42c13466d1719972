"""How files are to be read."""

import codecs
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Self

from .._support.words import shown
from .conditions import Condition, conditions_of
from .source import InputError, Note
from .text.values import DATE_UNITS


def ignore(message: str) -> None:
    """Take a message, and say nothing."""


@dataclass(frozen=True)
class Options:
    warn: Note = ignore
    say: Note = ignore  # for what is no cause for doubt
    columns: tuple[str, ...] = ()  # that the user has named, by which a header is known
    conditions: tuple[Condition, ...] = ()
    header: bool | None = None
    encoding: str | None = None
    comments: bool = True
    quotes: bool = True
    layer: str | None = None
    dates: str | None = None  # how times are written: a format of strptime, or s, ms, us or excel
    as_is: bool = False  # take the plain reading where there is a doubt
    piece: tuple[int, int] = (0, 1)  # (k, n) reads the k-th of n pieces of Parquet or JSON Lines
    progress: Callable[[int], None] | None = None  # is told of each further number of bytes read

    def doubt(self, message: str) -> None:
        """Refuse an input that has two readings, or only note the doubt if it is to be taken as it is.

        The message names the cause, and the option that settles it.
        """
        if not self.as_is:
            raise InputError(f"{message}; or give `as_is=True` to take the file as it is")
        self.say(message)

    @classmethod
    def checked(
        cls,
        where: str | Iterable[str] | None = None,
        header: bool | None = None,
        encoding: str | None = None,
        dates: str | None = None,
        **others: Any,
    ) -> Self:
        """Check the arguments of `read`, and make options of them."""
        if header not in (None, True, False) or type(header) is int:
            raise TypeError(f"header must be True, False or None, not {header!r}")
        if dates is not None and dates not in DATE_UNITS and "%" not in dates:
            forms = f"a format such as '%d/%m/%Y %H:%M', or one of {', '.join(DATE_UNITS)}"
            raise InputError(f"`dates=` must be {forms}, not {shown(dates)}")
        return cls(
            dates=dates,
            conditions=conditions_of(where, others.pop("compares_text", False)),
            header=header,
            encoding=_encoding(encoding),
            **others,
        )


def _encoding(name: str | None) -> str | None:
    if name is None:
        return None
    try:
        "a".encode(name)
    except (LookupError, UnicodeError):
        raise InputError(
            f"`encoding=` must name a text encoding, such as cp1251, not {shown(name)}"
        ) from None
    return codecs.lookup(name).name
