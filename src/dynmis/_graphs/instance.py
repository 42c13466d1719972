"""The graph that `solve` and `verify` work on: files, then lists, then arrays in the order of the ids."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._solver.graph import edge_keys
from .._state.snapshot import Snapshot
from .._support.words import counted, shown
from .._tables.addresses import Address
from .._tables.text.values import Numbers
from .gather import distinct_edges, gather
from .lists import Listed, read_list
from .reader import Reader

Mask = NDArray[np.bool_]


class SortedGraph(NamedTuple):
    """Sorted by id, so that nothing depends on the order of rows, columns or files."""

    labels: list[str]
    edges: NDArray[np.int32]
    codes: NDArray[np.intp]  # of the labels, in the reader's `names`
    measured: NDArray[np.int32]  # the edges whose rows said how near they are, nearest last

    def mask(self, codes: NDArray[np.integer]) -> Mask:
        return np.isin(self.codes, codes, kind="table")

    def named(self, mask: Mask) -> list[str]:
        return list(map(self.labels.__getitem__, np.flatnonzero(mask).tolist()))


class Instance:
    def __init__(self, files: Sequence[str], reader: Reader, saved: Snapshot | None = None) -> None:
        """The labels of `saved` must have the first codes."""
        self.reader, self.names, self._warn = reader, reader.names, reader.options.warn
        earlier = 0 if saved is None else len(saved.labels)
        read, self._edges, self.loops, self._measured = gather(files, reader, saved.edges if saved else None)
        self._vertices = _joined([np.arange(earlier), read])
        self._new = read[read >= earlier]
        self._known: set[str] | None = None
        self.outside = np.empty(0, np.intp)  # what `only` left out
        self.listed_families = False  # whether the list of vertices gave family ids

    def is_vertex(self, label: str) -> bool:
        if self._known is None:
            self._known = set(map(self.names.labels.__getitem__, self._vertices.tolist()))
        return label in self._known

    def _read(self, text: str, values: type[Numbers] | None = None) -> Listed:
        path, column, best = Address.parsed(text)
        if best and not values:
            raise ValueError(f"{text}: a list of ids has no end that wins, so leave out :{best}")
        return read_list(path, self.reader, self.is_vertex, column, values)

    def take_vertices(self, nodes: Sequence[str], only: Sequence[str]) -> None:
        lists = [self._read(text) for text in nodes or only]
        if not lists:
            return
        codes, name = _joined(listed.codes for listed in lists), ", ".join(listed.name for listed in lists)
        self.listed_families = any(listed.has_families for listed in lists)
        matched = np.isin(codes, self._vertices, kind="table")
        unlisted = self._new[~np.isin(self._new, codes, kind="table")]
        if not len(codes) or (len(self._new) and not matched.any()):
            self._warn_of_strangers(name, codes, matched)
        elif only:
            self._warn_of_strangers(name, codes, matched, "; they are vertices without conflicts")
        elif len(unlisted):
            count, example = (
                counted(len(unlisted), "vertex", "vertices"),
                shown(self.names.labels[unlisted[0]]),
            )
            self._warn(f"{name}: lacks {count} of the graph, such as {example}; `only=` would leave them out")
        if only:
            self.outside = np.setdiff1d(self._vertices, codes, assume_unique=True)
        self._vertices = codes if only else _joined([self._vertices, codes])
        self._known = None

    def _warn_of_strangers(
        self, name: str, codes: NDArray[np.integer], matched: Mask, fate: str = ""
    ) -> None:
        if not len(codes):
            self._warn(f"{name}: the list is empty")
        elif not matched.all():
            ids, example = counted(len(codes), "id"), shown(self.names.labels[codes[matched.argmin()]])
            strangers = np.count_nonzero(~matched)
            share = f"{strangers:,} of its {ids} not found" if matched.any() else f"none of its {ids} matches"
            self._warn(f"{name}: {share} in the graph, such as {example}{fate}")

    def table(self, text: str, values: type[Numbers] | None = None) -> Listed:
        listed = self._read(text, values)
        codes, known = _joined([listed.codes]), np.concatenate([self._vertices, self.outside])
        self._warn_of_strangers(listed.name, codes, np.isin(codes, known, kind="table"))
        return listed

    def listed(self, texts: Sequence[str]) -> NDArray[np.intp]:
        return _joined(self.table(text).codes for text in texts)

    def withdrawn(self) -> NDArray[np.int32]:
        return self.names.codes(self.reader.withdrawn())

    def remove(self, codes: NDArray[np.integer]) -> None:
        self._vertices = self._vertices[~np.isin(self._vertices, codes, kind="table")]

    def sorted(self) -> SortedGraph:
        label = self.names.labels.__getitem__
        order = sorted(self._vertices.tolist(), key=label)
        codes, positions = np.array(order, np.intp), np.full(len(self.names.labels), -1, np.int32)
        positions[codes] = np.arange(len(codes))
        edges, measured = positions[self._edges], positions[self._measured]
        keys = edge_keys(edges[np.minimum(*edges.T) >= 0])
        if len(measured):
            measured = measured[np.isin(edge_keys(measured), keys)]
        return SortedGraph(list(map(label, order)), distinct_edges(keys), codes, measured)


def _joined(parts: Iterable[NDArray[np.integer]]) -> NDArray[np.intp]:
    """The codes in any of the parts, ascending."""
    return np.flatnonzero(np.bincount(np.concatenate([np.empty(0, np.intp), *parts])))
