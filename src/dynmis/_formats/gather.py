"""Takes files as one graph."""

from collections.abc import Sequence
from os import PathLike
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .detect import batches
from .request import DELETE, INSERT, MENTION, Request
from .source import Source


class Gathered(NamedTuple):
    vertices: NDArray[np.intp]  # codes in the request's `names`, ascending
    edges: NDArray[np.int32]  # (m, 2), distinct and without loops
    loops: int


def edge_keys(pairs: NDArray[np.int32]) -> NDArray[np.int64]:
    """One number for each pair, whichever way round it is."""
    u, v = pairs.T
    keys: NDArray[np.int64] = np.minimum(u, v).astype(np.int64) << 32 | np.maximum(u, v)
    return keys


def distinct_edges(keys: NDArray[np.int64]) -> NDArray[np.int32]:
    """The pairs behind these keys, sorted, each once."""
    keys = np.sort(keys)
    keys = keys[np.diff(keys, prepend=-1) != 0]
    return np.column_stack([(keys >> 32).astype(np.int32), keys.astype(np.int32)])


def _final(keys: NDArray[np.int64], asks: NDArray[np.uint8]) -> NDArray[np.int64]:
    """The edges that a stream ends with."""
    if not (asks == DELETE).any():
        return keys
    distinct, last = np.unique(keys[::-1], return_index=True)
    return distinct.compress(asks[::-1][last] == INSERT)


def gather(
    paths: Sequence[str | PathLike[str]], request: Request, earlier: NDArray[np.int32] | None = None
) -> Gathered:
    """A stream can delete the edges of the files before it, and `earlier` ones."""
    keys = [np.empty(0, np.int64) if earlier is None else edge_keys(earlier)]
    asks, named, loops = [np.full(len(keys[0]), INSERT, np.uint8)], np.zeros(0, bool), 0
    request.several = len(paths) > 1
    for path in paths:
        with Source(path, request.note) as source:
            for batch in batches(source, request):
                if len(named) < len(request.names.labels):
                    named = np.r_[named, np.zeros(len(request.names.labels), bool)]
                named[batch.pairs[batch.asks != DELETE]] = True
                loop = batch.pairs[:, 0] == batch.pairs[:, 1]
                loops += int(np.count_nonzero(loop & (batch.asks == INSERT)))
                keep = ~loop & (batch.asks != MENTION)
                keys.append(edge_keys(batch.pairs[keep]))
                asks.append(batch.asks[keep])
    request.note_lookalikes()
    edges = distinct_edges(_final(np.concatenate(keys), np.concatenate(asks)))
    return Gathered(np.flatnonzero(named), edges, loops)
