"""Takes files as one graph."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._solver.graph import distinct_edges, edge_keys
from .._support.types import FilePath
from .formats import updates_in
from .reader import Reader
from .updates import DELETE, INSERT, MENTION

_ROOM = 1 << 22  # rows that may gather, beyond twice the edges, before the ledger nets them out


class Gathered(NamedTuple):
    vertices: NDArray[np.intp]  # codes in the reader's `names`, ascending
    edges: NDArray[np.int32]  # (m, 2), distinct and without loops
    loops: int
    measured: NDArray[np.int32]  # if the options ask for closeness: the pairs that have one, nearest last


class _Ledger:
    """Insertions and deletions, netted out now and then so that memory follows the edges, not the rows."""

    def __init__(self, keys: NDArray[np.int64]) -> None:
        self._open_with(keys)

    def _open_with(self, keys: NDArray[np.int64]) -> None:
        self._keys, self._asks = [keys], [np.full(len(keys), INSERT, np.uint8)]
        self._room = 2 * len(keys) + _ROOM

    def add(self, keys: NDArray[np.int64], asks: NDArray[np.uint8]) -> None:
        self._keys.append(keys)
        self._asks.append(asks)
        self._room -= len(keys)
        if self._room < 0:
            self._open_with(edge_keys(distinct_edges(self.present())))

    def present(self) -> NDArray[np.int64]:
        keys, asks = np.concatenate(self._keys), np.concatenate(self._asks)
        if not (asks == DELETE).any():
            return keys
        distinct, last = np.unique(keys[::-1], return_index=True)
        return distinct.compress(asks[::-1][last] == INSERT)


def gather(paths: Sequence[FilePath], reader: Reader, earlier: NDArray[np.int32] | None = None) -> Gathered:
    """Read files as one graph. A stream can delete the edges of the files before it, and `earlier` ones."""
    ledger = _Ledger(np.empty(0, np.int64) if earlier is None else edge_keys(earlier))
    named, loops = np.zeros(0, bool), 0
    measured, closeness = [np.empty((0, 2), np.int32)], [np.empty(0)]
    for path in paths:
        for updates in updates_in(path, reader):
            pairs, asks = updates.pairs, updates.asks
            if len(named) < len(reader.names.labels):
                named = np.r_[named, np.zeros(len(reader.names.labels), bool)]
            named[pairs.compress(asks != DELETE, axis=0)] = True
            is_loop = pairs[:, 0] == pairs[:, 1]
            loops += int(np.count_nonzero(is_loop & (asks == INSERT)))
            keep = ~is_loop & (asks != MENTION)
            ledger.add(edge_keys(pairs)[keep], asks[keep])
            if reader.options.closeness and updates.closeness is not None:
                keep &= ~np.isnan(updates.closeness)
                measured.append(pairs[keep])
                closeness.append(updates.closeness[keep])
    vertices, edges = np.flatnonzero(named), distinct_edges(ledger.present())
    reader.check_cutoff(len(vertices), len(edges))
    order = np.argsort(np.concatenate(closeness), kind="stable")
    return Gathered(vertices, edges, loops, np.concatenate(measured)[order])
