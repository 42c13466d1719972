"""Pieces of messages."""

from collections.abc import Sequence
from types import FunctionType
from typing import Any, SupportsInt, TypeVar

_MOST_LISTED = 20  # names in one message, which should still fit a few lines
_LONGEST = 60  # characters of a value in a message, which leaves room for the rest of the line
_Class = TypeVar("_Class", bound=type)


class RowError(ValueError):
    """A fault in one row. The command words it with the file and the line."""

    def __init__(self, row: SupportsInt, cause: str, argument: str = "") -> None:
        super().__init__(row, cause, argument)
        self.row, self.cause, self.argument = int(row), cause, argument

    def __str__(self) -> str:
        return f"row {self.row}{f' of `{self.argument}=`' if self.argument else ''}: {self.cause}"


def refuse_any(faulty: Any, cause: str) -> None:
    """Raise a RowError for the first row that is true in this mask."""
    if faulty.any():
        raise RowError(int(faulty.argmax()), cause)


def shown(value: object) -> str:
    """Return a user's value for a message: quoted, short, and free of terminal escapes."""
    return repr(value[: _LONGEST - 3] + "..." if isinstance(value, str) and len(value) > _LONGEST else value)


def some_of(names: Sequence[object]) -> str:
    """Return the first of these names for a message."""
    return ", ".join(map(shown, names[:_MOST_LISTED]))


def counted(count: int, thing: str, things: str = "") -> str:
    return f"{count:,} {thing if count == 1 else things or thing + 's'}"


def printable(text: str) -> str:
    """Return the text with anything that a terminal might obey spelled out."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def note_applied(error: BaseException, done: int, total: int | None) -> None:
    """Note on an error how many updates the call had made, and has kept, when it was stopped."""
    if not hasattr(error, "applied") and (done or not isinstance(error, TypeError | ValueError)):
        error.applied = done  # type: ignore[attr-defined]
        error.add_note(f"the call was stopped after {done} of {total or 'its'} updates, which are kept")


def unnamed(cls: _Class) -> _Class:
    """Keep the name of a private base class out of Python's errors about the arguments of its methods."""
    for name, method in vars(cls).items():
        function = getattr(method, "__func__", method)
        if isinstance(function, FunctionType):
            function.__qualname__ = name
    return cls
