"""DynamicMIS."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from time import monotonic
from typing import Any, Self

from . import _arguments, _solver
from ._base import BaseMIS
from ._engine import IS_EXCLUDED, IS_PINNED, Change, DynamicBase
from ._state.snapshot import Snapshot

_DEFAULT_EFFORT = 6
_MAX_EFFORT = 1_000_000


@dataclass(frozen=True)
class Optimization:
    """What `DynamicMIS.optimize` did and proved."""

    change: Change
    upper_bound: float
    """No independent set that respects the pins and exclusions weighs more. An int without weights."""
    optimal: bool
    """Whether the set is proven to be a best one. Fractional weights are compared to 14 digits."""


class DynamicMIS(DynamicBase, BaseMIS):
    """A maximal independent set of a changing graph, as a read-only set of its members.

    No two members are neighbours, and every other vertex has a member for a neighbour. Maximal is not
    maximum, though at the default effort the set is usually within 1% of that, and `optimize` can close
    the gap and prove it. The set owns its graph: every call that alters either returns the net `Change`,
    and a call that raises has altered nothing.

    Parameters
    ----------
    edges : pairs, an (m, 2) array, a networkx graph or a SciPy sparse matrix
        Labels are any hashable values. Direction is ignored, and loops are dropped.
    nodes : labels
        Further vertices. `range(n)` costs no Python object for each.
    effort : int
        How many neighbours an update may visit, on average, in search of a larger set; 16 times as
        many with weights. 0 is the bare algorithm.
    weights : mapping from labels to positive numbers
        The set then aims for weight, not size. Other vertices weigh 1.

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
    An edge update takes O((1 + effort) α² log² n) amortized time at arboricity α, if weights are equal:
    Onak, Schieber, Solomon and Wein, "Fully dynamic MIS in uniformly sparse graphs", ICALP 2018.
    """

    def __init__(
        self,
        edges: Any = (),
        *,
        nodes: Iterable[Hashable] = (),
        effort: int = _DEFAULT_EFFORT,
        weights: Mapping[Any, float] | None = None,
    ) -> None:
        if weights is not None and not hasattr(weights, "items"):
            raise TypeError(f"weights must map labels to numbers, not be a {type(weights).__name__}")
        checked = [] if weights is None else [(v, _arguments.weight(v, w)) for v, w in weights.items()]
        self._open(_arguments.whole_number(effort, "effort", _MAX_EFFORT))
        self._load_graph(edges, nodes)
        self._load_nodes(v for v, _ in checked)
        self._load_weights(checked)
        self._start(_solver.first_set(self._problem()[1]) if len(self.edges) else None)

    def _problem(self) -> tuple[int, _solver.Problem]:
        version, _, edges, flags, weights, _ = self._export(False)
        return version, _solver.Problem(edges, flags, weights)

    def pin(self, v: Hashable) -> Change:
        """Keep v in the set until it is released or excluded. Costs one update for each neighbour.

        Raises KeyError if v is unknown, and ValueError, naming both, if a neighbour is pinned.

        >>> mis = DynamicMIS([("a", "b"), ("b", "c")])
        >>> mis.pin("b").added
        frozenset({'b'})
        """
        return self._set_rule(v, IS_PINNED)

    def exclude(self, v: Hashable) -> Change:
        """Keep v out until it is released or pinned. The set is maximal among the other vertices.

        Costs one update, or as much as `pin` if v was pinned. Raises KeyError if v is unknown.

        >>> DynamicMIS([("a", "b")], weights={"a": 2}).exclude("a")
        Change(added={'b'}, removed={'a'})
        """
        return self._set_rule(v, IS_EXCLUDED)

    def release(self, v: Hashable) -> Change:
        """Undo `pin` or `exclude`, for at most the cost of `pin`. Raises KeyError if v is unknown."""
        return self._set_rule(v, 0)

    def set_weight(self, v: Hashable, w: float) -> Change:
        """Give v a positive, finite weight, and search for a heavier set.

        Costs one update, and at most one for each neighbour.

        Raises KeyError if v is unknown.

        >>> mis = DynamicMIS([("a", "b"), ("b", "c")])
        >>> mis.set_weight("b", 2.5).added, mis.weight
        (frozenset({'b'}), 2.5)
        """
        return self._set_weight(v, _arguments.weight(v, w))

    @property
    def weight(self) -> float:
        """The members' total weight, with no drift. O(1)."""
        return self._weight()

    def optimize(self, seconds: float = 10) -> Optimization:
        """Improve the set as far as time allows, and bound the best that is possible.

        Returns as soon as the set is proven best. Members are exchanged only where that gains. Besides
        `seconds` it takes O(n + m) time, which shows on graphs with millions of edges. Raises RuntimeError
        if another thread changes the set meanwhile.

        >>> ring = DynamicMIS([(i, (i + 1) % 7) for i in range(7)])
        >>> result = ring.optimize(seconds=1)
        >>> len(ring), result.upper_bound, result.optimal
        (3, 3, True)
        """
        limit = _arguments.real_number(seconds, "seconds")
        if not limit >= 0:
            raise ValueError(f"seconds must be 0 or more, not {seconds!r}")
        deadline = monotonic() + limit
        version, problem = self._problem()
        flags, bound = _solver.best_set(problem, deadline)
        change = self._adopt(flags, version)
        optimal = bound is None or bound <= self.weight
        return Optimization(change, self.weight if bound is None or optimal else bound, optimal)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read what `save` wrote. No code in the file is run.

        Raises ValueError, naming the file, if it is damaged or from a newer release.
        """
        return cls._load(path, "DynamicMIS")

    def _options(self) -> dict[str, Any]:
        return {"class": "DynamicMIS", "effort": self._totals()["effort"]}

    def _configure(self, snapshot: Snapshot, *extra: Any) -> None:
        labels = snapshot.label_list()
        self._open(_arguments.whole_number(snapshot.options["effort"], "effort", _MAX_EFFORT))
        self._load_nodes(labels)
        if snapshot.weights is not None:
            self._load_weights(list(zip(labels, snapshot.weights.tolist(), strict=True)))
