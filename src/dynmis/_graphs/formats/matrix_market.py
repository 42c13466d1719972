"""MatrixMarket: a banner, `rows columns entries`, then `i j [value]` for each entry."""

import re
from collections.abc import Iterator

import numpy as np

from ..._support.words import counted
from ..._tables.source import Source
from ..reader import Reader
from ..updates import INSERT, MENTION, Updates
from .numbered import check_count, chunks

_SIZE_IN_COMMENT = re.compile(r"%\s*([0-9]{1,20})\s+\1\s+([0-9]{1,20})")


def read(source: Source, reader: Reader) -> Iterator[Updates]:
    banner = source.head[:200].lstrip().partition(b"\n")[0].lower()
    if b"matrixmarket" in banner and b"coordinate" not in banner:
        raise source.error("only sparse matrices (the coordinate format) can be read as graphs", 1)
    codes, promised, found, zeros = None, 0, 0, 0
    for lines in chunks(source):
        rows = lines.filled(b"%#")
        if codes is None:
            if not len(rows):
                continue
            first = rows[0]
            may_lack_size = lines.counts[first] == 2 and first > 0
            if may_lack_size and (size := _SIZE_IN_COMMENT.fullmatch(lines.text(first - 1))):
                line = lines.first + first - 1
                source.note("the size line is missing, so this comment is taken for it", line)
                n, promised = int(size[1]), int(size[2])
            else:
                n, columns, promised = lines.whole_numbers(
                    first, 0, 3, 3, "the size line `rows columns entries`"
                )
                if n != columns:
                    raise lines.error(first, "the matrix of a graph must be square")
                rows = rows[1:]
            codes = reader.declare(source, 1, n, lines.first + first)
            yield Updates.of_vertices(codes)
        lines.require(rows, (lines.tags[rows] == 0) & (lines.counts[rows] <= 4), "expected an entry")
        pairs = codes[lines.pairs(rows, len(codes))]
        start, count = lines.starts[rows], lines.counts[rows]
        values = lines.values[np.column_stack([start + np.minimum(2, count - 1), start + count - 1])]
        zero = (count > 2) & (values == 0).all(axis=1)
        found, zeros = found + len(rows), zeros + int(zero.sum())
        yield Updates(pairs, np.where(zero, MENTION, INSERT).astype(np.uint8), lines.first + rows)
    if codes is None and banner:
        raise source.error("the size line `rows columns entries` is missing")
    check_count(source, promised, found, "entries")
    if zeros:
        source.note(f"{counted(zeros, 'entry', 'entries')} with the value 0 not taken as edges")
