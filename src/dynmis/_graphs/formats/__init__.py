"""A module for each format. A file's own marks say which it has, or else its name."""

import re
from collections.abc import Iterator
from importlib import import_module

from ..._support.words import counted
from ..._tables.source import Source
from .. import FORMATS
from ..lists import ids_beside
from ..reader import Reader
from ..tools import tool_of_name
from ..updates import Updates

_SIGNATURES = {
    "mtx": rb"\s*+%%?\s*+MatrixMarket",
    "graphml": rb"\s*+<(\?xml|graphml|!|html|gexf)",
    "dimacs": rb"(\s*+(c\b|[%#]).*+\n)*+\s*+p[ \t]++[a-z]\S*+[ \t]++\d++[ \t]++\d++[ \t]*+\n",
    "pajek": rb"(\s*+[%#].*+\n)*+\s*+\*(vertices|network)\b",
    "gml": rb"(\s*+(#|Creator\b|Version\b).*+\n)*+\s*+graph\s*+\[",
}
_FOREIGN = {
    "JSON": rb"\s*+(\[\s*+[\[{]|\{\s*+\")",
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
    if source.suffix in _LISTS:
        raise source.error(f"this is a list of {_LISTS[source.suffix]}, not of pairs; it is for `nodes=`")
    tool = tool_of_name(source.unpacked_name)
    if tool and tool.is_matrix and ids_beside(source):
        return "matrix"
    return _SUFFIXES.get(source.suffix, "edgelist")


def updates_in(source: Source, reader: Reader) -> Iterator[Updates]:
    options = reader.options
    if not source.head:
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
