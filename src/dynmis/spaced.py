"""SpacedMIS and thin."""

import math
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from functools import partial
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from ._calls import arguments, views
from ._engine import IS_MEMBER, Change, Ends, Guard, LabelEnds
from ._items import audit, measures, saving
from ._items.engines import KEEPS
from ._items.records import EXCLUDED, FREE, PINNED, distinct
from ._items.rows import RowError, refuse_any, table_of
from ._items.search import better_set
from ._items.store import Store
from ._results import Optimization
from ._solver.limit import Watcher
from ._state.persistent import Saved
from ._state.snapshot import Snapshot
from ._support.columns import labels_in, numbers_in
from ._support.numbers import checked_seconds
from ._support.types import FilePath, Label

_Keep = Literal["most", "first", "best"]


def _one_each(given: Any, name: str, count: int) -> Any:
    if len(given) != count:
        raise ValueError(f"{name} must have one entry for each of the {count} rows, not {len(given)}")
    return given


def _values(weights: Any, scores: Any, count: int) -> dict[str, NDArray[np.float64]]:
    values = {}
    if weights is not None:
        found = values["weight"] = _one_each(numbers_in(weights, "weights"), "weights", count)
        refuse_any(~((found > 0) & (found < math.inf)), "the weight must be positive and finite")
    if scores is not None:
        found = values["score"] = _one_each(numbers_in(scores, "scores"), "scores", count)
        refuse_any(~np.isfinite(found), "the score is missing or infinite")
    return values


def _labels(given: Any, name: str, count: int) -> Ends | None:
    if given is None:
        return None
    if isinstance(given, Mapping):
        raise TypeError(f"{name} must have one entry for each row, in order, so a mapping will not do")
    labels = labels_in(given, name)
    if isinstance(labels, Iterator):
        labels = list(labels)
    if isinstance(labels, list | tuple):
        refuse_any(np.array([label is None for label in labels], bool), f"the value of {name} is missing")
    ends: Ends = _one_each(arguments.ends(labels, name), name, count)
    return ends


