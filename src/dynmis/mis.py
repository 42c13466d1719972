"""DynamicMIS: a large maximal independent set of a graph that changes."""

# What the compiled updates return depends on the class.
# mypy: warn-return-any=False

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from . import _solver
from ._calls import arguments
from ._calls.given import graph_of
from ._calls.graph import DEFAULT_EFFORT, IndependentSet
from ._calls.views import NodeView, ValueView
from ._engine import IS_EXCLUDED, IS_PINNED, IS_PREFERRED, Change, DynamicCore, direct
from ._results import Optimization
from ._state.snapshot import Snapshot
from ._support.exact import LARGEST_EXACT
from ._support.numbers import MAX_EFFORT, checked_seconds, whole_number
from ._support.types import FilePath, Label

_MOST_TO_REDUCE = 10_000  # edges up to which the constructor takes the milliseconds that reductions cost


class DynamicMIS(IndependentSet[Label], DynamicCore):
    """A maximal independent set of a changing graph, as a read-only set of its members.

    No two members are neighbours, and every other vertex has a member for a neighbour. Maximal is not
    maximum, though at the default effort the set is usually within 1% of that, and `optimize` can close
    the gap and prove it. The set owns its graph: every call that alters either returns the net `Change`,
    and a call that raises has altered nothing.

    Parameters
    ----------
    edges : pairs, an (m, 2) array, a frame of two columns, a graph or a SciPy sparse matrix
        Labels are any hashable values. Direction is ignored, and loops are dropped. A graph may come from
        `read`, with its weights and exclusions, or from networkx, igraph or rustworkx.
    nodes : labels
        Further vertices. `range(n)` costs no Python object for each.
    effort : int
        How hard an update searches for a larger set. 0 is the bare algorithm.
    weights : a mapping from labels, an array in the order of `nodes`, or the name of a graph's attribute
        Positive numbers. The set then aims for weight, not size. Other vertices weigh 1. Above effort 0, no
        vertex that the rules allow stays out if it weighs over twice its member neighbours together.
    scores : given in the same ways as `weights`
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

    _kind = "DynamicMIS"
    _optimized: NDArray[np.uint32] | None = None  # the fingerprints at the last `optimize`

    def __init__(
        self,
        edges: Any = (),
        *,
        nodes: Iterable[Any] = (),
        effort: int = DEFAULT_EFFORT,
        weights: Any = None,
        scores: Any = None,
    ) -> None:
        effort = whole_number(effort, "effort", MAX_EFFORT)
        graph = graph_of(edges)
        nodes, values = arguments.values(weights, scores, nodes, graph)
        self._open()
        self._load_graph(graph, nodes)
        for name, given, found in ("weights", weights, values[0]), ("scores", scores, values[1]):
            known, labels = len(self.nodes), found[0] if found else ()
            self._load_nodes(labels)
            if self.edges and 0 < len(labels) == len(self.nodes) - known:
                raise ValueError(
                    "none of the labels in `weights=` or `scores=` is a vertex; the vertices have labels "
                    f"such as {next(iter(self.nodes))!r}, and further ones belong in `nodes=`"
                )
            if len(self.nodes) > known and arguments.may_number_rows(given):
                raise arguments.doubtful_index(name)
        self._load_values(values)
        self._effort = effort
        is_small = 0 < len(self.edges) <= _MOST_TO_REDUCE
        members = _solver.first_set(self._problem()[1]).view(np.uint8) if is_small else None
        self._start(members, searches=len(self.edges) > 0)
        for v in graph.excluded:
            self.exclude(v)

    def apply(self, u: Any, v: Any, insert: Any = True, *, at_once: bool | None = None) -> Change[Label]:
        """Make many edge updates, in order, in compiled code, and return their net change.

        The graph is that of the same `add_edge` and `remove_edge` calls, except that removing an absent
        edge is skipped, and counted in `stats`. Integer arrays are fastest.

        Parameters
        ----------
        u, v : arrays, series or sequences of labels, of one length
        insert : one boolean, or one for each update
            True adds the edge and False removes it.
        at_once : bool or None
            A batch that is a large share of the graph is faster if the search for a larger set runs once, at
            the end. By default that is done for such a batch of 10,000 updates or more, and with True for
            one of any length. False always gives the very set that the single calls would.

        Raises
        ------
        TypeError, ValueError
            For a bad argument, before anything changes.
        KeyboardInterrupt, MemoryError
            The updates made so far are kept, with a valid set. The exception's `applied` says how many.

        Examples
        --------
        >>> DynamicMIS(nodes=range(3)).apply([0, 1], [1, 2], at_once=True)
        Change(added=set(), removed={1})
        """
        return arguments.applied(lambda: arguments.rows(u, v, insert, at_once), self._apply)

    def add_nodes(
        self, nodes: Iterable[Label], edges: Any = (), *, weights: Any = None, scores: Any = None
    ) -> Change[Label]:
        """Add many newcomers with their conflicts. They displace members only for a gain.

        The arguments are as for the constructor. Raises KeyError for a label that is neither known nor in
        `nodes`, so that a removed vertex cannot slip back.

        Examples
        --------
        >>> mis = DynamicMIS(nodes=["old"])
        >>> mis.add_nodes(["twin", "other"], [("twin", "old")])
        Change(added={'other'}, removed=set())
        """
        graph = graph_of(edges)
        nodes, values = arguments.values(weights, scores, nodes, graph)
        return self._add_newcomers(nodes, graph, values)

    @direct
    def pin(self, v: Label) -> Change[Label]:
        """Keep v in the set until it is released or excluded. It costs one update for each neighbour.

        Raises ValueError, naming both, if a neighbour is pinned.

        Examples
        --------
        >>> DynamicMIS([("a", "b"), ("b", "c")]).pin("b").added
        frozenset({'b'})
        """
        return super().pin(v)

    @direct
    def exclude(self, v: Label) -> Change[Label]:
        """Keep v out until it is released or pinned. The set is maximal among the other vertices.

        It costs one update, or as much as `pin` if v was pinned.

        Examples
        --------
        >>> DynamicMIS([("a", "b")], weights={"a": 2}).exclude("a")
        Change(added={'b'}, removed={'a'})
        """
        return super().exclude(v)

    @direct
    def prefer(self, v: Label) -> Change[Label]:
        """Let v win against vertices that are not preferred, until it is released.

        `optimize` keeps as many preferred vertices as it can, before all else. Other rules still hold.

        Examples
        --------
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
        """Give v a positive, finite weight, and search for a heavier set. It costs at most as much as `pin`.

        Examples
        --------
        >>> mis = DynamicMIS([("a", "b"), ("b", "c")])
        >>> mis.set_weight("b", 2.5).added, mis.weight
        (frozenset({'b'}), 2.5)
        """
        return super().set_weight(v, w)

    @direct
    def set_score(self, v: Label, s: float) -> Change[Label]:
        """Give v a finite score, by which the next `optimize` breaks ties. It takes O(1) time."""
        return super().set_score(v, s)

    @property
    def weight(self) -> float:
        """The members' total weight. Rounding errors do not add up in it, and it takes O(1) time."""
        return self._weight()

    @property
    def weights(self) -> ValueView[Label]:
        """A live, read-only mapping from every vertex to its weight."""
        return ValueView(self, lambda v: self._values_of(v)[0])

    @property
    def scores(self) -> ValueView[Label]:
        """A live, read-only mapping from every vertex to its score.

        A whole number comes back exactly, and any other as the nearest float.
        """
        return ValueView(self, self._score_of)

    def _score_of(self, v: Label) -> float:
        _, score, rest = self._values_of(v)
        return int(score) + int(rest) if rest and abs(score) >= LARGEST_EXACT else score

    @property
    def pinned(self) -> NodeView[Label]:
        """A live view of the pinned vertices."""
        return NodeView(self, IS_PINNED, IS_PINNED)

    @property
    def excluded(self) -> NodeView[Label]:
        """A live view of the excluded vertices."""
        return NodeView(self, IS_EXCLUDED, IS_EXCLUDED)

    @property
    def preferred(self) -> NodeView[Label]:
        """A live view of the preferred vertices."""
        return NodeView(self, IS_PREFERRED, IS_PREFERRED)

    def optimize(self, seconds: float | None = None) -> Optimization:
        """Improve the set by a search, and bound the best that is possible.

        It seeks the most preferred vertices, then the most weight, then the highest total score, and
        exchanges members only for a gain in one of those. It starts where the graph has changed since the
        last call, and returns as soon as the set is proven best.

        By default it does a counted amount of work, at most about ten seconds' worth, and gives the same set
        on any machine. A number for `seconds` is a limit by the clock instead. Besides the search it takes
        O(n + m) time, which shows on graphs with millions of edges. Ctrl-C leaves the set as it was.
        Raises RuntimeError if another thread changes the set meanwhile.

        Examples
        --------
        >>> ring = DynamicMIS([(i, (i + 1) % 7) for i in range(7)])
        >>> result = ring.optimize()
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
        return Optimization(change, *answer.verdict(self.weight), answer.ended_by)

    @classmethod
    def open(cls, path: FilePath, *, effort: int | None = None) -> Self:
        """Open the set in this file, or a new one there, to change and `commit`. It is a context manager too.

        Raises as `load` does, and BlockingIOError while another has the file open.
        """
        new = cls(effort=DEFAULT_EFFORT if effort is None else effort)

        def resumed(snapshot: Snapshot) -> Any:
            if effort is not None:
                snapshot.options = snapshot.options | {"effort": new._effort}
            return cls._from_file(path, snapshot)

        return cls._living_in(path, lambda: new, resumed)

    def _problem(self) -> tuple[int, _solver.Problem]:
        fields = self._export(False)
        return fields.pop("version"), _solver.Problem(**fields)

    def _changed(self, fingerprints: NDArray[np.uint32], version: int) -> NDArray[np.bool_] | None:
        """Return which vertices have changed since `optimize` last ran, or None if that is not known."""
        if self._optimized is None or version != self._version:
            return None
        before = np.pad(self._optimized, (0, len(fingerprints) - len(self._optimized)))
        return np.compress(fingerprints != 0, fingerprints != before)

    def _options(self) -> dict[str, Any]:
        return {"class": self._kind, "effort": self._effort}

    def _take_vertices(self, snapshot: Snapshot, *extra: Any) -> None:
        self._effort = whole_number(snapshot.options["effort"], "effort", MAX_EFFORT)
        super()._take_vertices(snapshot)
        if snapshot.weights is not None or snapshot.scores is not None:
            labels = arguments.ends(snapshot.labels, "labels")
            columns = snapshot.weights, snapshot.scores, snapshot.score_rests
            self._load_values([None if values is None else (labels, values) for values in columns])
