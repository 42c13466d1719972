"""A module for each format. A file's own marks say which it has, or else its name."""

import re
from collections.abc import Iterator
from importlib import import_module
from threading import Event

from ..._support.types import FilePath
from ..._support.words import counted
from ..._tables.source import Source
from ..._tables.text.layout import is_position
from .. import FORMATS
from ..lists import ids_beside
from ..reader import Reader
from ..sheets import SheetSource
from ..tools import SPACED_SUFFIXES, tool_of_name
from ..updates import Updates

_SIGNATURES = {
    "mtx": rb"\s*+%%?\s*+MatrixMarket",
    "graphml": rb"\s*+<(\?xml|graphml|!|html|gexf)",
    "dimacs": rb"(\s*+(c\b|[%#]).*+\n)*+\s*+p[ \t]++[a-z]\S*+[ \t]++\d++[ \t]++\d++[ \t]*+\n",
    "pajek": rb"(\s*+[%#].*+\n)*+\s*+\*(vertices|network)\b",
    "gml": rb"(\s*+(#|Creator\b|Version\b).*+\n)*+\s*+graph\s*+\[",
}
_FOREIGN = {
    "JSON, but no table of objects": rb"\s*+(\[\s*+[\[{]|\{\s*+\")",
    "a Graphviz file": rb"\s*+(strict\s++)?(di)?graph\b[^\n{]*+\s*+\{",
    "a UCINET DL file": rb"(?i)\s*+dl[\s,]++(n|format)\s*+=",
    "a GDF file": rb"\s*+nodedef>",
    "a Netdraw VNA file": rb"(?i)\s*+\*node data",
    "a LEDA file": rb"\s*+LEDA\.GRAPH",
    "a Git LFS pointer, not the file itself": rb"version https://git-lfs",
}
_SUFFIXES = {".graph": "metis", ".metis": "metis", ".mtx": "mtx", ".graphml": "graphml", ".gml": "gml"}
_LISTS = {".fam": "samples", ".psam": "samples", ".bim": "variants", ".pvar": "variants"}


def _format_of(source: Source) -> str:
    for name, signature in _SIGNATURES.items():
        if re.match(signature, source.head, re.IGNORECASE):
            return name
    for kind, signature in _FOREIGN.items():
        if re.match(signature, source.head):
            raise source.error(f"this is {kind}; the formats that can be read are {', '.join(FORMATS)}")
    if isinstance(source, SheetSource) and set(source.sheet.names) & {"nodes", "links", "edges"} > {"nodes"}:
        raise source.error("this is JSON with lists of nodes and links; save the links alone, as a table")
    if source.suffix in _LISTS:
        raise source.error(f"this is a list of {_LISTS[source.suffix]}, not of pairs; it is for `nodes=`")
    tool = tool_of_name(source.unpacked_name)
    if tool and tool.is_matrix and ids_beside(source):
        return "matrix"
    return _SUFFIXES.get(source.suffix, "edgelist")


def _check_empty(source: Source, reader: Reader) -> None:
    """Doubt an empty file that should at least have a header. A replayed pipe may have no rows yet."""
    options = reader.options
    is_named = any(not is_position(condition.column or "") for condition in options.conditions)
    if (is_named or source.suffix in SPACED_SUFFIXES) and not (options.replaying and source.is_pipe):
        source.doubt(
            "the file is empty and lacks even a header, as when the program that wrote it has failed"
        )


def updates_in(path: FilePath, reader: Reader, stop: Event | None = None) -> Iterator[Updates]:
    """Read a file or a folder. With `stop`, a pipe is live, as for `Source`."""
    for source in reader.sources(path, stop):
        for updates in _read(source, reader):
            yield updates._replace(placed=source.placed)


def _read(source: Source, reader: Reader) -> Iterator[Updates]:
    options = reader.options
    if not source.head:
        _check_empty(source, reader)
        options.say(f"{source.name}: the file is empty")
    name = options.format or _format_of(source)
    module = FORMATS[name]
    if module != "pairs":
        if options.columns or (module != "matrix" and (options.conditions or options.family_ids)):
            raise source.error(f"columns and cutoffs apply to tables, but the format of this file is {name}")
        if options.times == "needed":
            raise source.error(f"a window needs times, which the {name} format does not have")
    rows = 0
    for updates in import_module(f".{module}", __package__).read(source, reader):
        rows += 0 if updates.lines is None else len(updates.lines)
        yield updates
    if module not in ("pairs", "matrix"):  # those have more to say
        options.say(f"{source.name}: {name}, {counted(rows, 'pair')}")
