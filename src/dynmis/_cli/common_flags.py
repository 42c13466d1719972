"""The flags that several commands share."""

import re
from argparse import ArgumentParser, ArgumentTypeError
from importlib.util import find_spec
from typing import Any

_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def describe(parser: ArgumentParser, usage: str, examples: str) -> None:
    parser.usage = f"%(prog)s {usage} [options]"
    parser.description = f"{parser.description}\n\nexamples:{examples}"


def picture(path: str) -> str:
    if not path.lower().endswith(_PICTURES):
        raise ArgumentTypeError(f"the name of a plot must end in one of {', '.join(_PICTURES)}")
    if not find_spec("matplotlib"):
        raise ArgumentTypeError("a plot needs matplotlib; run: pip install 'dynmis[plot]'")
    return path


def _seconds(text: str) -> float:
    if not re.fullmatch(r"[0-9]*\.?[0-9]+(e-?[0-9]+)?|inf", text):
        raise ArgumentTypeError(f"must be a number from 0 up, not {text!r}")
    return float(text)


def add_text(group: Any) -> None:
    either = group.add_mutually_exclusive_group()
    either.add_argument("--header", action="store_true", default=None, help="the first row names the columns")
    either.add_argument("--no-header", dest="header", action="store_false", help="the first row is data")
    group.add_argument("--encoding", metavar="NAME", help="if the text is not Unicode, such as cp1252")
    group.add_argument("--no-comments", dest="comments", action="store_false", help="# and %% are plain text")
    group.add_argument("--no-quotes", dest="quotes", action="store_false", help="quotes are plain text")
    group.add_argument("--layer", metavar="NAME", help="a layer, a sheet, or a member of a zip file")
    group.add_argument("--as-is", action="store_true", help="take the plain reading of a doubtful input")


def add_family_ids(group: Any) -> None:
    group.add_argument(
        "--family-ids", action="store_true", help="name samples by family id and individual id"
    )


def add_dates(group: Any) -> None:
    group.add_argument(
        "--dates", metavar="FORMAT", help="as for strptime (%%d/%%m/%%Y), or s, ms, us or excel"
    )


def add_seconds(parser: Any) -> None:
    parser.add_argument(
        "--seconds", type=_seconds, metavar="S", help="search by the clock, instead of by counted work"
    )


def add_state(parser: Any, results: Any = None) -> None:
    parser.add_argument("--state", metavar="FILE", help="go on from this file if it exists, and save to it")
    (results or parser).add_argument("--verify", action="store_true", help="check the result from scratch")
