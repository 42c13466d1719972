"""The graph that `solve` and `verify` work on: files, then lists, then arrays in the order of the ids."""

from argparse import Namespace
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._io.gather import distinct_edges, edge_keys, gather
from .._io.lists import Listed, read_list
from .._io.request import Request
from .._io.source import counted, shown
from .._io.values import Numbers
from .._state.snapshot import Snapshot
from .console import WrongSet, warn

Mask = NDArray[np.bool_]


class Settled(NamedTuple):
    """Sorted, so that nothing depends on the order of rows, columns or files."""

    labels: list[str]
    edges: NDArray[np.int32]
    codes: NDArray[np.intp]  # of the labels, in the request's `names`

    def mask(self, codes: NDArray[np.integer]) -> Mask:
        return np.isin(self.codes, codes, kind="table")

    def named(self, mask: Mask) -> list[str]:
        return list(map(self.labels.__getitem__, np.flatnonzero(mask).tolist()))

    def first_edge_within(self, mask: Mask) -> str | None:
        for u, v in self.edges[mask[self.edges].all(axis=1)][:1]:
            return f"{shown(self.labels[u])} and {shown(self.labels[v])}"
        return None

    def check(self, members: Mask, excluded: Mask) -> None:
        """Uses nothing of the engine."""
        if pair := self.first_edge_within(members):
            raise WrongSet(f"it is not independent: {pair} conflict")
        for label in self.named(members & excluded)[:1]:
            raise WrongSet(f"{shown(label)} is in it, but is excluded")
        covered = members | excluded
        covered[self.edges[members[self.edges].any(axis=1)]] = True
        for label in self.named(~covered)[:1]:
            raise WrongSet(f"it is not maximal: {shown(label)} has no conflict in it, and could be added")


class Instance:
    def __init__(self, args: Namespace, request: Request, saved: Snapshot | None = None) -> None:
        """The labels of `saved` must have the first codes."""
        self.request, self.names = request, request.names
        self._new, self._edges, self.loops = gather(args.files, request, saved.edges if saved else None)
        self._vertices = self._new
        if saved:
            self._vertices = _joined([np.arange(len(saved.labels)), self._new])
            self._new = self._new[self._new >= len(saved.labels)]
        self._known: set[str] | None = None
        self.outside = np.empty(0, np.intp)  # what --only left out
        if args.nodes or args.only:
            self._add(args.nodes or args.only, bool(args.only))

    def is_vertex(self, label: str) -> bool:
        if self._known is None:
            self._known = set(map(self.names.labels.__getitem__, self._vertices.tolist()))
        return label in self._known

    def _add(self, paths: list[str], only: bool) -> None:
        lists = [read_list(path, self.request, self.is_vertex) for path in paths]
        codes, name = _joined(listed.codes for listed in lists), ", ".join(listed.name for listed in lists)
        matched = np.isin(codes, self._vertices, kind="table")
        unlisted = self._new[~np.isin(self._new, codes, kind="table")]
        if not len(codes) or (len(self._new) and not matched.any()):
            self._warn_of_strangers(name, codes, matched)
        elif only and not matched.all():
            self._warn_of_strangers(name, codes, matched, "they are vertices without conflicts")
        elif not only and len(unlisted):
            count, example = (
                counted(len(unlisted), "vertex", "vertices"),
                shown(self.names.labels[unlisted[0]]),
            )
            warn(f"{name}: lacks {count} of the graph, such as {example}; --only would leave them out")
        if only:
            self.outside = np.setdiff1d(self._vertices, codes, assume_unique=True)
        self._vertices, self._known = codes if only else _joined([self._vertices, codes]), None

    def _warn_of_strangers(
        self, name: str, codes: NDArray[np.integer], matched: Mask, fate: str = ""
    ) -> None:
        if not len(codes):
            warn(f"{name}: the list is empty")
        elif not matched.all():
            example = shown(self.names.labels[codes[~matched][0]])
            share = f"{np.count_nonzero(~matched):,} of its {counted(len(codes), 'id')} not found"
            share = share if matched.any() else f"none of its {counted(len(codes), 'id')} matches"
            warn(f"{name}: {share} in the graph, such as {example}" + (f"; {fate}" if fate else ""))

    def table(self, path: str, values: type[Numbers] | None = None) -> Listed:
        listed = read_list(path, self.request, self.is_vertex, values)
        codes = _joined([listed.codes])
        known = np.concatenate([self._vertices, self.outside])
        self._warn_of_strangers(listed.name, codes, np.isin(codes, known, kind="table"))
        return listed

    def listed(self, paths: list[str] | None) -> NDArray[np.intp]:
        return _joined(self.table(path).codes for path in paths or [])

    def withdrawn(self) -> NDArray[np.int32]:
        return self.names.codes(self.request.withdrawn())

    def remove(self, codes: NDArray[np.integer]) -> None:
        self._vertices = self._vertices[~np.isin(self._vertices, codes, kind="table")]

    def settle(self) -> Settled:
        label = self.names.labels.__getitem__
        order = sorted(self._vertices.tolist(), key=label)
        codes, places = np.array(order, np.intp), np.full(len(self.names.labels), -1, np.int32)
        places[codes] = np.arange(len(codes))
        edges = places[self._edges]
        return Settled(
            list(map(label, order)), distinct_edges(edge_keys(edges[edges.min(axis=1) >= 0])), codes
        )


def _joined(parts: Iterable[NDArray[np.integer]]) -> NDArray[np.intp]:
    """The codes in any of the parts, ascending."""
    return np.flatnonzero(np.bincount(np.concatenate([np.empty(0, np.intp), *parts])))
