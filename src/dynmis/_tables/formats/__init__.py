"""The formats of tables. Each has a line in FORMATS, and a module that is imported when it is needed.

A module has these functions:

read(origin) -> Sheet, or read(source) for a format that is read as a stream
check(path, kind, dialects), which raises InputError before the work if such rows cannot be written
write(path, kind, chosen, warn)
cells_of(dialect, text) -> list, which splits a row, for a format whose rows are kept as text
"""

import re
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from ..source import JSON_START

_MARKED = 4096  # bytes that are searched for a signature, since comments may come before the root of GPX


class Format(NamedTuple):
    module: str
    suffixes: tuple[str, ...]
    signature: bytes | None  # a pattern for its first bytes
    is_streamed: bool = False  # then it may be compressed or piped; otherwise it must be a plain file
    is_arrow: bool = False  # then its rows are kept as Arrow tables; otherwise as text


FORMATS = {
    "parquet": Format("parquet", (".parquet", ".pq", ".parq", ".geoparquet"), rb"PAR1.*\0", is_arrow=True),
    "gpkg": Format("gis", (".gpkg",), rb"SQLite format 3\0", is_arrow=True),
    "shp": Format("gis", (".shp",), rb"\0\0\x27\x0a", is_arrow=True),
    "gpx": Format("gpx", (".gpx",), rb"(\xef\xbb\xbf)?\s*(<[?!].*)?<gpx\b", is_arrow=True),
    "xlsx": Format("excel", (".xlsx",), None),  # a zip archive, which is known by its members
    "npy": Format("npy", (".npy",), rb"\x93NUMPY", is_streamed=True),
    "json": Format("json_rows", (".json",), JSON_START.pattern, is_streamed=True),
    "jsonl": Format("json_rows", (".jsonl", ".ndjson"), None, is_streamed=True),
    "geojson": Format("json_rows", (".geojson",), None, is_streamed=True),
    "fps": Format("fps", (".fps",), rb"#FPS1", is_streamed=True),
    "text": Format("delimited", (".csv", ".tsv", ".tab", ".txt"), None, is_streamed=True),
}
KINDS = {suffix: kind for kind, entry in FORMATS.items() for suffix in entry.suffixes}
# The suffixes of formats that are neither read nor written.
OTHERS = re.compile(
    r"\.(zip|tar|tgz|xls[mb]?|ods|feather|arrow|orc|avro|npz|pkl|pickle|h5|km[lz]|gml|fgb|xml|html|sqlite|db|rds)"
)


def module_of(kind: str) -> Any:
    return import_module(f".{FORMATS[kind].module}", __name__)


def kind_by_signature(start: bytes, is_streamed: bool) -> str | None:
    for kind, entry in FORMATS.items():
        is_candidate = entry.is_streamed == is_streamed
        if is_candidate and entry.signature and re.match(entry.signature, start, re.DOTALL):
            return kind
    return None


def kind_of(path: str) -> str | None:
    """Return the format of a file that cannot be read as a stream, "zip" for any archive, or None."""
    if path == "-" or not Path(path).is_file():
        return None
    with Path(path).open("rb") as file:
        start = file.read(_MARKED)
    return "zip" if start.startswith(b"PK\x03\x04") else kind_by_signature(start, is_streamed=False)
