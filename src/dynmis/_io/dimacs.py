"""DIMACS and PACE: `c` comments, `p kind n m`, edges `e u v`, `a u v` or `u v`, and weights `n v w`."""

from collections.abc import Iterator

import numpy as np

from .numbered import check_count, chunks
from .request import Batch, Request
from .source import Source


def read(source: Source, request: Request) -> Iterator[Batch]:
    codes, m, found = None, 0, 0
    for lines in chunks(source):
        rows = lines.filled(b"c%#")
        if codes is None:
            if not len(rows):
                continue
            words = lines.text(rows[0]).split()
            if words[0] != "p" or words[1:2] in (["cnf"], ["wcnf"], ["hs"]):
                raise lines.error(rows[0], "expected the line `p edge n m` of a graph")
            n, m = lines.whole_numbers(rows[0], 2, 2, 2, "`p edge n m`")
            codes, rows = request.declare(source, 1, n, lines.first + rows[0]), rows[1:]
            yield Batch.of_vertices(codes)
        lines.require(rows, lines.tagged(b"\0ean")[rows], "expected an edge")
        weighted, rows = rows[lines.tags[rows] == ord("n")], rows[lines.tags[rows] != ord("n")]
        lines.require(weighted, lines.counts[weighted] == 2, "expected `n vertex weight`")
        vertices = lines.vertices(weighted, lines.values[lines.starts[weighted]], len(codes)) + 1
        weights = lines.values[lines.starts[weighted] + 1]
        lines.require(weighted, np.isfinite(weights), "a weight must be a number")
        request.weights.update(zip(map(str, vertices.tolist()), weights.tolist(), strict=True))
        lines.require(rows, lines.counts[rows] <= 2 + (lines.tags[rows] > 0), "an edge has only two vertices")
        found += len(rows)
        yield Batch.of_edges(codes[lines.pairs(rows, len(codes))], lines.first + rows)
    if m == 2 * found > 0:
        source.note(
            f"the header promises {m:,} edges and there are {found:,}, so it seems to count each twice"
        )
    else:
        check_count(source, m, found, "edges")
