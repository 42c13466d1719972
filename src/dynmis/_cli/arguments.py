"""The command line."""

from argparse import Action, ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from .._support.words import printable
from .graph_flags import add_replay, add_solve, add_verify
from .split_flags import add_split
from .thin_flags import add_thin

_DESCRIPTION = """Keep as many things as possible of which no two conflict.

examples:
  dynmis thin records.csv --km 10 --output kept.csv
  dynmis solve king.kin king.kin0 --degree 2 --nodes all.fam
  dynmis replay contacts.csv --window 1h --changes changes.tsv"""
_RESULTS = """Results go to standard output, and messages to standard error. A file named -
is standard input or output. The exit status is 0 when done, 1 if the set is
wrong, and 2 for bad input or usage. `dynmis COMMAND --help` lists the flags."""


class _Once(Action):
    """Stores a value, and refuses a second one in place of silently dropping the first."""

    def __call__(self, parser: ArgumentParser, args: Namespace, value: Any, flag: str | None = None) -> None:
        given = vars(args).setdefault("given", {})
        if flag and given.setdefault(self.dest, value) != value:
            parser.error(f"{flag} is given twice")
        setattr(args, self.dest, value)


class _Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=RawDescriptionHelpFormatter, **settings)
        self.register("action", None, _Once)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"dynmis: error: {printable(message)}\nSee `{self.prog} --help`.\n")


def _parser() -> ArgumentParser:
    parser = _Parser(prog="dynmis", description=_DESCRIPTION, epilog=_RESULTS)
    parser.add_argument("--version", action="version", version=f"dynmis {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> ArgumentParser:
        return commands.add_parser(name, help=text, description=f"{text.capitalize()}.")

    add_solve(command("solve", "keep the most ids of which no two are a pair in the files"))
    add_replay(command("replay", "keep such a set through a stream of updates, or a window on a log"))
    add_thin(command("thin", "keep the most points, times, boxes, texts or vectors of which no two conflict"))
    add_split(command("split", "share rows out among parts, such as train and test, that do not conflict"))
    add_verify(command("verify", "check that a set is independent and maximal"))
    return parser


def parse(argv: Sequence[str] | None) -> Namespace:
    parser = _parser()
    args, rest = parser.parse_known_args(argv)
    parser.prog += f" {args.command}"
    if rest and (args.command == "replay" or any(word.startswith("-") and word != "-" for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    args.files += rest  # files may follow options
    from .paths import file_fault  # late, to keep --help fast

    if fault := file_fault(args):
        parser.error(fault)
    return args
