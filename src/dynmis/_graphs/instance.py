"""The graph that `solve` and `verify` work on: files, then lists, then arrays in the order of the ids."""

import os
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._solver.graph import distinct_edges, edge_keys
from .._state.snapshot import Snapshot
from .._support.types import Mask
from .._support.words import counted, shown
from .gather import gather
from .lists import Listed, Values, read_list
from .reader import Reader
from .spellings import check_ids

Codes = NDArray[np.integer]


class SortedGraph(NamedTuple):
    """A graph that is sorted by id, so that nothing depends on the order of rows, columns or files."""

    labels: list[str]
    edges: NDArray[np.int32]
    codes: NDArray[np.intp]  # of the labels, in the reader's `names`
    measured: NDArray[np.int32]  # the edges whose rows said how near they are, nearest last

    def mask(self, codes: Codes) -> Mask:
        return _among(self.codes, codes)

    def named(self, mask: Mask) -> list[str]:
        return list(map(self.labels.__getitem__, np.flatnonzero(mask).tolist()))


class Instance:
    def __init__(self, files: Sequence[str], reader: Reader, saved: Snapshot | None = None) -> None:
        """The labels of `saved` must have the first codes."""
        self.reader, self.names, self._options, self._files = reader, reader.names, reader.options, files
        self._earlier = 0 if saved is None else len(saved.labels)
        read, self._edges, self.loops, self._measured = gather(files, reader, saved.edges if saved else None)
        self.vertices = _joined([np.arange(self._earlier), read])
        self.outside = np.empty(0, np.intp)  # the ids that were vertices, and have been left out
        self.listed_families = False  # whether the list of vertices gave family ids
        self._known: set[str] | None = None

    def labels_of(self, codes: Codes) -> list[str]:
        return list(map(self.names.labels.__getitem__, codes.tolist()))

    def new_vertices(self) -> Codes:
        return self.vertices[self.vertices >= self._earlier]

    def _is_known(self, label: str) -> bool:
        if self._known is None:
            self._known = set(self.labels_of(np.r_[self.vertices, self.outside]))
        return label in self._known

    def take_vertices(self, nodes: Sequence[str], only: Sequence[str]) -> Codes:
        """Add the vertices of these lists, and return them. With `only`, leave out all others."""
        lists = [read_list(address, self.reader, self._is_known) for address in nodes or only]
        codes, name = _joined(listed.codes for listed in lists), ", ".join(listed.name for listed in lists)
        if not lists:
            return codes
        for listed in lists:
            self._check_first_row(listed)
        self.listed_families = any(listed.has_families for listed in lists)
        new = self.new_vertices()
        unlisted = new[~_among(new, codes)]
        if only:
            self._check_matches(name, codes, must_match=True, fate="; they are vertices without conflicts")
        elif not len(codes) or (len(new) and not _among(codes, self.vertices).any()):
            self._check_matches(name, codes)
        elif len(unlisted):
            count, example = counted(len(unlisted), "vertex", "vertices"), self.names.labels[unlisted[0]]
            self._options.warn(
                f"{name}: lacks {count} of the graph, such as {shown(example)}; `only=` would leave them out"
            )
        self.add(codes)
        if only:
            self.leave_out(self.vertices[~_among(self.vertices, codes)])
        self.reader.samples.check_relatives(codes[_among(codes, self.new_vertices())], self.vertices, name)
        return codes

    def _check_first_row(self, listed: Listed) -> None:
        """Doubt a first row that may be an unknown header. It would become a vertex, and so a member."""
        if listed.is_bare_table and len(listed.codes) > 1:
            first, matched = self.names.labels[listed.codes[0]], _among(listed.codes, self.vertices)
            if first.isalpha() and not matched[0] and matched[1:].all():
                self._options.doubt(
                    f"{listed.name}: only {shown(first)} is not in the graph; if it is a header, call it `id`"
                )

    def add(self, codes: Codes) -> None:
        self.vertices, self._known = _joined([self.vertices, codes]), None

    def leave_out(self, codes: Codes) -> None:
        leaves = _among(self.vertices, codes)
        self.vertices, self.outside = self.vertices[~leaves], np.r_[self.outside, self.vertices[leaves]]

    def with_conflicts(self, codes: Codes) -> Codes:
        """Return those of these ids that are in an edge."""
        return codes[_among(codes, self._edges)] if len(codes) else codes

    def _check_matches(self, name: str, codes: Codes, must_match: bool = False, fate: str = "") -> None:
        """Warn of ids that are not in the graph. Some lists make no sense if none of their ids is."""
        matched = _among(codes, np.r_[self.vertices, self.outside])
        if len(codes) and matched.all():
            return
        message = f"{name}: the list is empty"
        if len(codes):
            strangers, example = np.count_nonzero(~matched), shown(self.names.labels[codes[matched.argmin()]])
            share = f"{strangers:,} of its {len(codes):,} ids not found"
            if not matched.any():
                share = f"none of its {len(codes):,} ids matches" if len(codes) > 1 else "none of its ids is"
            message = f"{name}: {share} in the graph, such as {example}"
        if must_match and len(self.vertices) and not matched.any():
            self._options.doubt(
                f"{message}; the graph has ids such as {shown(self.labels_of(self.vertices[:1])[0])}"
            )
        else:
            self._options.warn(message + fate)

    def table(self, address: str, values: Values = None, fate: str = "") -> Listed:
        """Read a list or, with `values`, a table of ids and numbers."""
        listed = read_list(address, self.reader, self._is_known, values)
        self._check_matches(listed.name, _joined([listed.codes]), values is not None, fate)
        return listed

    def listed(self, addresses: Sequence[str], fate: str = "") -> NDArray[np.intp]:
        return _joined(self.table(address, fate=fate).codes for address in addresses)

    def preferred(self, addresses: Sequence[str]) -> NDArray[np.intp]:
        """Return the preferred ids. A .fam file of all new samples stands for just its cases."""
        parts, new = [], self.new_vertices()
        for listed in map(self.table, addresses):
            is_everyone = len(new) and _among(new, listed.codes).all()
            if is_everyone and listed.cases is not None and 0 < listed.cases.sum() < len(listed.codes):
                count = counted(int(listed.cases.sum()), "case")
                self._options.say(
                    f"{listed.name}: lists every sample, so that prefers its {count} (phenotype 2)"
                )
                parts.append(listed.codes[listed.cases])
                continue
            has_no_case = listed.cases is not None and not listed.cases.any()
            if has_no_case and _among(self.vertices, listed.codes).all():
                self._options.doubt(
                    f"{listed.name}: lists every sample and no case, so `prefer=` would do nothing"
                )
            parts.append(listed.codes)
        return _joined(parts)

    def weights(self, address: str) -> Listed:
        """Read a table of weights, or take those of a METIS or DIMACS file of the graph."""
        if os.path.realpath(address) not in map(os.path.realpath, self._files):
            return self.table(address, "numbers")
        own = self.reader.weights
        if not own:
            raise ValueError(f"{address}: the graph has no vertex weights")
        lines, values = np.zeros(len(own), np.int64), np.array(list(own.values()))
        return Listed(address, self.names, self.names.codes(list(own)), lines, values)

    def withdrawn(self) -> NDArray[np.int32]:
        return self.names.codes(self.reader.withdrawn())

    def check_ids(self) -> None:
        """Refuse ids that may stand for others, once all files and lists have been read."""
        check_ids(self.reader, np.r_[self.vertices, self.outside], lambda: self._edges)

    def sorted(self) -> SortedGraph:
        label = self.names.labels.__getitem__
        order = sorted(self.vertices.tolist(), key=label)
        codes, positions = np.array(order, np.intp), np.full(len(self.names.labels), -1, np.int32)
        positions[codes] = np.arange(len(codes))
        edges, measured = positions.take(self._edges), positions.take(self._measured)
        keys = edge_keys(edges.compress(np.minimum(*edges.T) >= 0, axis=0))
        if len(measured):
            measured = measured[np.isin(edge_keys(measured), keys)]
        return SortedGraph(list(map(label, order)), distinct_edges(keys), codes, measured)


def _among(codes: Codes, others: Codes) -> Mask:
    return np.isin(codes, others, kind="table")


def _joined(parts: Iterable[Codes]) -> NDArray[np.intp]:
    """Return the codes that are in any of the parts, ascending."""
    return np.flatnonzero(np.bincount(np.concatenate([np.empty(0, np.intp), *parts])))
