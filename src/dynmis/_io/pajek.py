"""Pajek: `*Vertices n`, then pairs (`*Edges`, `*Arcs`) or lists (`*Edgeslist`, `*Arcslist`)."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .numbered import Lines, Rows, chunks
from .request import Batch, Request
from .source import Source

_PAIRS, _LISTS = ("*edges", "*arcs"), ("*edgeslist", "*arcslist")


def _edges(lines: Lines, rows: Rows, section: str, codes: NDArray[np.int32]) -> Iterator[Batch]:
    if section == "*vertices":
        lines.require(rows, lines.tags[rows] == 0, "expected a vertex's number")
        lines.vertices(rows, lines.values[lines.starts[rows]], len(codes))
        return
    lines.require(
        rows, (lines.tags[rows] == 0) & (section in _PAIRS + _LISTS), "expected a section or an edge"
    )
    if section in _PAIRS:
        yield Batch.of_edges(codes[lines.pairs(rows, len(codes))], lines.first + rows)
    else:
        heads = lines.vertices(rows, lines.values[lines.starts[rows]], len(codes))
        owners, neighbors = lines.lists(rows, 1, 1, len(codes))
        yield Batch.of_edges(codes[np.column_stack([heads[owners], neighbors])], lines.first + rows[owners])


def read(source: Source, request: Request) -> Iterator[Batch]:
    section, codes, declared = "", np.empty(0, np.int32), False
    for lines in chunks(source):
        filled = lines.filled(b"%#")
        for rows in np.split(filled, np.flatnonzero(lines.tags[filled] == ord("*"))):
            if len(rows) and lines.tags[rows[0]] == ord("*"):
                section = lines.text(rows[0]).split()[0].lower()
                if section == "*vertices" and not declared:
                    n = lines.whole_numbers(rows[0], 1, 1, 2, "`*Vertices n`")[0]
                    codes, declared = request.declare(source, 1, n, lines.first + rows[0]), True
                    yield Batch.of_vertices(codes)
                elif section not in (_PAIRS + _LISTS if declared else ("*network",)):
                    raise lines.error(rows[0], "expected one *Vertices, then *Edges, *Arcs or their lists")
                rows = rows[1:]
            if len(rows):
                yield from _edges(lines, rows, section, codes)
