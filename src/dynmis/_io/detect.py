"""Tells a file's format by its content, or failing that by its name, and reads it."""

import re
from collections.abc import Iterator, Sequence
from importlib import import_module

from . import FORMATS
from .request import Batch, Request
from .source import InputError, Source, shown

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
    "a Git LFS pointer, not the file itself": rb"version https://git-lfs",
}
_SUFFIXES = {".graph": "metis", ".metis": "metis", ".mtx": "mtx", ".graphml": "graphml", ".gml": "gml"}
_ALIASES = {"matrixmarket": "mtx", "edges": "edgelist", "seq": "stream", "net": "pajek"}


def checked_format(name: str | None) -> str | None:
    if name is None or name == "auto":
        return None
    known = _ALIASES.get(str(name).lower(), str(name).lower())
    if known not in FORMATS:
        raise InputError(f"the format must be one of {', '.join(FORMATS)}, not {shown(str(name))}")
    return known


def checked_columns(columns: str | Sequence[str | int] | None) -> list[str] | None:
    if columns is None:
        return None
    names = [str(name).strip() for name in (columns.split(",") if isinstance(columns, str) else columns)]
    if len(names) not in (2, 3) or not all(names) or "0" in names:
        raise InputError(f"columns must be U,V or U,V,TIME, as names or positions from 1, not {columns!r}")
    return names


def _format_of(source: Source) -> str:
    for name, signature in _SIGNATURES.items():
        if re.match(signature, source.head, re.IGNORECASE):
            return name
    for kind, signature in _FOREIGN.items():
        if re.match(signature, source.head):
            raise source.error(f"this is {kind}; the formats that can be read are {', '.join(FORMATS)}")
    if source.suffix in (".fam", ".psam"):
        raise source.error("this is a list of samples, not of pairs; it goes after --nodes")
    return _SUFFIXES.get(source.suffix, "edgelist")


def batches(source: Source, request: Request) -> Iterator[Batch]:
    if not source.head:
        request.announce(f"{source.name}: the file is empty")
    name = request.format or _format_of(source)
    if FORMATS[name] != "table":
        if request.columns or request.cutoff or request.families.in_labels:
            raise source.error(f"columns and cutoffs apply to tables, but the format of this file is {name}")
        if request.times == "needed":
            raise source.error(f"a window needs times, which the {name} format does not have")
    yield from import_module(f".{FORMATS[name]}", __package__).read(source, request)
