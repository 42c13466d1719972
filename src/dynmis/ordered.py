"""OrderedMIS."""

from collections.abc import Callable, Hashable, Iterable
from os import PathLike
from typing import Any, NoReturn, Self

from . import _arguments
from ._base import BaseMIS
from ._engine import OrderedBase
from ._state.snapshot import Snapshot

_Key = Callable[[Any], Any]
_MAX_SEED = 2**64 - 1


def _no_key(label: Any) -> NoReturn:
    raise ValueError(f"the new vertex {label!r} needs a key; give `key=` to `load`, since it is not saved")


def _checked(key: _Key | None) -> _Key | None:
    if key is not None and not callable(key):
        raise TypeError(f"key must be a function of a label, such as a dict's __getitem__, not {key!r}")
    return key


class OrderedMIS(OrderedBase, BaseMIS):
    """The set that the greedy algorithm picks when it goes through the vertices in order.

    It depends on the graph and the keys alone, not on the order of updates. It has the graph, update, query
    and saving calls of `DynamicMIS`, but gives smaller sets and has no polylogarithmic bound: an update
    costs the degrees of the vertices that change sides.

    Parameters
    ----------
    edges, nodes
        As for `DynamicMIS`.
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

    def __init__(
        self, edges: Any = (), *, nodes: Iterable[Hashable] = (), key: _Key | None = None, seed: int = 0
    ) -> None:
        self._open(0)
        self._key, self._seed = _checked(key), _arguments.whole_number(seed, "seed", _MAX_SEED)
        self._load_graph(edges, nodes)
        self._start(None)

    @classmethod
    def load(cls, path: str | PathLike[str], key: _Key | None = None) -> Self:
        """Read what `save` wrote. Saved vertices keep their keys; `key` is for those that arrive later.

        Raises ValueError, naming the file, if it is damaged or from a newer release, or if `key` is given
        for a set in random order.
        """
        return cls._load(path, "OrderedMIS", _checked(key))

    def _options(self) -> dict[str, Any]:
        return {"class": "OrderedMIS", "seed": self._seed, "keyed": self._key is not None}

    def _unsaved(self) -> tuple[Any, ...]:
        return (self._key,)

    def _configure(self, snapshot: Snapshot, *extra: Any) -> None:
        (key,) = extra or (None,)
        keyed = snapshot.options["keyed"]
        if key is not None and not keyed:
            raise ValueError("the set is in random order, so it takes no key")
        self._open(0)
        self._seed = _arguments.whole_number(snapshot.options["seed"], "seed", _MAX_SEED)
        if snapshot.keys is not None:
            saved = iter(snapshot.keys)
            self._key = lambda _: next(saved)
        self._load_nodes(snapshot.label_list())
        self._key = (key or _no_key) if keyed else None

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        restore, arguments = super().__reduce__()
        if "<" in getattr(self._key, "__qualname__", ""):  # a lambda or local function: as after `load(path)`
            return restore, arguments
        return restore, (*arguments, self._key)
