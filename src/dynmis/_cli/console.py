"""Messages, which go to standard error."""

import sys


class WrongSet(Exception):
    """A set is not independent, or not maximal."""


def printable(text: str) -> str:
    """With anything that a terminal might obey spelled out."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def say(message: str) -> None:
    wipe = "\r\x1b[K" if sys.stderr.isatty() else ""  # a progress bar, which comes back by itself
    print(wipe + printable(message), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"dynmis: warning: {message}")
