"""METIS: `n m [format [constraints]]`, then line i lists the neighbours of vertex i. It may be blank."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._tables.source import Source
from ..reader import Reader, check_declared
from ..updates import Updates
from .numbered import Lines, chunks

_MOST_CONSTRAINTS = 1000  # weights of one vertex; real files have a few
_ADVICE = "if this is not a METIS file, give `format='edgelist'`"


class _Header(NamedTuple):
    n: int
    m: int
    weight: int | None  # where in a line the vertex's weight is
    skip: int  # numbers before the neighbours
    step: int  # 2 if each neighbour has an edge weight after it


def _header(lines: Lines, row: int) -> _Header:
    n, m, *rest = lines.whole_numbers(row, 0, 2, 4, f"the numbers of vertices and edges ({_ADVICE})")
    code = f"{rest[0] if rest else 0:03}"
    constraints = max(rest[1], 1) if rest[1:] else 1
    if len(code) > 3 or code.strip("01") or constraints > _MOST_CONSTRAINTS:
        raise lines.error(row, f"the format code must be up to three digits 0 or 1 ({_ADVICE})")
    check_declared(lines.source, n, lines.first + row)
    sized, weighted, edge_weights = map(int, code)
    return _Header(n, m, sized if weighted else None, sized + weighted * constraints, 1 + edge_weights)


def read(source: Source, reader: Reader) -> Iterator[Updates]:
    header, vertex = None, 0
    parts, weights = [], []  # nothing is yielded until the counts have shown that this is METIS
    for lines in chunks(source):
        rows = np.flatnonzero(~lines.tagged(b"%#"))
        if header is None:
            if not len(filled := lines.filled(b"%#")):
                continue
            header, rows = _header(lines, filled[0]), rows[rows > filled[0]]
        lines.require(rows, lines.tags[rows] == 0, "expected numbers")
        rows, spare = rows[: header.n - vertex], rows[header.n - vertex :]
        lines.require(
            spare, lines.counts[spare] == 0, f"there are more rows than the {header.n} vertices ({_ADVICE})"
        )
        listed = lines.counts[rows] - header.skip
        lines.require(rows, (listed >= 0) & (listed % header.step == 0), "a weight is missing")
        owners, neighbors = lines.lists(rows, header.skip, header.step, header.n)
        parts.append(
            (np.column_stack([vertex + owners.astype(np.int32), neighbors]), lines.first + rows[owners])
        )
        if header.weight is not None:
            weights.append(lines.values[lines.starts[rows] + header.weight])
            lines.require(rows, np.isfinite(weights[-1]), "a weight must be a number")
        vertex += len(rows)
    if header is None:
        return
    ends = np.concatenate([pairs for pairs, _ in parts])
    _check(source, header, vertex, ends)
    codes = reader.declare(source, 1, header.n, 1)
    if weights:
        reader.weights.update(
            zip(map(str, range(1, vertex + 1)), np.concatenate(weights).tolist(), strict=True)
        )
    yield Updates.of_vertices(codes)
    for pairs, numbers in parts:
        once = pairs[:, 0] <= pairs[:, 1]
        yield Updates.of_edges(codes[pairs[once]], numbers[once])


def _check(source: Source, header: _Header, rows: int, ends: NDArray[np.int32]) -> None:
    """Check the rows against the header. Editors drop blank lines at the end, so those may be missing."""
    u, v = ends.astype(np.int64).T
    found = int(np.count_nonzero(u <= v))
    if rows < header.n and (header.skip or len(ends) != 2 * header.m):
        raise source.error(f"there are {rows:,} rows for {header.n:,} vertices; is it cut off? Or, {_ADVICE}")
    forward, backward = np.sort(u << 32 | v), np.sort(v << 32 | u)
    one_sided = [] if np.array_equal(forward, backward) else np.setdiff1d(forward, backward).tolist()
    if one_sided:
        a, b = divmod(one_sided[0], 1 << 32)
        raise source.error(f"vertex {a + 1} lists {b + 1}, but {b + 1} does not list {a + 1}; {_ADVICE}")
    if header.m not in (found, len(ends), len(ends) // 2):
        raise source.error(f"the header promises {header.m:,} edges, but there are {found:,}; {_ADVICE}")
