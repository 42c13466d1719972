"""How files are to be read."""

import codecs
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

from .._graphs import FORMATS
from .._support.words import shown
from .conditions import Condition, conditions_of
from .source import InputError, Note

_ALIASES = {"matrixmarket": "mtx", "edges": "edgelist", "seq": "stream", "net": "pajek", "auto": None}


def ignore(message: str) -> None:
    """A `Note` that goes nowhere."""


@dataclass(frozen=True)
class Options:
    warn: Note = ignore
    say: Note = ignore  # for what is no cause for doubt
    format: str | None = None
    columns: tuple[str, ...] = ()
    conditions: tuple[Condition, ...] = ()
    header: bool | None = None
    encoding: str | None = None
    family_ids: bool = False
    comments: bool = True
    quotes: bool = True
    layer: str | None = None
    dates: str | None = None  # how times are written: a format of strptime, or s, ms, us or excel
    as_is: bool = False  # take the plain reading where there is a doubt
    piece: tuple[int, int] = (0, 1)  # (k, n) reads the k-th of n pieces of Parquet or JSON Lines
    progress: Callable[[int], None] | None = None  # is told of each further number of bytes read

    # What the job asks of the files, and what it knows of them
    times: Literal["unused", "if any", "needed"] = "unused"
    closeness: bool = False
    replaying: bool = False
    resumed: bool = False
    several: bool = False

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
        format: str | None = None,
        columns: str | Sequence[str | int] | None = None,
        where: str | Iterable[str] | None = None,
        degree: int | None = None,
        header: bool | None = None,
        encoding: str | None = None,
        **others: Any,
    ) -> Self:
        """Check the arguments of `read`, and make options of them."""
        if header not in (None, True, False) or type(header) is int:
            raise TypeError(f"header must be True, False or None, not {header!r}")
        return cls(
            format=_format(format),
            columns=_columns(columns),
            conditions=conditions_of(where, degree, others.pop("compares_text", False)),
            header=header,
            encoding=_encoding(encoding),
            **others,
        )


def _format(name: str | None) -> str | None:
    known = None if name is None else _ALIASES.get(str(name).lower(), str(name).lower())
    if known is not None and known not in FORMATS:
        raise InputError(f"the format must be one of {', '.join(FORMATS)}, not {shown(name)}")
    return known


def _columns(columns: str | Sequence[str | int] | None) -> tuple[str, ...]:
    if columns is None:
        return ()
    names = tuple(str(name).strip() for name in (columns.split(",") if isinstance(columns, str) else columns))
    if len(names) not in (2, 3) or not all(names) or "0" in names:
        raise InputError(f"`columns=` must be U,V or U,V,TIME, as names or positions from 1, not {columns!r}")
    return names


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
