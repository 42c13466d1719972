"""The calls on the graph, which every engine's class has, and those on an independent set."""

# What the compiled updates return depends on the class.
# mypy: warn-return-any=False

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import fields
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._engine import IS_MEMBER, Change, SetCore, direct
from .._results import Stats, Trace
from .._state.persistent import Committing, Persistent
from .._support.columns import labels_in
from .._support.types import Label
from .._support.words import unnamed
from . import arguments, views
from .given import GivenGraph, graph_of, refuse_names_for_numbers

DEFAULT_EFFORT = 6  # the constants of the search are tuned for it
Outcome = TypeVar("Outcome")


@unnamed
class GraphCalls(Persistent, Generic[Outcome, Label]):
    """A call that names a vertex raises KeyError if it is unknown, unless it says otherwise."""

    def _load_graph(self, graph: GivenGraph, nodes: Any) -> None:
        self._job = {}
        nodes = labels_in(nodes, "nodes")
        refuse_names_for_numbers(graph, nodes)
        self._load_nodes(nodes)
        self._load_nodes(graph.vertices)
        self._load_edges(arguments.rows(graph.u, graph.v))

    # Updates

    @direct
    def add_edge(self, u: Label, v: Label) -> Outcome:
        """Add the edge between u and v, creating either if it is unknown.

        A repeated edge does nothing. A loop keeps its vertex, and is dropped and counted in `stats`.
        Raises ValueError if both ends are pinned.
        """
        return super().add_edge(u, v)

    @direct
    def remove_edge(self, u: Label, v: Label) -> Outcome:
        """Remove the edge between u and v, which both stay. Raises KeyError if there is no such edge."""
        return super().remove_edge(u, v)

    @direct
    def add_node(self, v: Label, neighbors: Iterable[Label] = ()) -> Outcome:
        """Add v with edges to its neighbours, creating those that are unknown. Each costs one update.

        In a DynamicMIS a newcomer displaces members only for a gain. If v is known, the edges are added
        as by `add_edge`.
        """
        return super().add_node(v, neighbors)

    @direct
    def remove_node(self, v: Label) -> Outcome:
        """Remove v and its edges. Each costs one update."""
        return super().remove_node(v)

    def add_nodes(self, nodes: Iterable[Label], edges: Any = ()) -> Outcome:
        """Add many vertices with their edges, which are given as to the constructor.

        Raises KeyError for an end that is neither known nor in `nodes`.
        """
        return self._add_newcomers(nodes, edges)

    def remove_nodes(self, nodes: Iterable[Label]) -> Outcome:
        """Remove these vertices and their edges: all of them or, if one is unknown, none."""
        return self._remove_nodes(arguments.ends(nodes, "nodes", ordered=False))

    def _add_newcomers(self, nodes: Any, edges: Any, values: Any = None) -> Outcome:
        graph = graph_of(edges)
        if graph.excluded:
            raise ValueError("the graph has exclusions, which only a constructor takes; pass its `edges`")
        newcomers = arguments.ends(nodes, "nodes", ordered=False)
        u, v = arguments.ends(graph.u, "edges"), arguments.ends(graph.v, "edges")
        return self._add_nodes(newcomers, u, v, values)

    def apply(self, u: Any, v: Any, insert: Any = True) -> Outcome:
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
        >>> from dynmis import DynamicMIS
        >>> mis = DynamicMIS(nodes=range(4))
        >>> mis.apply([0, 1, 2, 2], [1, 2, 3, 3], insert=[True, True, True, False])
        Change(added=set(), removed={1})
        """
        return arguments.applied(lambda: arguments.rows(u, v, insert), self._apply)

    @direct
    def batch(self) -> AbstractContextManager[Outcome]:
        """Gather the net change of all calls in a `with` block.

        Each call takes effect at once. The change is filled in when the block ends, in whatever way.
        """
        return super().batch()

    # The graph

    @property
    def nodes(self) -> views.NodeView[Label]:
        """A live view of the vertices."""
        return views.NodeView(self)

    @property
    def edges(self) -> views.EdgeView[Label]:
        """A live view of the edges, each as one pair."""
        return views.EdgeView(self)

    def neighbors(self, v: Label) -> views.NeighborView[Label]:
        """Return a live view of the neighbours of v."""
        return views.NeighborView(self, v)

    @direct
    def has_edge(self, u: Label, v: Label) -> bool:
        """Return whether u and v are neighbours, in O(1) time. It is False if either is unknown."""
        return super().has_edge(u, v)

    # Checking

    @property
    def stats(self) -> Stats:
        """The counts of updates and of work, as they stand now."""
        totals = self._totals()
        return Stats(**{field.name: totals[field.name] for field in fields(Stats)})

    @direct
    def verify(self) -> None:
        """Check the result, and every structure behind it, from scratch. It takes O(n + m) time.

        Raises AssertionError, naming the vertex, if anything is wrong. That would be a bug in dynmis.
        """
        super().verify()


@unnamed
class IndependentSet(GraphCalls[Change[Label], Label], SetCore, Committing, views.PlainOperators[Label]):
    """`v in mis` and `len(mis)` are O(1), and the operators of sets give built-in sets."""

    def __iter__(self) -> Iterator[Label]:
        return views.paged(self, partial(self._page_of_vertices, mask=IS_MEMBER, wanted=IS_MEMBER))

    def __repr__(self) -> str:
        nodes, edges, size = self._sizes()
        return f"<{type(self).__name__}: size {size:,}, nodes {nodes:,}, edges {edges:,}>"

    def to_numpy(self) -> NDArray[Any]:
        """Return the members as an array, in the order of iteration. It holds int64 if they all fit that."""
        return self._members()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return views.as_array(self, dtype, copy)

    def mask(self, labels: Iterable[Label]) -> NDArray[np.bool_]:
        """Return whether each label is a member, in the order given. An unknown label is not one.

        Examples
        --------
        >>> from dynmis import DynamicMIS
        >>> DynamicMIS([("a", "b"), ("b", "c")]).mask(["c", "b", "unknown"])
        array([ True, False, False])
        """
        return self._mask(arguments.ends(labels, "labels", ordered=False))

    @direct
    def why(self, v: Label) -> frozenset[Label]:
        """Return the members next to v, which keep it out. For a member, the result is empty."""
        return super().why(v)

    @direct
    def leader(self, v: Label) -> Label | Any:
        """Return v if it is a member, and otherwise a member next to it.

        In an OrderedMIS, that is the first one in the order. The result is
        None for an excluded vertex with no member next to it.
        """
        return super().leader(v)

    def leaders(self, labels: Iterable[Label]) -> NDArray[Any]:
        """Return the `leader` of each label, in the order given."""
        return self._leaders(arguments.ends(labels, "labels", ordered=False))

    @property
    def vertex_cover(self) -> views.NodeView[Label]:
        """A live view of the non-members. Every edge has an end among them."""
        return views.NodeView(self, IS_MEMBER)

    def trace(self, u: Any, v: Any, insert: Any = True) -> Trace:
        """Apply updates one by one, and return the changes of each as the arrays `row`, `node` and `entered`.

        Examples
        --------
        >>> from dynmis import DynamicMIS
        >>> DynamicMIS(nodes=[5, 6]).trace([5, 5], [6, 6], insert=[True, False])
        Trace(row=array([0, 1]), node=array([6, 6]), entered=array([False,  True]))
        """
        return arguments.applied(
            lambda: arguments.rows(u, v, insert), lambda rows: Trace(*self._trace(rows)[:3])
        )
