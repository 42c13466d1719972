"""The command line."""

import re
from argparse import Action, ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from .._graphs import FORMATS
from .._support.files import identity_of, is_null_device
from .._support.spans import parsed_span
from .._support.words import printable
from .._tables.addresses import Address

_LISTS = ("nodes", "only", "pin", "exclude", "prefer", "remove", "weights", "tie_break", "order", "set")
_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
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


def _picture(path: str) -> str:
    if not path.lower().endswith(_PICTURES):
        raise ArgumentTypeError(f"the name of a plot must end in one of {', '.join(_PICTURES)}")
    return path


def _seconds(text: str) -> float:
    if not re.fullmatch(r"[0-9]*\.?[0-9]+(e-?[0-9]+)?|inf", text):
        raise ArgumentTypeError(f"must be a number from 0 up, not {text!r}")
    return float(text)


def _add_text(group: Any) -> None:
    either = group.add_mutually_exclusive_group()
    either.add_argument("--header", action="store_const", const=True, help="the first row names the columns")
    either.add_argument("--no-header", dest="header", action="store_const", const=False, help="it does not")
    group.add_argument("--encoding", metavar="NAME", help="for one other than UTF-8, UTF-16 or cp1252")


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
    _add_text(group)
    group.add_argument(
        "--family-ids", action="store_true", help="name samples by family id and individual id"
    )
    parser.add_argument("--json", action="store_true", help="write one JSON object instead of the members")


def _add_seconds(parser: Any) -> None:
    parser.add_argument(
        "--seconds", type=_seconds, default=10.0, metavar="S", help="limit of the search (default 10)"
    )


def _add_state(parser: Any) -> None:
    parser.add_argument("--state", metavar="FILE", help="go on from this file if it exists, and save to it")
    parser.add_argument("--verify", action="store_true", help="check the result from scratch")


def _add_keeping(parser: ArgumentParser) -> None:
    parser.add_argument("--output", metavar="FILE", help="write the members here, not to standard output")
    _add_state(parser)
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


_THIN_EXAMPLES = """examples:
  dynmis thin records.csv --km 10 --by species --output kept.csv
  dynmis thin corpus.jsonl --jaccard 0.8 --id id --avoid test.jsonl --output clean.jsonl
  dynmis thin camera.xlsx --within 30m --by camera,species --plot events.png
  dynmis thin detections.json --iou 0.5 --by image_id --order score:high
  dynmis thin today.parquet --cosine 0.9 --id id --state corpus.mis --only-new"""


def _add_conflicts(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("two items conflict if (give one; --within may join another)")
    for name, metavar, text in (
        ("km", "D", "they are closer than this on the globe"),
        ("distance", "D", "they are closer than this"),
        ("cosine", "S", "their vectors are at least so similar"),
        ("tanimoto", "S", "their fingerprints are at least so similar"),
        ("jaccard", "S", "their texts share at least so much of their runs of words"),
        ("iou", "T", "their boxes overlap by more than this share of their union"),
    ):
        group.add_argument(f"--{name}", type=float, metavar=metavar, help=text)
    group.add_argument("--hamming", type=int, metavar="K", help="their hashes differ in at most so many bits")
    group.add_argument("--boxes", action="store_true", help="their boxes overlap")
    group.add_argument("--intervals", action="store_true", help="their intervals overlap")
    group.add_argument(
        "--within", metavar="SPAN", help="their times are less than this apart: 90, 30m, 1h, 7d"
    )
    group.add_argument("--ngram", type=int, metavar="N", help="for --jaccard, the words in a run (default 5)")
    group.add_argument(
        "--recall", type=float, metavar="R", help="find each conflict with at least this chance, sooner"
    )


def _add_thin(parser: ArgumentParser) -> None:
    parser.formatter_class, parser.usage = RawDescriptionHelpFormatter, "%(prog)s FILE... MEASURE [options]"
    parser.description = f"{parser.description}\n\n{_THIN_EXAMPLES}"
    formats = "CSV, TSV, JSON, Parquet, xlsx, GeoJSON, GeoPackage, shp, GPX, FPS, npy, zip or a folder"
    parser.add_argument("files", metavar="FILE", nargs="*", help=formats)
    _add_conflicts(parser)
    group = parser.add_argument_group("columns, by name or by position from 1")
    group.add_argument("--columns", metavar="A,B,...", help="what is measured; FIRST..LAST is a range")
    for name, text in {
        "id": "names the items (default: the row's number)",
        "by": "items conflict only if they have the same value; A,B names several columns",
        "one-of": "items with the same value always conflict",
        "time": "the times for --within (default: time)",
        "radius": "adds each item's own radius to --km or --distance",
    }.items():
        group.add_argument(f"--{name}", metavar="COLUMN", help=text)
    group = parser.add_argument_group("which items to keep")
    ways = "first: no row displaces an earlier one; steady: what is kept stays kept (default: most)"
    group.add_argument("--keep", choices=["most", "first", "steady"], help=ways)
    for name, text in {
        "weights": "seek the most weight",
        "tie-break": "among the largest sets, take the highest total, or with :low the lowest",
        "order": "go through the items in this order: the lowest first, or with :high the highest",
    }.items():
        group.add_argument(f"--{name}", metavar="COLUMN", help=text)
    group.add_argument(
        "--avoid", metavar="FILE", action="append", help="keep nothing that conflicts with these rows"
    )
    _add_seconds(group)
    group = parser.add_argument_group("results")
    group.add_argument("--output", metavar="FILE", help="write the kept rows here, in the format of its name")
    group.add_argument(
        "--drop", metavar="FILE", help="write each dropped item, the nearest kept one and how near"
    )
    group.add_argument("--plot", type=_picture, metavar="FILE", help="draw what is kept and dropped")
    group.add_argument("--json", action="store_true", help="write one JSON object instead of the rows")
    group = parser.add_argument_group("items that keep coming")
    _add_state(group)
    group.add_argument("--remove", metavar="LIST", action="append", help="take these ids out")
    group.add_argument("--only-new", action="store_true", help="write only the kept rows of this run's files")
    either = parser.add_argument_group(
        "on a Dask cluster (--jaccard and --cosine)"
    ).add_mutually_exclusive_group()
    either.add_argument(
        "--workers", type=int, metavar="N", help="start so many here; --output is then a folder"
    )
    either.add_argument("--scheduler", metavar="ADDRESS", help="use the workers of this scheduler")
    group = parser.add_argument_group("reading files")
    tests = "a row is an item only if it passes: 'year>=2000', 'status==present'"
    group.add_argument("--where", metavar="TEST", action="append", help=tests)
    group.add_argument("--layer", metavar="NAME", help="a layer, a sheet, or a member of a zip file")
    group.add_argument(
        "--no-comments", dest="comments", action="store_false", help="# and %% are ordinary characters"
    )
    group.add_argument("--no-quotes", dest="quotes", action="store_false", help='" is an ordinary character')
    _add_text(group)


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
        "--plot", type=_picture, metavar="FILE", help="draw set size, edges and changes (.png, .svg or .pdf)"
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
    _add_seconds(solve)
    _add_keeping(solve)
    _add_lists(
        solve,
        pin="always in the set",
        prefer="win any conflict with others",
        remove="forget; a later file may bring them back",
    )
    _add_reading(solve)

    _add_thin(
        command("thin", "keep the most points, times, boxes, texts or vectors of which no two conflict")
    )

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
