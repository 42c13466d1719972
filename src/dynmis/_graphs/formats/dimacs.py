"""DIMACS and PACE: `c` comments, `p kind n m`, edges `e u v`, `a u v` or `u v`, and weights `n v w`."""

from collections.abc import Iterator

import numpy as np

from ..._tables.source import Source
from ..reader import Reader
from ..updates import Updates
from .numbered import check_count, chunks


def read(source: Source, reader: Reader) -> Iterator[Updates]:
    codes, m, found = None, 0, 0
    has_weights = True  # in a problem of flow, a line `n` marks a source or a sink instead
    for lines in chunks(source):
        rows = lines.filled(b"c%#dvx")  # the last three give a geometry and parameters
        if codes is None:
            if not len(rows):
                continue
            words = lines.text(rows[0]).split()
            if words[0] != "p" or words[1:2] in (["cnf"], ["wcnf"], ["hs"]):
                raise lines.error(rows[0], "expected the line `p edge n m` of a graph")
            has_weights = words[1:2] not in (["max"], ["min"], ["asn"])
            n, m = lines.whole_numbers(rows[0], 2, 2, 2, "`p edge n m`")
            codes, rows = reader.declare(source, 1, n, lines.first + rows[0]), rows[1:]
            yield Updates.of_vertices(codes)
        lines.require(rows, lines.tagged(b"\0ean")[rows], "expected an edge")
        weighted, rows = rows[lines.tags[rows] == ord("n")], rows[lines.tags[rows] != ord("n")]
        if not has_weights:
            weighted = weighted[:0]
        lines.require(weighted, lines.counts[weighted] == 2, "expected `n vertex weight`")
        vertices = lines.vertices(weighted, lines.values[lines.starts[weighted]], len(codes)) + 1
        weights = lines.values[lines.starts[weighted] + 1]
        lines.require(weighted, np.isfinite(weights), "a weight must be a number")
        reader.weights.update(zip(map(str, vertices.tolist()), weights.tolist(), strict=True))
        most = 2 + (lines.tags[rows] > 0) * (1 if has_weights else 3)
        lines.require(rows, lines.counts[rows] <= most, "an edge has only two vertices")
        found += len(rows)
        yield Updates.of_edges(codes[lines.pairs(rows, len(codes))], lines.first + rows)
    if m == 2 * found > 0:
        source.note(
            f"the header promises {m:,} edges and there are {found:,}, so it seems to count each twice"
        )
    else:
        check_count(source, m, found, "edges")
