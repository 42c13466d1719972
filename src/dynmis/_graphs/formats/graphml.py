"""GraphML. A vertex is named by its id.

This uses expat directly, since networkx fails on attribute data that we have no use for, skips all but the
first graph, and cannot refuse entities.
"""

from collections.abc import Iterator
from xml.parsers import expat

import numpy as np

from ..._support.words import shown
from ..._tables.source import Source
from ..reader import Reader
from ..updates import Updates

MAX_DEPTH = 1000  # of elements, which is far more than a real file has


class _Handler:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.parser = expat.ParserCreate("utf-8", " ")
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        self.parser.EntityDeclHandler = self.refuse_entity
        self.open: list[str] = []
        self.graphs = 0
        self.nodes: list[str] = []
        self.ends: list[str] = []
        self.lines: list[int] = []

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag, line = name.rpartition(" ")[2], self.parser.CurrentLineNumber
        if not self.open and tag != "graphml":
            raise self.source.error(f"this XML file holds {shown(tag)}, not GraphML", line)
        if len(self.open) == MAX_DEPTH:
            raise self.source.error(f"elements are nested more than {MAX_DEPTH} deep", line)
        if tag == "graph" and len(self.open) == 1:
            self.graphs += 1
            if self.graphs == 2:
                self.source.doubt(
                    "a second graph starts here, whose ids may mean other vertices; split the file", line
                )
        if self.open[-1:] == ["graph"]:
            if tag == "hyperedge":
                raise self.source.error("hyperedges cannot be read", line)
            if tag == "node":
                self.nodes.append(self.attribute(attributes, tag, "id"))
            elif tag == "edge":
                self.ends += [self.attribute(attributes, tag, side) for side in ("source", "target")]
                self.lines.append(line)
        self.open.append(tag)

    def end(self, name: str) -> None:
        self.open.pop()

    def attribute(self, attributes: dict[str, str], tag: str, name: str) -> str:
        if not attributes.get(name):
            raise self.source.error(f"the {tag} has no {name}", self.parser.CurrentLineNumber)
        return attributes[name]

    def refuse_entity(self, *declaration: object) -> None:
        raise self.source.error(
            "XML entities are refused, since they can expand without bound", self.parser.CurrentLineNumber
        )

    def feed(self, chunk: bytes, last: bool) -> None:
        try:
            self.parser.Parse(chunk, last)
        except expat.ExpatError as error:
            raise self.source.error(
                f"this is not valid XML: {expat.ErrorString(error.code)}", error.lineno
            ) from None


def read(source: Source, reader: Reader) -> Iterator[Updates]:
    if not source.head.strip():
        return
    handler = _Handler(source)
    for chunk in source:
        handler.feed(chunk, False)
    handler.feed(b"", True)
    yield Updates.of_vertices(reader.names.codes(handler.nodes))
    yield Updates.of_edges(reader.names.codes(handler.ends).reshape(-1, 2), np.array(handler.lines, np.int64))