class SpacedMIS(Saved, views.PlainOperators[Label]):
    """The items to keep so that no two conflict, as a read-only set of their ids.

    After every call no two kept items conflict, and every other item that is not excluded conflicts with a
    kept one. Every call that alters the set returns the net `Change`, and one that raises has altered
    nothing. Give exactly one measure.

    Parameters
    ----------
    distance : rows are coordinates, in any dimension, and conflict if they are closer than this
    km : rows are longitude and latitude in degrees, and conflict if they are closer than this on the globe
    cosine : rows are vectors, and conflict if their similarity is this or more
    tanimoto : likewise, for rows of booleans
    boxes : if true, rows are x0, y0, x1, y1, and conflict if they overlap, more than touching
    keep : "most", "first" or "best"
        "most" aims for size or weight, and scores break ties. With "first" an item never displaces an
        earlier one, and with "best" it displaces only lower scores: both are the greedy set of that order.

    Examples
    --------
    >>> kept = SpacedMIS(distance=1.5)
    >>> sorted(kept.add(["a", "b", "c"], [[0, 0], [1, 0], [2, 0]]).added)
    ['a', 'c']
    >>> kept.leaders(["b"]).tolist()
    ['a']
    >>> kept.remove(["a", "c"]).added
    frozenset({'b'})

    Notes
    -----
    Vectors, and coordinates in more than 12 dimensions, are compared pair by pair on all cores, so that
    adding k to n takes time in proportion to k (k + n).
    """

    def __init__(
        self,
        *,
        distance: float | None = None,
        km: float | None = None,
        cosine: float | None = None,
        tanimoto: float | None = None,
        boxes: bool = False,
        keep: _Keep = "most",
    ) -> None:
        if keep not in KEEPS:
            raise ValueError(f"keep must be 'most', 'first' or 'best', not {keep!r}")
        measure = measures.chosen(distance=distance, km=km, cosine=cosine, tanimoto=tanimoto, boxes=boxes)
        self._store, self._turn, self._job = Store(measure, keep), Guard(), {}

    # Updates

    def add(
        self,
        ids: Iterable[Label],
        rows: Any,
        *,
        weights: Any = None,
        scores: Any = None,
        by: Any = None,
        one_of: Any = None,
    ) -> Change[Label]:
        """Add items. A known id is moved, and keeps its place in the order and whatever is not given.

        Parameters
        ----------
        ids : any hashable values, one for each row, as is each of the keywords. A series goes by position.
        rows : an array, a frame or a list of rows
        weights : positive numbers; "most" then aims for weight, and the orders ignore them
        scores : any finite numbers; higher is better, and "first" ignores them
        by : items conflict only if they have the same value, such as a species
        one_of : items with the same value always conflict, such as the positions of one label

        Raises
        ------
        ValueError
            Naming the row, from 0, for a value that is missing or infinite, a latitude beyond 90, a zero
            vector, a wrong dimension or a repeated id.
        """
        store, (table, names) = self._store, table_of(rows)
        labels = _one_each(arguments.ends(ids, "ids"), "ids", len(table))
        values = _values(weights, scores, len(table))
        groups, teams = _labels(by, "by", len(table)), _labels(one_of, "one_of", len(table))
        if not len(table):
            return Change()
        measure = store.sites.measure
        stored = measure.stored(measure.in_order(table, names))
        with self._turn:
            if store.width not in (0, table.shape[1]):
                raise RowError(0, f"it has {table.shape[1]} numbers, but earlier rows have {store.width}")
            return store.add(labels, stored, table.shape[1], values, groups, teams)

    def remove(self, ids: Iterable[Label]) -> Change[Label]:
        """Remove these items: all of them or, with a KeyError if one is unknown, none."""
        labels = arguments.ends(ids, "ids", ordered=False)
        with self._turn:
            return self._store.remove(distinct([self._store.known(labels)]))

    def pin(self, v: Label) -> Change[Label]:
        """Keep v until it is released or excluded. Raises ValueError if it conflicts with a pinned item."""
        return self._set_rule(v, PINNED)

    def exclude(self, v: Label) -> Change[Label]:
        """Keep v out until it is released or pinned."""
        return self._set_rule(v, EXCLUDED)

    def release(self, v: Label) -> Change[Label]:
        """Undo `pin` and `exclude`."""
        return self._set_rule(v, FREE)

    def _set_rule(self, v: Label, rule: int) -> Change[Label]:
        with self._turn:
            return self._store.set_rule(self._store.known(LabelEnds([v])), rule)

    def optimize(self, seconds: float = 10) -> Optimization:
        """As `DynamicMIS.optimize`. With "first" or "best" the order decides, so nothing changes.

        Beyond about three million conflicts it works on samples, and then has no proof and a weak bound.
        """
        result = self._optimize(checked_seconds(seconds))
        if result is None:
            raise KeyboardInterrupt
        return result

    def _optimize(self, seconds: float, watch: Watcher | None = None) -> Optimization | None:
        """None after Ctrl-C. A caller who watches has then got the best set so far."""
        with self._turn:
            return better_set(self._store, seconds, watch)

    # The set. `v in kept` and `len(kept)` are O(1), and the operators of sets give built-in sets.

    def __len__(self) -> int:
        return len(self._store.roster)

    def __contains__(self, v: object) -> bool:
        return v in self._store.roster

    def __iter__(self) -> Iterator[Label]:
        roster = self._store.roster
        return views.paged(roster, partial(roster._page_of_vertices, mask=IS_MEMBER, wanted=IS_MEMBER))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return views.as_array(self._store.roster, dtype, copy)

    def __repr__(self) -> str:
        items, _, size = self._store.roster._sizes()
        return f"<{type(self).__name__}: {size:,} kept of {items:,}>"

    def mask(self, ids: Iterable[Label]) -> NDArray[np.bool_]:
        """Whether each id is kept, in the order given. An unknown one is not."""
        return self._store.roster._mask(arguments.ends(ids, "ids", ordered=False))

    def leaders(self, ids: Iterable[Label]) -> NDArray[Any]:
        """For each id, itself if it is kept, and otherwise the nearest kept item that it conflicts with.

        None for an excluded item that conflicts with none. Raises KeyError for an unknown id.
        """
        return self._nearest(ids)[0]

    def _nearest(self, ids: Iterable[Label]) -> tuple[NDArray[Any], NDArray[np.float64]]:
        labels = arguments.ends(ids, "ids", ordered=False)
        with self._turn:
            leaders, nearness = self._store.nearest(self._store.known(labels))
            return self._store.roster._labels(leaders), nearness

    # Checking and saving

    def verify(self) -> None:
        """Compare every item with the kept ones anew. Raises AssertionError if the promise is broken."""
        with self._turn:
            audit.verify(self._store)

    def copy(self) -> Self:
        """An independent set with the same items, kept items and settings."""
        return super().copy()

    def save(self, path: FilePath) -> None:
        """Write the whole state, rows included, to a file. As `DynamicMIS.save`."""
        self._save(path)

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Read what `save` or `dynmis thin --state` wrote. As `DynamicMIS.load`."""
        return cls._load(path, "SpacedMIS")

    def _snapshot(self) -> Snapshot:
        with self._turn:
            snapshot = saving.snapshot_of(self._store)
        snapshot.job = self._job
        return snapshot

    @classmethod
    def _restore(cls, snapshot: Snapshot, *extra: Any) -> Self:
        self = cls.__new__(cls)
        self._store, self._turn, self._job = saving.store_of(snapshot), Guard(), deepcopy(snapshot.job)
        return self


def thin(
    rows: Any,
    *,
    distance: float | None = None,
    km: float | None = None,
    cosine: float | None = None,
    tanimoto: float | None = None,
    boxes: bool = False,
    keep: _Keep = "most",
    weights: Any = None,
    scores: Any = None,
    by: Any = None,
    one_of: Any = None,
    seconds: float = 10,
) -> NDArray[np.bool_]:
    """Which rows to keep so that no two conflict, as a boolean mask.

    The arguments are those of `SpacedMIS`, its `add` and its `optimize`. `seconds=0` skips the search.

    >>> thin([[2.35, 48.86], [2.29, 48.86], [13.40, 52.52]], km=10, scores=[1, 2, 0])
    array([False,  True,  True])
    """
    seconds = checked_seconds(seconds)
    kept: SpacedMIS[int] = SpacedMIS(
        distance=distance, km=km, cosine=cosine, tanimoto=tanimoto, boxes=boxes, keep=keep
    )
    table = table_of(rows)
    ids = np.arange(len(table.numbers))
    kept.add(ids, table, weights=weights, scores=scores, by=by, one_of=one_of)
    if seconds:
        kept.optimize(seconds)
    return kept.mask(ids)
