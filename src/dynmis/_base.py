"""What DynamicMIS and OrderedMIS have in common, beyond their compiled calls."""

from collections.abc import Hashable, Iterable, Iterator, Set
from copy import deepcopy
from dataclasses import dataclass, fields
from functools import partial
from os import PathLike
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from . import _arguments, _views
from ._engine import IS_MEMBER, Change, Codebook, CodedEnds, Rows, Transfer
from ._state.snapshot import Snapshot


@dataclass(frozen=True)
class Stats:
    """Counts since the set was made or loaded. The engine's own may change between releases."""

    updates: int
    """Edges and vertices added or removed, and pins, weights and keys changed."""
    changes: int
    """Vertices that entered or left the set, net, update by update."""
    steps: int
    """Work done: one for each update, and one for each list entry visited."""
    flips: int
    """Edges turned round."""
    chains: int
    """Chain reactions."""
    out_degree_bound: int
    """The paper's D at present; 0 for an OrderedMIS, which has none."""
    loops: int
    """Edges from a vertex to itself, which were dropped."""
    skipped: int
    """Absent edges that `apply` was asked to remove."""


def _unpickle(cls: type["BaseMIS"], state: dict[str, Any], *extra: Any) -> "BaseMIS":
    """Pickles name this function, so it must stay here and keep reading what earlier releases wrote."""
    return cls._restore(Snapshot(**state), *extra)


class BaseMIS(Transfer, _views.PlainOperators):
    _job: dict[str, Any]

    def _load_graph(self, edges: Any, nodes: Iterable[Hashable]) -> None:
        declared, rows = _arguments.graph(edges)
        self._job = {}
        self._load_nodes(_arguments.collection(nodes, "nodes"))
        self._load_nodes(declared)
        self._load_edges(rows)

    def __iter__(self) -> Iterator[Any]:
        return _views.paged(self, partial(self._page_of_vertices, mask=IS_MEMBER, wanted=IS_MEMBER))

    def __repr__(self) -> str:
        nodes, edges, size = self._sizes()
        return f"<{type(self).__name__}: size {size:,}, nodes {nodes:,}, edges {edges:,}>"

    def apply(self, u: Any, v: Any, insert: Any = True) -> Change:
        """Make many edge updates, in order, in compiled code. Returns their net Change.

        The result is that of the same `add_edge` and `remove_edge` calls, except that removing an absent
        edge is skipped, and counted in `stats`. Integer arrays are fastest.

        Parameters
        ----------
        u, v : arrays or sequences of labels, of one length
        insert : one boolean, or one for each update
            True adds the edge and False removes it. 1 and 0 pass; -1 is refused.

        Raises
        ------
        TypeError, ValueError
            For a bad argument, before anything changes.
        KeyboardInterrupt, MemoryError, or an error in comparing the keys of an OrderedMIS
            The updates made so far are kept; the exception's `applied` says how many.

        Examples
        --------
        >>> from dynmis import DynamicMIS
        >>> mis = DynamicMIS(nodes=range(4))
        >>> mis.apply([0, 1, 2, 2], [1, 2, 3, 3], insert=[True, True, True, False])
        Change(added=set(), removed={1})
        """
        return self._apply(_arguments.rows(u, v, insert))

    @property
    def nodes(self) -> Set[Any]:
        """A live view of the vertices."""
        return _views.Nodes(self)

    @property
    def edges(self) -> Set[tuple[Any, Any]]:
        """A live view of the edges, each as one pair."""
        return _views.Edges(self)

    @property
    def vertex_cover(self) -> Set[Any]:
        """A live view of the non-members. Every edge has an end among them."""
        return _views.VertexCover(self)

    def neighbors(self, v: Hashable) -> Set[Any]:
        """A live view of the neighbours of v. Raises KeyError if v is unknown."""
        return _views.Neighbors(self, v)

    def to_numpy(self) -> NDArray[Any]:
        """The members, in the order of iteration: int64 if they all fit that, and otherwise objects."""
        members = self._members()
        return np.fromiter(members, object, len(members)) if isinstance(members, list) else members

    @property
    def stats(self) -> Stats:
        """The counts of updates and of work, as they stand now."""
        totals = self._totals()
        return Stats(**{field.name: totals[field.name] for field in fields(Stats)})

    def _options(self) -> dict[str, Any]:
        raise NotImplementedError

    def _configure(self, snapshot: Snapshot, *extra: Any) -> None:
        """Take the snapshot's options, vertices and whatever belongs to them."""
        raise NotImplementedError

    def _unsaved(self) -> tuple[Any, ...]:
        """What `_configure` needs besides a snapshot."""
        return ()

    def _snapshot(self) -> Snapshot:
        _, labels, edges, flags, weights, keys = self._export(True)
        return Snapshot(labels, edges, flags, weights, keys, self._options(), self._job)

    @classmethod
    def _restore(cls, snapshot: Snapshot, *extra: Any) -> Self:
        self = cls.__new__(cls)
        self._configure(snapshot, *extra)
        self._job = deepcopy(snapshot.job)
        book = Codebook(snapshot.label_list())
        if len(self.nodes) != len(snapshot.labels):
            raise ValueError("a label occurs twice")
        u, v = (CodedEnds(book, ends) for ends in snapshot.edges.T)
        self._load_edges(Rows(u, v, np.broadcast_to(np.uint8(1), len(snapshot.edges))))
        self._start(snapshot.flags)
        return self

    def copy(self) -> Self:
        """An independent set with the same graph, members and settings, and fresh `stats`. O(n + m)."""
        return self._restore(self._snapshot(), *self._unsaved())

    __copy__ = copy

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (type(self), vars(self._snapshot()))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the whole state to a file, atomically: after any failure the old file is whole.

        Raises
        ------
        TypeError
            Before writing, for a label that is not a string, an integer or a tuple of them.
        OSError
            If the file cannot be written, or a `dynmis` command is using it.
        """
        from ._state import file as _statefile

        with _statefile.locked(path):
            _statefile.write(path, self._snapshot())

    @classmethod
    def _load(cls, path: str | PathLike[str], kind: str, *extra: Any) -> Self:
        from ._state import file as _statefile

        snapshot = _statefile.read(path)
        if snapshot.options["class"] != kind:
            raise ValueError(f"{path}: was saved by {snapshot.options['class']}, so that class must load it")
        with _statefile.blamed_on(path):
            return cls._restore(snapshot, *extra)
