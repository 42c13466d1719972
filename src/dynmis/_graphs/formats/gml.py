"""GML. A vertex is named by its id.

networkx refuses what igraph and Gephi write, such as `Inf` and repeated edges, and only ids matter here.
"""

import re
from collections.abc import Iterator
from html import unescape

import numpy as np

from ..._support.words import shown
from ..._tables.source import Source
from ..reader import Reader
from ..updates import Updates

MAX_DEPTH = 1000  # of brackets, which is far more than a real file has
_TOKEN = re.compile(r'\s*+(?:#.*+\s*+)*+(?:(\])|([A-Za-z_][\w.-]*+)\s*+(\[|"[^"]*+"|[^\s\[\]"]++)|(\S))')
_NEEDED = {"node": ("id",), "edge": ("source", "target")}


def _id(value: str) -> str:
    if value.startswith('"'):
        return unescape(value[1:-1])
    return str(int(value)) if re.fullmatch(r"[+-]?[0-9]{1,99}", value) else value


def _items(source: Source, text: str) -> Iterator[tuple[str, list[str], int]]:
    """Give each node and edge of the graph, with its ids and its line."""
    path: list[str] = []
    values: dict[str, str] = {}
    line, graphs, position = 1, 0, 0
    while token := _TOKEN.match(text, position):
        closing, key, value, stray = token.groups()
        line += text.count("\n", position, token.end())
        position = token.end()
        if stray or (closing and not path):
            raise source.error(f"this is not valid GML: {shown(stray or closing)} is out of place", line)
        if value == "[":
            path.append(key)
            graphs += path == ["graph"]
            if graphs > 1 or len(path) > MAX_DEPTH:
                raise source.error(
                    "there is a second graph" if graphs > 1 else "the brackets are nested too deeply", line
                )
        elif key:
            if len(path) == 2:
                values[key] = value
        else:
            kind = path.pop()
            if path == ["graph"] and kind in _NEEDED:
                if not all(name in values for name in _NEEDED[kind]):
                    raise source.error(
                        f"this is not valid GML: the {kind} needs {' and '.join(_NEEDED[kind])}", line
                    )
                yield kind, [_id(values[name]) for name in _NEEDED[kind]], line
            if len(path) == 1:
                values = {}
    if path or (text.strip() and not graphs):
        raise source.error("this is not valid GML: there is no whole graph; is the file cut off?")


def read(source: Source, reader: Reader) -> Iterator[Updates]:
    nodes: dict[str, None] = {}
    ends: list[str] = []
    lines: list[int] = []
    for kind, ids, line in _items(source, b"".join(source).decode()):
        if kind == "edge":
            ends += ids
            lines.append(line)
        elif ids[0] in nodes:
            raise source.error(f"this is not valid GML: two nodes have the id {shown(ids[0])}", line)
        else:
            nodes[ids[0]] = None
    for i, end in enumerate(ends):
        if end not in nodes:
            raise source.error(f"this is not valid GML: no node has the id {shown(end)}", lines[i // 2])
    yield Updates.of_vertices(reader.names.codes(list(nodes)))
    yield Updates.of_edges(reader.names.codes(ends).reshape(-1, 2), np.array(lines, np.int64))
