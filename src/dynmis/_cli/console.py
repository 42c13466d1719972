"""What the command prints: results to standard output, and messages to standard error."""

import json
import re
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .._support.words import counted, printable, shown

_ARGUMENT = re.compile(r"`([a-z_]+)=([^`]*)`")
_NEEDS_NO_QUOTES = re.compile(r"'[\w,]+'")


def _flag(argument: re.Match[str]) -> str:
    name, value = argument[1].replace("_", "-"), argument[2]
    if value in ("", "True", "False"):
        return f"--no-{name}" if value == "False" else f"--{name}"
    return f"--{name} {value[1:-1] if _NEEDS_NO_QUOTES.fullmatch(value) else value}"


def say(message: str) -> None:
    """Print a message, with the command's flags where the library has named its arguments."""
    wipe = "\r\x1b[K" if sys.stderr.isatty() else ""  # a progress bar, which comes back by itself
    print(wipe + printable(_ARGUMENT.sub(_flag, message)), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"dynmis: warning: {message}")


def refuse_flags(args: Namespace, names: tuple[str, ...], fault: str) -> None:
    """Refuse the first of these flags that is given. Its name takes the place of the braces in the fault."""
    for name in names:
        if getattr(args, name) is not None and getattr(args, name) is not False:
            raise ValueError(fault.format(f"`{name}=`"))


def summary(nodes: int, edges: int, size: int) -> str:
    return f"{size:,} of {counted(nodes, 'vertex', 'vertices')} in the set; {counted(edges, 'edge')}"


def examples(labels: list[str]) -> str:
    if not labels:
        return "0"
    more = f" and {len(labels) - 10:,} more" if len(labels) > 10 else ""
    return f"{len(labels):,} ({', '.join(map(shown, labels[:10]))}{more})"


@contextmanager
def finishing(report: Callable[[], None]) -> Iterator[None]:
    """Let the files that the block writes take their places only if `report` can print its result too.

    A reader that has had enough, as `head` has, is no reason to lose them.
    """
    from .._support.files import all_or_nothing

    broken = None
    with all_or_nothing():
        yield
        try:
            report()
        except BrokenPipeError as error:
            broken = error
    if broken:
        raise broken


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result), flush=True)
