"""Pajek: `*Vertices n`, then pairs (`*Edges`, `*Arcs`) or lists (`*Edgeslist`, `*Arcslist`)."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..._tables.source import Source
from ..reader import Reader
from ..updates import Updates
from .numbered import Lines, Places, chunks

_PAIRS, _LISTS = ("*edges", "*arcs"), ("*edgeslist", "*arcslist")


def _edges(lines: Lines, rows: Places, section: str, codes: NDArray[np.int32]) -> Iterator[Updates]:
    if section == "*vertices":
        lines.require(rows, lines.tags[rows] == 0, "expected a vertex's number")
        lines.vertices(rows, lines.values[lines.starts[rows]], len(codes))
        return
    lines.require(
        rows, (lines.tags[rows] == 0) & (section in _PAIRS + _LISTS), "expected a section or an edge"
    )
    if section in _PAIRS:
        yield Updates.of_edges(codes[lines.pairs(rows, len(codes))], lines.first + rows)
    else:
        heads = lines.vertices(rows, lines.values[lines.starts[rows]], len(codes))
        owners, neighbors = lines.lists(rows, 1, 1, len(codes))
        yield Updates.of_edges(codes[np.column_stack([heads[owners], neighbors])], lines.first + rows[owners])


def read(source: Source, reader: Reader) -> Iterator[Updates]:
    section, codes, declared = "", np.empty(0, np.int32), False
    for lines in chunks(source):
        filled = lines.filled(b"%#")
        for rows in np.split(filled, np.flatnonzero(lines.tags[filled] == ord("*"))):
            if len(rows) and lines.tags[rows[0]] == ord("*"):
                section = lines.text(rows[0]).split()[0].lower()
                if section == "*vertices" and not declared:
                    n = lines.whole_numbers(rows[0], 1, 1, 2, "`*Vertices n`")[0]
                    codes, declared = reader.declare(source, 1, n, lines.first + rows[0]), True
                    yield Updates.of_vertices(codes)
                elif section in ("*matrix", "*partition", "*vector"):
                    raise lines.error(
                        rows[0], f"Pajek's {section.title()} cannot be read; save the network with *Edges"
                    )
                elif section not in (_PAIRS + _LISTS if declared else ("*network",)):
                    raise lines.error(rows[0], "expected one *Vertices, then *Edges, *Arcs or their lists")
                rows = rows[1:]
            if len(rows):
                yield from _edges(lines, rows, section, codes)
