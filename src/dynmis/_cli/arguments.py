"""The command line."""

import re
from argparse import Action, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from .._graphs import FORMATS
from .._support.files import identity_of, is_null_device
from .._support.spans import parsed_span
from .._support.words import printable
from .._tables.addresses import Address
from .common_flags import add_seconds, add_state, add_text, picture
from .thin_flags import add_thin

_LISTS = ("nodes", "only", "pin", "exclude", "prefer", "remove", "weights", "tie_break", "order", "set")
_NOT_TEXT = re.compile(r"(?i)\.(parquet|xlsx?|zip|gpkg|shp|npy|geojson|jsonl)$")
_OUTPUTS = ("changes", "output", "plot", "drop", "state")


class _Once(Action):
    """Stores a value, and refuses a second one in place of silently dropping the first."""

    def __call__(self, parser: ArgumentParser, args: Namespace, value: Any, flag: str | None = None) -> None:
        given = vars(args).setdefault("given", {})
        if flag and given.setdefault(self.dest, value) != value:
            parser.error(f"{flag} is given twice")
        setattr(args, self.dest, value)


class _Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        self.register("action", None, _Once)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"dynmis: error: {printable(message)}\nSee `{self.prog} --help`.\n")


def _span(text: str) -> tuple[float, bool]:
    """Its length, and whether that is in seconds."""
    try:
        length, has_unit = parsed_span(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None
    return float(length), has_unit


def _add_reading(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("reading files")
    group.add_argument(
        "--where",
        metavar="TEST",
        action="append",
        help="a row is an edge only if it passes every one: 'similarity>=0.9', 'abs(r)>0.8 and n>=30'",
    )
    group.add_argument(
        "--degree",
        type=int,
        choices=range(4),
        help="in a kinship table, relatives up to this degree conflict",
    )
    group.add_argument("--columns", metavar="U,V[,TIME]", help="header names, or positions from 1")
    group.add_argument("--format", help=f"if it cannot be told from the file: {', '.join(FORMATS)}")
    add_text(group)
    group.add_argument(
        "--family-ids", action="store_true", help="name samples by family id and individual id"
    )
    parser.add_argument("--json", action="store_true", help="write one JSON object instead of the members")


def _add_keeping(parser: ArgumentParser) -> None:
    parser.add_argument("--output", metavar="FILE", help="write the members here, not to standard output")
    add_state(parser)
    parser.add_argument(
        "--effort", type=int, metavar="N", help="how hard updates search (default 6; 0 is fastest)"
    )
    parser.add_argument(
        "--order",
        metavar="random|TABLE",
        help="keep the greedy set of this order, whatever the history; TABLE[:COLUMN][:high] gives the keys",
    )
    parser.add_argument("--seed", type=int, metavar="N", help="chooses among the random orders (default 0)")


def _add_lists(parser: ArgumentParser, **helps: str) -> None:
    group = parser.add_argument_group("lists of ids, one a line (or a .fam file, or TABLE:COLUMN)")
    either = group.add_mutually_exclusive_group()
    either.add_argument("--nodes", metavar="LIST", action="append", help="add these vertices")
    either.add_argument("--only", metavar="LIST", action="append", help="keep just these vertices")
    for name, text in {"exclude": "never in the set", **helps}.items():
        group.add_argument(f"--{name}", metavar="LIST", action="append", help=text, required=name == "set")


def _parser() -> ArgumentParser:
    parser = _Parser(
        prog="dynmis",
        description="Keep a large maximal independent set of a graph that keeps changing.",
        epilog="Members go to standard output and messages to standard error. A file named - is standard "
        "input or output. Exit status: 0 done, 1 the set is wrong, 2 bad input or usage.",
    )
    parser.add_argument("--version", action="version", version=f"dynmis {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> ArgumentParser:
        return commands.add_parser(name, help=text, description=f"{text.capitalize()}.")

    replay = command("replay", "follow a stream of updates, or a log through a sliding window")
    replay.add_argument(
        "files", metavar="STREAM", nargs=1, help="rows `u v`, `+ u v` and `- u v`, or `1 u v` and `0 u v`"
    )
    replay.add_argument(
        "--window", type=_span, metavar="SPAN", help="edges go after this long: 90, 15m, 1h, 7d"
    )
    replay.add_argument("--changes", metavar="FILE", help="write a row for each vertex that enters or leaves")
    replay.add_argument(
        "--plot", type=picture, metavar="FILE", help="draw set size, edges and changes (.png, .svg or .pdf)"
    )
    _add_keeping(replay)
    _add_reading(replay)

    solve = command("solve", "take files as one graph, and find the largest set that time allows")
    solve.add_argument("files", metavar="FILE", nargs="*", help="edge lists, kinship tables or graph files")
    solve.add_argument("--weights", metavar="TABLE", help="ids and their weights, or a METIS file among FILE")
    solve.add_argument(
        "--tie-break",
        metavar="TABLE",
        help="among the largest sets, take the highest total of TABLE[:COLUMN], or with :low the lowest",
    )
    solve.add_argument(
        "--drop", metavar="FILE", help="write each vertex left out, with its nearest kept neighbour"
    )
    add_seconds(solve)
    _add_keeping(solve)
    _add_lists(
        solve,
        pin="always in the set",
        prefer="win any conflict with others",
        remove="forget; a later file may bring them back",
    )
    _add_reading(solve)

    thin = command("thin", "keep the most points, times, boxes, texts or vectors of which no two conflict")
    add_thin(thin)
    thin.set_defaults(seconds=10.0)

    verify = command("verify", "check that a set is independent and maximal")
    verify.add_argument("files", metavar="FILE", nargs="+", help="the graph, as for solve")
    _add_lists(verify, set="the set to check")
    _add_reading(verify)
    return parser


def _paths(args: Namespace, names: Sequence[str]) -> list[str]:
    paths: list[str] = []
    for name in names:
        value = getattr(args, name, None)
        if value is not None:
            paths += [value] if isinstance(value, str) else value
    return paths


def _file_fault(args: Namespace) -> str | None:
    """Found before any work is done, and before any file is overwritten."""
    lists = _paths(args, ["remove"] if args.command == "thin" else _LISTS)
    inputs = args.files + [Address.parsed(text).path for text in lists if text != "random"]
    inputs += _paths(args, ["avoid"])
    outputs = _paths(args, _OUTPUTS)
    if "" in inputs + outputs:
        return "a file name is empty"
    if inputs.count("-") > 1:
        return "standard input can be read only once"
    if "-" in _paths(args, ["state", "plot"]):
        return "--state and --plot need the name of a file"
    if outputs.count("-") > 1:
        return "standard output can take only one result"
    if "-" in outputs and args.json:
        return "--json needs standard output to itself"
    flag = "drop" if args.command == "thin" else "output"
    if binary := next(filter(_NOT_TEXT.search, _paths(args, [flag])), None):
        return f"{binary}: --{flag} writes a text table; name it .tsv, .csv or .txt"
    taken = {identity_of(path) for path in inputs if path != "-"}
    for path in (path for path in outputs if path != "-" and not is_null_device(path)):
        if identity_of(path) in taken:
            return f"{path} is named twice, and would be overwritten"
        is_for_parts = path == vars(args).get("output") and (
            vars(args).get("workers") or vars(args).get("scheduler")
        )
        if Path(path).is_dir() and not is_for_parts:
            return f"{path} is a folder"
        if not Path(path).parent.is_dir():
            return f"{path}: its folder does not exist"
        taken.add(identity_of(path))
    return None


def parse(argv: Sequence[str] | None) -> Namespace:
    parser = _parser()
    args, rest = parser.parse_known_args(argv)
    parser.prog += f" {args.command}"
    if rest and (args.command == "replay" or any(word.startswith("-") and word != "-" for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    args.files += rest  # files may follow options
    if not _paths(args, ["files", "state", "nodes", "only"]):
        parser.error("give a FILE, or a --state to go on from")
    if fault := _file_fault(args):
        parser.error(fault)
    return args
