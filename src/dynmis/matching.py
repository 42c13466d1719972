"""DynamicMatching: a large matching of a graph that changes."""

from collections.abc import Iterable, Iterator
from typing import Any

from ._calls import views
from ._calls.given import bipartite_graph, is_sparse, may_have_two_sides
from ._calls.graph import DEFAULT_EFFORT
from ._calls.valued import ValuedGraph
from ._engine import Change, MatchingCore, direct
from ._support.types import Label


class DynamicMatching(ValuedGraph[Change[tuple[Label, Label]], Label], MatchingCore, views.Pairs[Label]):
    """A maximal matching of a changing graph, as a read-only set of pairs.

    **It ignores edge weights**, and aims only for the most pairs. For the cheapest or the best assignment,
    use `scipy.optimize.linear_sum_assignment` or networkx's `max_weight_matching`.

    No vertex is in two pairs, and every edge has an end that is in one. A pair is found either way round,
    and listed with the smaller label first. It has the updates, views, `verify`, `stats` and saving of
    `DynamicMIS`, and an update returns the `Change` in pairs. Pairs are broken only by a removal, or for a
    gain.

    Parameters
    ----------
    edges, nodes
        As for `DynamicMIS`. Vertices that a graph from `read` excludes are left out of the graph.
    effort : int
        How hard an update searches for an augmenting path. At 0 the matching may be half the maximum.
    bipartite : bool
        If true, `edges` is a sparse or dense matrix, such as one of workers and jobs. Each entry other than
        zero joins the vertices `("row", i)` and `("column", j)`. If false, a sparse matrix is an adjacency
        matrix. Unless you say which, it must be symmetric or triangular, with nothing on its diagonal.

    Examples
    --------
    >>> pairs = DynamicMatching([("ann", "bo")])
    >>> pairs.add_edge("bo", "cy")
    Change(added=set(), removed=set())
    >>> change = pairs.add_edge("ann", "di")
    >>> sorted(change.added), sorted(change.removed)
    ([('ann', 'di'), ('bo', 'cy')], [('ann', 'bo')])

    Notes
    -----
    An edge update takes O(α + log n + effort) amortized time, where α is the largest arboricity so far:
    Neiman and Solomon, "Simple deterministic algorithms for fully dynamic maximal matching", STOC 2013.
    """

    _kind = "DynamicMatching"

    def __init__(
        self,
        edges: Any = (),
        *,
        nodes: Iterable[Any] = (),
        effort: int = DEFAULT_EFFORT,
        bipartite: bool | None = None,
    ) -> None:
        if bipartite is None and is_sparse(edges) and may_have_two_sides(edges):
            raise ValueError(
                "the matrix may not be an adjacency matrix; pass `bipartite=True` if its rows and columns "
                "are different things, such as workers and jobs, and otherwise `bipartite=False`"
            )
        super().__init__(bipartite_graph(edges) if bipartite else edges, nodes=nodes, effort=effort)

    @direct
    def mate(self, v: Label) -> Label | None:
        """Return the vertex that v is paired with, or None if it is free. It takes O(1) time."""
        mate: Label | None = super().mate(v)
        return mate

    def __iter__(self) -> Iterator[tuple[Label, Label]]:
        return views.paged(self, self._page_of_pairs)

    def __repr__(self) -> str:
        nodes, edges, _ = self._sizes()
        return f"<{type(self).__name__}: pairs {len(self):,}, nodes {nodes:,}, edges {edges:,}>"

    def _choose_first(self) -> None:
        self._match_all()
