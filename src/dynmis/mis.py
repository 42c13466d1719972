"""DynamicMIS, with the calls that it shares: those on the graph, and those on an independent set."""

# What the compiled updates return depends on the class.
# mypy: warn-return-any=False

from collections.abc import Iterable, Iterator, Set
from contextlib import AbstractContextManager
from dataclasses import fields
from functools import partial
from typing import Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _solver
from ._calls import arguments, views
from ._engine import IS_MEMBER, Change, DynamicCore, SetCore, direct
from ._results import Optimization, Stats, Trace
from ._state.persistent import Persistent
from ._state.snapshot import Snapshot
from ._support.columns import labels_in
from ._support.numbers import MAX_EFFORT, checked_seconds, whole_number
from ._support.types import FilePath, Label

_DEFAULT_EFFORT = 6
_Outcome = TypeVar("_Outcome")


class _Graph(Persistent, Generic[_Outcome, Label]):
    """A call that names a vertex raises KeyError if it is unknown, unless it says otherwise."""

    def _load_graph(self, edges: Any, nodes: Any) -> None:
        self._job = {}
        u, v, declared = arguments.pairs(edges)
        self._load_nodes(labels_in(nodes, "nodes"))
        self._load_nodes(declared)
        self._load_edges(arguments.rows(u, v))

    # Updates

    @direct
    def add_edge(self, u: Label, v: Label) -> _Outcome:
        """Add the edge between u and v, creating either if it is unknown.

        A repeated edge does nothing. A loop keeps its vertex, and is dropped and counted in `stats`.
        Raises ValueError if both ends are pinned.
        """
        return super().add_edge(u, v)

    @direct
    def remove_edge(self, u: Label, v: Label) -> _Outcome:
        """Remove the edge between u and v, which both stay. Raises KeyError if there is no such edge."""
        return super().remove_edge(u, v)

    @direct
    def add_node(self, v: Label, neighbors: Iterable[Label] = ()) -> _Outcome:
        """Add v with edges to its neighbours, creating those that are unknown. One update for each.

        In a DynamicMIS a newcomer displaces members only for a gain. If v is known, the edges are added
        as by `add_edge`.
        """
        return super().add_node(v, neighbors)

    @direct
    def remove_node(self, v: Label) -> _Outcome:
        """Remove v and its edges. One update for each."""
        return super().remove_node(v)

    def remove_nodes(self, nodes: Iterable[Label]) -> _Outcome:
        """Remove these vertices and their edges: all of them or, if one is unknown, none."""
        return self._remove_nodes(arguments.ends(nodes, "nodes", ordered=False))

    def _add_newcomers(self, nodes: Any, edges: Any, values: Any = None) -> _Outcome:
        u, v, _ = arguments.pairs(edges)
        newcomers = arguments.ends(nodes, "nodes", ordered=False)
        return self._add_nodes(newcomers, arguments.ends(u, "edges"), arguments.ends(v, "edges"), values)

    def apply(self, u: Any, v: Any, insert: Any = True) -> _Outcome:
        """Make many edge updates, in order, in compiled code. Returns their net change.

        The result is that of the same `add_edge` and `remove_edge` calls, except that removing an absent
        edge is skipped, and counted in `stats`. Integer arrays are fastest.

        Parameters
        ----------
        u, v : arrays, series or sequences of labels, of one length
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
        >>> mis = DynamicMIS(nodes=range(4))
        >>> mis.apply([0, 1, 2, 2], [1, 2, 3, 3], insert=[True, True, True, False])
        Change(added=set(), removed={1})
        """
        return arguments.applied(lambda: arguments.rows(u, v, insert), self._apply)

    @direct
    def batch(self) -> AbstractContextManager[_Outcome]:
        """Gather the net change of all calls in a `with` block.

        Each call takes effect at once. The change is filled in when the block ends, in whatever way.
        """
        return super().batch()

    # The graph

    @property
    def nodes(self) -> Set[Label]:
        """A live view of the vertices."""
        return views.Nodes(self)

    @property
    def edges(self) -> Set[tuple[Label, Label]]:
        """A live view of the edges, each as one pair."""
        return views.Edges(self)

    def neighbors(self, v: Label) -> Set[Label]:
        """A live view of the neighbours of v."""
        return views.Neighbors(self, v)

    @direct
    def has_edge(self, u: Label, v: Label) -> bool:
        """Whether u and v are neighbours. False if either is unknown. O(1)."""
        return super().has_edge(u, v)

    # Checking and saving

    @property
    def stats(self) -> Stats:
        """The counts of updates and of work, as they stand now."""
        totals = self._totals()
        return Stats(**{field.name: totals[field.name] for field in fields(Stats)})

    @direct
    def verify(self) -> None:
        """Check the result, and every structure behind it, from scratch. O(n + m).

        Raises AssertionError, naming the vertex, if anything is wrong. That would be a bug in dynmis.
        """
        super().verify()

    def copy(self) -> Self:
        """A separate object with the same graph, contents and settings, and fresh `stats`. O(n + m)."""
        return super().copy()

    def save(self, path: FilePath) -> None:
        """Write the whole state to a file, atomically: after any failure the old file is whole.

        Raises
        ------
        TypeError
            Before writing, for a label that is not a string, an integer, bytes, a UUID or a tuple of them.
        OSError
            If the file cannot be written, or something else is using it.
        """
        if self._journal and self._journal.is_at(path):
            self._journal.commit(self, fold=True)
        else:
            self._save(path)


