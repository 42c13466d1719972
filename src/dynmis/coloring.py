"""DynamicColoring: a colouring with few colours, of a graph that changes."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from ._calls.valued import ValuedGraph
from ._engine import ColoringCore
from ._solver.coloring import Coloring
from ._solver.limit import Limit
from ._support.numbers import checked_seconds
from ._support.types import Label


class DynamicColoring(ValuedGraph[dict[Label, int], Label], ColoringCore, Mapping[Label, int]):
    """A proper colouring of a changing graph, as a read-only mapping from vertices to colours.

    Neighbours never share a colour, and the colours in use are 0 to `colors` - 1. It has the updates, views,
    `verify`, `stats` and saving of `DynamicMIS`. An update returns a dict of the vertices that got a new
    colour, newcomers included.

    Parameters
    ----------
    edges, nodes
        As for `DynamicMIS`. Vertices that a graph from `read` excludes are left out of the graph.
    effort : int
        How often an update may move up to 24 vertices aside, to save opening a colour. At 0 a new edge
        recolours at most one vertex.

    Examples
    --------
    >>> rounds = DynamicColoring(nodes=["a", "b", "c"])
    >>> rounds.add_edge("a", "b")
    {'a': 1}
    >>> rounds["b"], rounds.colors
    (0, 2)
    >>> rounds.remove_edge("a", "b")
    {'a': 0}

    Notes
    -----
    An edge between two vertices of one colour costs the smaller of their degrees. Besides that, an edge
    update takes O(1 + effort) amortized time. A removal recolours only if that frees a colour.
    """

    _kind = "DynamicColoring"

    def __getitem__(self, v: Label) -> int:
        return self._color(v)

    def __len__(self) -> int:
        return self._sizes()[0]

    def __iter__(self) -> Iterator[Label]:
        return iter(self.nodes)

    def __repr__(self) -> str:
        nodes, edges, _ = self._sizes()
        return f"<{type(self).__name__}: colors {self.colors:,}, nodes {nodes:,}, edges {edges:,}>"

    @property
    def colors(self) -> int:
        """The number of colours that are in use."""
        return self._colors()

    @contextmanager
    def batch(self) -> Iterator[dict[Label, int]]:
        """Gather the net recolourings of all calls in a `with` block. The dict is filled in when it ends."""
        token, recolored = object(), dict[Label, int]()
        self._starts[token] = {}
        try:
            yield recolored
        finally:
            start = self._starts.pop(token)
            recolored.update((v, self[v]) for v, before in start.items() if self.get(v, before) != before)

    def optimize(self, seconds: float | None = None) -> dict[Label, int]:
        """Lower `colors` by a search, and return the vertices that got a new colour.

        Nothing changes unless a colour is saved. It returns early once a clique shows that no more can be.
        By default it does a counted amount of work, and gives the same colours on any machine. A number for
        `seconds` is a limit by the clock instead. Besides the search it takes about linear time. Ctrl-C
        leaves the colouring as it was. Raises RuntimeError if another thread changes the graph meanwhile.
        """
        limit = Limit(checked_seconds(seconds))
        state = self._export(False)
        colors = state["columns"]["values"]
        fewer = limit.supervise(lambda: Coloring(len(colors), state["edges"]).fewer(colors, limit))
        if limit.interrupted:
            raise KeyboardInterrupt
        return self._adopt(fewer, state["version"])

    def _choose_first(self) -> None:
        state = self._export(False)
        self._load_values(Coloring(len(state["flags"]), state["edges"]).greedy())
