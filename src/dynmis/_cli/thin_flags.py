"""The flags of `dynmis thin`."""

from argparse import ArgumentParser

from .common_flags import add_dates, add_seconds, add_state, add_text, describe, picture

_EXAMPLES = """
  dynmis thin records.xlsx --km 10 --by species --output kept.xlsx
  dynmis thin corpus.jsonl --jaccard 0.8 --avoid test.jsonl --output clean.jsonl
  dynmis thin today.parquet --cosine 0.9 --id id --state corpus.mis --only-new"""


def add_conflicts(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("two items conflict if (give one; --within may join another)")
    for name, metavar, text in (
        ("km", "D", "they are closer than this on the globe"),
        ("distance", "D", "they are closer than this"),
        ("cosine", "S", "their vectors are at least so similar"),
        ("tanimoto", "S", "their fingerprints are at least so similar"),
        ("jaccard", "S", "their texts share at least so much of their runs of words"),
        ("iou", "T", "their boxes or polygons overlap by more than this share of their union"),
        ("overlap", "T", "they overlap by more than this share of the smaller one"),
    ):
        group.add_argument(f"--{name}", type=float, metavar=metavar, help=text)
    group.add_argument("--hamming", type=int, metavar="K", help="their hashes differ in at most so many bits")
    group.add_argument("--boxes", action="store_true", help="their boxes or polygons overlap")
    group.add_argument("--intervals", action="store_true", help="their intervals overlap")
    group.add_argument(
        "--within", metavar="SPAN", help="their times are less than this apart: 90, 30m, 1h, 7d"
    )
    group.add_argument("--ngram", type=int, metavar="N", help="words or characters in a run (default 5)")
    group.add_argument("--chars", action="store_true", help="for --jaccard, runs are of characters")
    group.add_argument(
        "--recall", type=float, metavar="R", help="find each conflict with at least this chance, sooner"
    )


def add_columns(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("columns, by name or by position from 1")
    group.add_argument("--columns", metavar="A,B,...", help="what is measured; FIRST..LAST is a range")
    for name, text in {
        "id": "names the items (default: the row's number)",
        "by": "items conflict only if they have the same value; A,B names several columns",
        "one-of": "items with the same value always conflict",
        "time": "the times for --within (default: time); DATE,CLOCK joins two columns",
        "radius": "adds each item's own radius to --km or --distance",
    }.items():
        group.add_argument(f"--{name}", metavar="COLUMN", help=text)


def add_thin(parser: ArgumentParser) -> None:
    describe(parser, "FILE... MEASURE", _EXAMPLES)
    formats = "CSV, TSV, JSON, Parquet, xlsx, GeoJSON, GeoPackage, shp, GPX, FPS, npy, zip or a folder"
    parser.add_argument("files", metavar="FILE", nargs="*", help=formats)
    add_conflicts(parser)
    add_columns(parser)
    group = parser.add_argument_group("which items to keep")
    exactly = "keep exactly so many, far apart; the measure is then a floor, such as --km 0"
    group.add_argument("--count", type=int, metavar="N", help=exactly)
    ways = "most (the default), first, best (by the column score), steady, or all that match no obstacle"
    group.add_argument("--keep", choices=["most", "first", "best", "steady", "all"], metavar="WAY", help=ways)
    for name, text in {
        "weights": "keep the greatest total weight",
        "tie-break": "among the largest sets, take the best total; add :high or :low",
        "order": "keep the best first; add :high or :low",
    }.items():
        group.add_argument(f"--{name}", metavar="COLUMN", help=text)
    group.add_argument(
        "--avoid", metavar="FILE", action="append", help="keep nothing that conflicts with these rows"
    )
    holds = "a text holds this share of a row of --avoid (0.6 beside --jaccard)"
    group.add_argument("--contains", type=float, metavar="S", help=holds)
    whole = "compare texts with --avoid only as wholes"
    group.add_argument("--no-contains", dest="contains", action="store_false", default=None, help=whole)
    group.add_argument("--avoid-columns", metavar="A,B", help="what is measured in the files of --avoid")
    missing = "pass on rows with nothing to measure, or drop them; without --count and --avoid, they pass"
    group.add_argument("--missing", choices=["keep", "drop"], help=missing)
    add_seconds(group)
    group = results = parser.add_argument_group("results")
    group.add_argument("--output", metavar="FILE", help="write the kept rows here, in the format of its name")
    group.add_argument(
        "--drop", metavar="FILE", help="write each dropped item, the nearest kept one and how near"
    )
    group.add_argument("--plot", type=picture, metavar="FILE", help="draw what is kept and dropped")
    group.add_argument("--json", action="store_true", help="write one JSON object instead of the rows")
    group = parser.add_argument_group("items that keep coming")
    add_state(group, results)
    group.add_argument("--remove", metavar="LIST", action="append", help="take these ids out")
    group.add_argument("--only-new", action="store_true", help="write only the kept rows of this run's files")
    group = parser.add_argument_group("on a Dask cluster (--jaccard, --contains and --cosine)")
    either = group.add_mutually_exclusive_group()
    either.add_argument(
        "--workers", type=int, metavar="N", help="start so many here; --output is then a folder"
    )
    either.add_argument("--scheduler", metavar="ADDRESS", help="use the workers of this scheduler")
    group = parser.add_argument_group("reading files")
    tests = "a row is an item only if it passes: 'year>=2000', 'status==present'"
    group.add_argument("--where", metavar="TEST", action="append", help=tests)
    add_dates(group)
    add_text(group)
