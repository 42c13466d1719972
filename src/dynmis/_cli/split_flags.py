"""The flags of `dynmis split`."""

import re
from argparse import ArgumentParser, ArgumentTypeError

from .common_flags import add_dates, add_family_ids, add_text, describe, picture
from .thin_flags import add_columns, add_conflicts

LEFT_OUT = "left-out"
_EXAMPLES = """
  dynmis split molecules.fps --tanimoto 0.4 --sizes train=0.8,test=0.2 --output parts
  dynmis split plots.gpkg --km 50 --stratify habitat --output all.gpkg --plot parts.png
  dynmis split king.kin king.kin0 --degree 2 --nodes all.fam --output parts"""


def _sizes(text: str) -> dict[str, float]:
    """Parse the parts and their shares. The names become those of files, so they must be plain words."""
    found = [
        re.fullmatch(r"\s*(\w[\w-]{0,99})\s*=\s*(-?[0-9]*\.?[0-9]+)\s*", part) for part in text.split(",")
    ]
    if not all(found):
        raise ArgumentTypeError(f"must be names with shares, as in train=0.8,test=0.2, not {text!r}")
    sizes = {parts[1]: float(parts[2]) for parts in found if parts}
    if len({name.casefold() for name in sizes} - {LEFT_OUT}) < len(found):
        raise ArgumentTypeError(f"each part needs a name of its own, other than {LEFT_OUT}")
    return sizes


def add_split(parser: ArgumentParser) -> None:
    describe(parser, "FILE... [MEASURE]", _EXAMPLES)
    parser.add_argument(
        "files", metavar="FILE", nargs="+", help="rows as for thin or, with no measure, pairs"
    )
    group = parser.add_argument_group("the parts")
    shares = "the share of each, adding up to 1 (default: train=0.8,test=0.2)"
    group.add_argument(
        "--sizes", type=_sizes, default="train=0.8,test=0.2", metavar="NAME=S,...", help=shares
    )
    group.add_argument("--stratify", metavar="COLUMN", help="share out each class; for pairs, TABLE:COLUMN")
    group.add_argument(
        "--seed", type=int, default=0, metavar="N", help="chooses among the splits (default 0)"
    )
    output = "a folder, for a file of each part; or one file, or standard output, with a new column `part`"
    group.add_argument("--output", metavar="NAME", help=output)
    group.add_argument("--plot", type=picture, metavar="FILE", help="draw the parts")
    add_conflicts(parser)
    add_columns(parser)
    group = parser.add_argument_group("pairs, which are read as by solve")
    group.add_argument("--degree", type=int, choices=range(4), help="relatives up to this degree conflict")
    group.add_argument(
        "--nodes", metavar="LIST", action="append", help="add these ids, which may be in no pair"
    )
    add_family_ids(group)
    group.add_argument("--format", metavar="NAME", help="the format, where a message asks for it")
    group = parser.add_argument_group("reading files")
    group.add_argument("--where", metavar="TEST", action="append", help="take only the rows that pass")
    missing = "share out rows with nothing to measure too, or leave them out"
    group.add_argument("--missing", choices=["keep", "drop"], help=missing)
    add_dates(group)
    add_text(group)
    parser.set_defaults(json=False)
