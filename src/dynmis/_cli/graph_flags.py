"""The flags of `dynmis solve`, `replay` and `verify`."""

from argparse import ArgumentParser, ArgumentTypeError
from typing import Any

from .._graphs import FORMATS
from .common_flags import add_dates, add_family_ids, add_seconds, add_state, add_text, describe, picture

_SOLVE = """
  dynmis solve king.kin king.kin0 --degree 2 --nodes all.fam --output keep.txt
  dynmis solve pairs.parquet --where 'similarity>=0.9' --drop dropped.csv
  dynmis solve plink.ld --where 'R2>0.5' --order gwas.tsv:P"""
_REPLAY = """
  dynmis replay contacts.csv --window 1h --plot set.png
  dynmis replay updates.txt --changes changes.tsv
  tail -f updates.txt | dynmis replay - --changes - --state live.mis"""
_VERIFY = """
  dynmis verify edges.txt --set members.txt
  dynmis verify king.kin king.kin0 --degree 2 --nodes all.fam --set keep.txt
  dynmis verify pairs.csv --where 'ani>=99' --set kept.xlsx:genome --json"""
_TABLES = "text, Parquet, xlsx, JSON, zip or a folder"


def _span(text: str) -> tuple[float, bool]:
    """Return its length, and whether that is in seconds."""
    from .._support.spans import parsed_span  # late, to keep --help fast

    try:
        length, has_unit = parsed_span(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None
    return float(length), has_unit


def _add_reading(parser: ArgumentParser) -> Any:
    group = parser.add_argument_group("which rows are conflicts (default: all)")
    tests = "those that pass, as in 'abs(r)>0.8 and n>=30'"
    group.add_argument("--where", metavar="TEST", action="append", help=tests)
    group.add_argument("--degree", type=int, choices=range(4), help="relatives up to this degree")
    group = parser.add_argument_group("reading files, where a message asks for it")
    group.add_argument("--columns", metavar="U,V[,TIME]", help="header names, or positions from 1")
    group.add_argument("--format", metavar="NAME", help=", ".join(FORMATS))
    add_family_ids(group)
    add_text(group)
    return group


def _add_order(group: Any) -> None:
    order = "go through the ids in this order, keeping what fits"
    group.add_argument("--order", metavar="random|TABLE", help=order)
    group.add_argument("--seed", type=int, metavar="N", help="chooses among the random orders (default 0)")
    group.add_argument(
        "--effort", type=int, metavar="N", help="how hard updates search (default 6; 0 is fastest)"
    )


def _add_results(parser: ArgumentParser) -> Any:
    group = parser.add_argument_group("results")
    group.add_argument("--output", metavar="FILE", help="write the kept ids here, in the format of its name")
    group.add_argument("--json", action="store_true", help="print one JSON object instead of the ids")
    add_state(group)
    return group


def _add_lists(parser: ArgumentParser, **helps: str) -> None:
    group = parser.add_argument_group("lists of ids: one a line, a .fam file, or TABLE:COLUMN")
    either = group.add_mutually_exclusive_group()
    either.add_argument("--nodes", metavar="LIST", action="append", help="add these, which may be in no pair")
    either.add_argument("--only", metavar="LIST", action="append", help="choose among just these")
    for name, text in {"exclude": "never in the set", **helps}.items():
        group.add_argument(f"--{name}", metavar="LIST", action="append", help=text, required=name == "set")


def add_solve(parser: ArgumentParser) -> None:
    describe(parser, "FILE...", _SOLVE)
    parser.add_argument(
        "files", metavar="FILE", nargs="*", help=f"pairs ({_TABLES}), a matrix or a graph file"
    )
    _add_lists(
        parser,
        pin="always in the set",
        prefer="keep as many of these as possible, before others",
        remove="take out of the graph for good",
    )
    group = parser.add_argument_group("which set; a TABLE of ids and values is FILE[:COLUMN][:low|:high]")
    group.add_argument("--weights", metavar="TABLE", help="seek the most weight; a METIS file has its own")
    group.add_argument("--tie-break", metavar="TABLE", help="among the largest sets, take the best total")
    _add_order(group)
    add_seconds(group)
    dropped = "write each id left out, with its nearest kept one"
    _add_results(parser).add_argument("--drop", metavar="FILE", help=dropped)
    add_dates(_add_reading(parser))


def add_replay(parser: ArgumentParser) -> None:
    describe(parser, "FILE", _REPLAY)
    rows = f"rows `u v`, `+ u v` and `- u v`, or `u v time`, as {_TABLES}"
    parser.add_argument("files", metavar="FILE", nargs=1, help=rows)
    group = parser.add_argument_group("which set; a TABLE of ids and keys is FILE[:COLUMN][:low|:high]")
    group.add_argument(
        "--window", type=_span, metavar="SPAN", help="edges go after this long: 90, 15m, 1h, 7d"
    )
    _add_order(group)
    group = _add_results(parser)
    group.add_argument("--changes", metavar="FILE", help="write a row for each id that enters or leaves")
    group.add_argument("--plot", type=picture, metavar="FILE", help="draw the run (.png, .svg, .pdf or .jpg)")
    add_dates(_add_reading(parser))


def add_verify(parser: ArgumentParser) -> None:
    describe(parser, "FILE... --set LIST", _VERIFY)
    parser.add_argument("files", metavar="FILE", nargs="+", help="the graph, as for solve")
    parser.add_argument("--json", action="store_true", help="print the verdict as one JSON object")
    _add_lists(parser, set="the set to check")
    _add_reading(parser)
