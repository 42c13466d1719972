"""OrderedMIS: the set that an order of the vertices decides."""

from collections.abc import Callable, Iterable
from typing import Any, NoReturn, Self

from ._calls.given import graph_of
from ._calls.graph import IndependentSet
from ._engine import Change, OrderedCore, direct
from ._state.snapshot import Snapshot
from ._support.numbers import MAX_SEED, whole_number
from ._support.types import FilePath, Label

_Key = Callable[[Any], Any]


def _no_key(label: Any) -> NoReturn:
    raise ValueError(f"the new vertex {label!r} needs a key; give `key=` to `load`, since it is not saved")


def _checked(key: _Key | None) -> _Key | None:
    if key is not None and not callable(key):
        raise TypeError(f"key must be a function of a label, such as a dict's __getitem__, not {key!r}")
    return key


class OrderedMIS(IndependentSet[Label], OrderedCore):
    """The set that the greedy algorithm picks when it goes through the vertices in order.

    It depends on the graph and the keys alone, not on the order of updates. It has the graph, update, query
    and saving calls of `DynamicMIS`, but gives smaller sets and has no polylogarithmic bound: an update
    costs the degrees of the vertices that change sides.

    Parameters
    ----------
    edges, nodes
        As for `DynamicMIS`. Vertices that a graph from `read` excludes are left out of the graph.
    key : function of a label
        Smallest key first, as in `sorted`, and equal keys by label. It is called once, when a vertex
        arrives. Without it the order is random: a hash of the label, the same in every process and release.
    seed : int
        Chooses among the random orders.

    Examples
    --------
    >>> mis = OrderedMIS([("b", "a"), ("b", "c")], key={"a": 2, "b": 1, "c": 3}.get)
    >>> set(mis), mis.leader("c")
    ({'b'}, 'b')
    >>> sorted(mis.set_key("a", 0).added)
    ['a', 'c']

    Notes
    -----
    In random order an update makes at most one change in expectation: Censor-Hillel, Haramaty and Karnin,
    "Optimal dynamic distributed MIS", PODC 2016.
    """

    _kind = "OrderedMIS"

    def __init__(
        self, edges: Any = (), *, nodes: Iterable[Any] = (), key: _Key | None = None, seed: int = 0
    ) -> None:
        key, seed = _checked(key), whole_number(seed, "seed", MAX_SEED)
        self._open()
        self._key, self._seed = key, seed
        graph = graph_of(edges)
        self._load_graph(graph, nodes)
        self._start(None)
        if graph.excluded:
            self.remove_nodes(graph.excluded)

    @direct
    def set_key(self, v: Label, value: Any) -> Change[Label]:
        """Move v to the place in the order that this key gives it. It costs O(degree), plus the repair.

        In the random order, keys are numbers from 0 up to 1. Raises TypeError if the key cannot be compared
        with the others.
        """
        return super().set_key(v, value)

    def copy(self) -> Self:
        """Return a separate set with the same graph, members and keys, and fresh `stats`."""
        return self._restore(self._snapshot(), self._key)

    @classmethod
    def load(cls, path: FilePath, key: _Key | None = None) -> Self:
        """Read what `save` wrote. Saved vertices keep their keys; `key` is for those that arrive later.

        Raises ValueError, naming the file, if it is damaged or from a newer release, or if `key` is given
        for a set in random order.
        """
        return cls._from_file(path, None, _checked(key))

    @classmethod
    def open(cls, path: FilePath, key: _Key | None = None, *, seed: int = 0) -> Self:
        """Open a file as `DynamicMIS.open` does. `key` is as for `load`, and `seed` is for a new file."""
        new = cls(key=key, seed=seed)
        return cls._living_in(path, lambda: new, lambda saved: cls._from_file(path, saved, key))

    def _options(self) -> dict[str, Any]:
        return {"class": self._kind, "seed": self._seed, "keyed": self._key is not None}

    def _take_vertices(self, snapshot: Snapshot, *extra: Any) -> None:
        (key,) = extra or (None,)
        keyed = snapshot.options["keyed"]
        if key is not None and not keyed:
            raise ValueError("the set is in random order, so it takes no key")
        self._seed = whole_number(snapshot.options["seed"], "seed", MAX_SEED)
        if snapshot.keys is not None:
            saved = iter(snapshot.keys)
            self._key = lambda _: next(saved)
        super()._take_vertices(snapshot)
        self._key = (key or _no_key) if keyed else None

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        restore, saved = super().__reduce__()
        if "<" in getattr(self._key, "__qualname__", ""):  # a lambda or local function: as after `load(path)`
            return restore, saved
        return restore, (*saved, self._key)