class _IndependentSet(_Graph[Change[Label], Label], SetCore, views.PlainOperators[Label]):
    """`v in mis` and `len(mis)` are O(1), and the operators of sets give built-in sets."""

    def __iter__(self) -> Iterator[Label]:
        return views.paged(self, partial(self._page_of_vertices, mask=IS_MEMBER, wanted=IS_MEMBER))

    def __repr__(self) -> str:
        nodes, edges, size = self._sizes()
        return f"<{type(self).__name__}: size {size:,}, nodes {nodes:,}, edges {edges:,}>"

    def to_numpy(self) -> NDArray[Any]:
        """The members, in the order of iteration: int64 if they all fit that, and otherwise objects."""
        return self._members()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return views.as_array(self, dtype, copy)

    def mask(self, labels: Iterable[Label]) -> NDArray[np.bool_]:
        """Whether each label is a member, in the order given. An unknown one is not.

        >>> DynamicMIS([("a", "b"), ("b", "c")]).mask(["c", "b", "unknown"])
        array([ True, False, False])
        """
        return self._mask(arguments.ends(labels, "labels", ordered=False))

    @direct
    def why(self, v: Label) -> frozenset[Label]:
        """The members next to v: the reason that it is out. Empty for a member. O(degree)."""
        return super().why(v)

    @direct
    def leader(self, v: Label) -> Label | Any:
        """v if it is a member, else a member next to it: in an OrderedMIS, the first in order. O(degree).

        None for an excluded vertex with no member next to it.
        """
        return super().leader(v)

    def leaders(self, labels: Iterable[Label]) -> NDArray[Any]:
        """The `leader` of each label, in the order given."""
        return self._leaders(arguments.ends(labels, "labels", ordered=False))

    @property
    def vertex_cover(self) -> Set[Label]:
        """A live view of the non-members. Every edge has an end among them."""
        return views.VertexCover(self)

    def trace(self, u: Any, v: Any, insert: Any = True) -> Trace:
        """`apply`, giving the changes of each update as the arrays `row`, `node` and `entered`.

        >>> DynamicMIS(nodes=[5, 6]).trace([5, 5], [6, 6], insert=[True, False])
        Trace(row=array([0, 1]), node=array([6, 6]), entered=array([False,  True]))
        """
        return arguments.applied(
            lambda: arguments.rows(u, v, insert), lambda rows: Trace(*self._trace(rows)[:3])
        )

    # A set that lives in a file

    def commit(self) -> None:
        """Make all changes so far survive a kill, in time proportional to those since the last commit.

        Raises ValueError unless the set came from `open`, and is not closed. Raises TypeError or OSError as
        `save` does; what was committed before is then safe, and a later commit makes up for this one.
        """
        if self._journal is None:
            raise ValueError("the set has no file to commit to; get it from `open`, or use `save`")
        self._journal.commit(self)

    def close(self) -> None:
        """Commit, fold the journal into the file and let others use it. The set goes on in memory."""
        if self._journal:
            self._journal.close(self, commit=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        """After an exception, the file stays as of the last commit."""
        if self._journal:
            try:
                self._journal.close(self, commit=kind is None)
            finally:
                self._journal.close(self, commit=False)  # no one is left to try again


class DynamicMIS(_IndependentSet[Label], DynamicCore):
    """A maximal independent set of a changing graph, as a read-only set of its members.

    No two members are neighbours, and every other vertex has a member for a neighbour. Maximal is not
    maximum, though at the default effort the set is usually within 1% of that, and `optimize` can close
    the gap and prove it. The set owns its graph: every call that alters either returns the net `Change`,
    and a call that raises has altered nothing.

    Parameters
    ----------
    edges : pairs, an (m, 2) array, a frame of two columns, a networkx graph or a SciPy sparse matrix
        Labels are any hashable values. Direction is ignored, and loops are dropped.
    nodes : labels
        Further vertices. `range(n)` costs no Python object for each.
    effort : int
        How hard an update searches for a larger set. 0 is the bare algorithm.
    weights : a mapping from labels, an array in the order of `nodes`, or a networkx attribute's name
        Positive numbers. The set then aims for weight, not size. Other vertices weigh 1.
    scores : likewise
        Any finite numbers, by which `optimize` chooses among sets of equal weight. Others score 0.

    Examples
    --------
    >>> mis = DynamicMIS([("a", "b"), ("b", "c")])
    >>> sorted(mis)
    ['a', 'c']
    >>> mis.add_edge("a", "c")
    Change(added=set(), removed={'a'})
    >>> mis.why("a")
    frozenset({'c'})

    Notes
    -----
    Without weights and preferences, an edge update takes O((1 + effort) α² log² n) amortized time, where α
    is the largest arboricity that the graph has had so far: Onak, Schieber, Solomon and Wein, "Fully dynamic
    MIS in uniformly sparse graphs", ICALP 2018.
    """

    _optimized: NDArray[np.uint32] | None = None  # the fingerprints at the last `optimize`

    def __init__(
        self,
        edges: Any = (),
        *,
        nodes: Iterable[Any] = (),
        effort: int = _DEFAULT_EFFORT,
        weights: Any = None,
        scores: Any = None,
    ) -> None:
        effort = whole_number(effort, "effort", MAX_EFFORT)
        nodes, values = arguments.values(weights, scores, nodes, edges)
        self._open()
        self._load_graph(edges, nodes)
        for labels, _ in filter(None, values):
            self._load_nodes(labels)
        self._load_values(values)
        self._effort = effort
        self._start(_solver.first_set(self._problem()[1]).view(np.uint8) if len(self.edges) else None)

    def add_nodes(
        self, nodes: Iterable[Label], edges: Any = (), *, weights: Any = None, scores: Any = None
    ) -> Change[Label]:
        """Add many newcomers with their conflicts. They displace members only for a gain.

        The arguments are as for the constructor. Raises KeyError for a label that is neither known nor in
        `nodes`, so that a removed vertex cannot slip back.

        >>> mis = DynamicMIS(nodes=["old"])
        >>> mis.add_nodes(["twin", "other"], [("twin", "old")])
        Change(added={'other'}, removed=set())
        """
        nodes, values = arguments.values(weights, scores, nodes, edges)
        return self._add_newcomers(nodes, edges, values)

    @direct
    def pin(self, v: Label) -> Change[Label]:
        """Keep v in the set until it is released or excluded. One update for each neighbour.

        Raises ValueError, naming both, if a neighbour is pinned.

        >>> DynamicMIS([("a", "b"), ("b", "c")]).pin("b").added
        frozenset({'b'})
        """
        return super().pin(v)

    @direct
    def exclude(self, v: Label) -> Change[Label]:
        """Keep v out until it is released or pinned. The set is maximal among the other vertices.

        One update, or as much as `pin` if v was pinned.

        >>> DynamicMIS([("a", "b")], weights={"a": 2}).exclude("a")
        Change(added={'b'}, removed={'a'})
        """
        return super().exclude(v)

    @direct
    def prefer(self, v: Label) -> Change[Label]:
        """Let v win against vertices that are not preferred, until it is released. At most the cost of `pin`.

        `optimize` keeps as many preferred vertices as it can, before all else. Other rules still hold.

        >>> DynamicMIS([("a", "b"), ("b", "c")]).prefer("b").added
        frozenset({'b'})
        """
        return super().prefer(v)

    @direct
    def release(self, v: Label) -> Change[Label]:
        """Undo `pin`, `exclude` and `prefer`, for at most the cost of `pin`."""
        return super().release(v)

    @direct
    def set_weight(self, v: Label, w: float) -> Change[Label]:
        """Give v a positive, finite weight, and search for a heavier set. At most the cost of `pin`.

        >>> mis = DynamicMIS([("a", "b"), ("b", "c")])
        >>> mis.set_weight("b", 2.5).added, mis.weight
        (frozenset({'b'}), 2.5)
        """
        return super().set_weight(v, w)

    @direct
    def set_score(self, v: Label, s: float) -> Change[Label]:
        """Give v a finite score, for the next `optimize`. O(1)."""
        return super().set_score(v, s)

    @property
    def weight(self) -> float:
        """The members' total weight, with no drift. O(1)."""
        return self._weight()

    def optimize(self, seconds: float = 10) -> Optimization:
        """Improve the set as far as time allows, and bound the best that is possible.

        It seeks the most preferred vertices, then the most weight, then the highest total score, and
        exchanges members only for a gain in one of those. It uses all cores, starts where the graph
        has changed since the last call, and returns as soon as the set is proven best. Besides `seconds` it
        takes O(n + m) time, which shows on graphs with millions of edges. Ctrl-C leaves the set as it was.
        Raises RuntimeError if another thread changes the set meanwhile.

        >>> ring = DynamicMIS([(i, (i + 1) % 7) for i in range(7)])
        >>> result = ring.optimize(seconds=1)
        >>> len(ring), result.upper_bound, result.optimal
        (3, 3, True)
        """
        seconds = checked_seconds(seconds)
        version, problem = self._problem()
        fingerprints = self._fingerprints()
        answer = _solver.best_set(problem._replace(changed=self._changed(fingerprints, version)), seconds)
        if answer.interrupted:
            raise KeyboardInterrupt
        change = self._adopt(answer.members.view(np.uint8), version)
        self._optimized = fingerprints
        return Optimization(change, answer.upper_bound(self.weight), answer.optimal)

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Read what `save` or the command wrote. No code in the file is run.

        Raises ValueError, naming the file, if it is damaged or from a newer release.
        """
        return cls._load(path, "DynamicMIS")

    @classmethod
    def open(cls, path: FilePath, *, effort: int | None = None) -> Self:
        """The set in this file, or a new one there, to change and `commit`. It is a context manager too.

        Raises as `load` does, and BlockingIOError while another has the file open.
        """
        new = cls(effort=_DEFAULT_EFFORT if effort is None else effort)

        def resumed(snapshot: Snapshot) -> Any:
            if effort is not None:
                snapshot.options = snapshot.options | {"effort": new._effort}
            return cls._from_file(path, snapshot, "DynamicMIS")

        return cls._living_in(path, lambda: new, resumed)

    def _problem(self) -> tuple[int, _solver.Problem]:
        fields = self._export(False)
        return fields.pop("version"), _solver.Problem(**fields)

    def _changed(self, fingerprints: NDArray[np.uint32], version: int) -> NDArray[np.bool_] | None:
        """Which vertices differ from when `optimize` last ran."""
        if self._optimized is None or version != self._version:
            return None
        before = np.pad(self._optimized, (0, len(fingerprints) - len(self._optimized)))
        return np.compress(fingerprints != 0, fingerprints != before)

    def _options(self) -> dict[str, Any]:
        return {"class": "DynamicMIS", "effort": self._effort}

    def _take_vertices(self, snapshot: Snapshot, *extra: Any) -> None:
        self._effort = whole_number(snapshot.options["effort"], "effort", MAX_EFFORT)
        super()._take_vertices(snapshot)
        if snapshot.weights is not None or snapshot.scores is not None:
            labels = arguments.ends(snapshot.labels, "labels")
            self._load_values(
                [None if x is None else (labels, x) for x in (snapshot.weights, snapshot.scores)]
            )
