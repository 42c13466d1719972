"""SpacedMIS: the items to keep, as items come, move and go."""

from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any, Self, Unpack

import numpy as np
from numpy.typing import NDArray

from ._calls import arguments, views
from ._engine import IS_EXCLUDED, IS_MEMBER, IS_PINNED, Change, Guard
from ._items import saving
from ._items.batch import NO_COLUMNS
from ._items.job import job_in
from ._items.keywords import Keep, MeasureKeywords, described, measure_keywords, spelled_out, watching
from ._items.measures import chosen, given_among
from ._items.store import COMPARING, Store, checked_keep
from ._results import Optimization
from ._state.persistent import Committing
from ._state.snapshot import Snapshot
from ._support.numbers import checked_seconds
from ._support.progress import Progress, reporting
from ._support.types import FilePath, Label
from .selection import Selection


class SpacedMIS(Committing, views.PlainOperators[Label]):
    """The items to keep so that no two conflict, as a read-only set of their ids.

    After every call, no two kept items conflict. Every other item conflicts with a kept one or with an
    obstacle, unless it is excluded. A call that alters the set returns the net `Change`. A call that raises
    an error has altered nothing, and after Ctrl-C the set is as it was before the call or after it.

    Give exactly one *measure*, which says what a row is and when two rows conflict. `within` may be given
    alone, or beside any other measure.

    Parameters
    ----------
    distance : float
        Rows are coordinates in any dimension. They conflict if they are closer than this, plus both radii.
    km : float
        Rows are longitude and latitude in degrees, or the points of a GeoDataFrame. They conflict if they are
        closer than this on the globe, plus both radii.
    cosine : float
        Rows are vectors. They conflict if their cosine similarity is this or more.
    tanimoto : float
        Rows are fingerprints: booleans, packed bytes or RDKit's bit vectors. They conflict if they share this
        much or more of the bits that either has set.
    jaccard : float
        Rows are texts, sets of tokens, or the rows of a sparse matrix. They conflict if their sets share this
        much or more of their union. A text's set is its runs of `ngram` words. A conversation, which is a
        list of mappings with "content", "value" or "text", is the text of its turns.
    contains : float or False
        Rows are texts. An item conflicts with an obstacle if it holds this share of that obstacle's runs of
        three words, close together. Alone, it lets no two items conflict. Beside `jaccard` it is 0.6, unless
        it is False.
    hamming : int
        Rows are hashes: integers, hexadecimal text, bytes, booleans or packed uint8. They conflict if they
        differ in this many bits or fewer.
    boxes : bool
        Rows are x0, y0, x1, y1. They conflict if they overlap. Touching is no overlap.
    iou : float
        Rows are boxes. They conflict if their intersection is more than this share of their union.
    overlap : float
        Rows are boxes. They conflict if their intersection is more than this share of the smaller one.
    intervals : bool
        Rows are a start and an end, as numbers or times. They conflict if they overlap. An interval does not
        include its end.
    within : number, timedelta, or text such as "30m"
        Alone, rows are times, and conflict if they are less than this apart. Beside another measure, `add`
        takes the `times`, and two items conflict only if both tests hold.
    ngram : int
        With `jaccard`, the number of words in a run. It is 5 unless given.
    chars : bool
        With `jaccard`, runs are of characters and not of words. It is for names, titles and addresses.
    recall : float
        With `cosine`, find each conflict with at least this chance, such as 0.999, in far less time. A
        conflict that is found is always a real one. `jaccard` takes it too, and stays exact on one machine.
    keep : "most", "first", "best", "steady" or "all"
        "most" aims for the largest number or weight, and scores break ties. "first" gives what you would get
        by going through the items as they arrived, and keeping each that conflicts with none kept so far.
        "best" does the same, from the highest score down. With "steady", a kept item stays until it is
        removed or comes into conflict with another kept one. Then the lower weight gives way, or the lower
        score, or the one that was kept for less time, or the one that has just moved farther. Among the
        newcomers of one call that conflict with nothing kept, it chooses as "most" does.
        With "all", items do not conflict with each other, and only obstacles drop them.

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
    Vectors, and coordinates in more than 12 dimensions, are compared pair by pair on all cores. Adding k of
    them to n takes time in proportion to k (k + n), unless `recall` is given.
    """

    _kind = "SpacedMIS"

    @spelled_out
    def __init__(self, *, keep: Keep = "most", **measure: Unpack[MeasureKeywords]) -> None:
        self._store, self._turn, self._job = Store(chosen(measure_keywords(**measure)), keep), Guard(), {}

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
        times: Any = None,
        radii: Any = None,
        progress: Progress | bool | None = None,
    ) -> Change[Label]:
        """Add items, or move known ones.

        Adding an id again moves that item. It keeps its arrival order, and any value that you do not pass.
        Every argument but `progress` has one entry for each row. A series goes by position, not by its index.

        Parameters
        ----------
        ids : hashable values
        rows : an array, a frame or a list
            The measure says what a row is.
        weights : positive numbers
            "most" aims for the largest total weight. "first" and "best" ignore weights.
        scores : finite numbers
            A higher score is better. "first" ignores scores.
        by : hashable values, or a frame of several columns
            Items conflict only if they have the same value, such as a species.
        one_of : hashable values
            Items with the same value always conflict, such as the possible positions of one label.
        times : numbers, datetimes or ISO text
            They are needed when `within` is given beside another measure.
        radii : numbers from 0
            They go with `distance` and `km`, and are in the same unit.
        progress : True, or a function
            True draws a bar. A function is called with a stage's name, the amount done and the total.

        Raises
        ------
        ValueError
            For a row that cannot be measured, or a repeated id. The message names the row, counting from 0.
        """
        store, labels = self._store, arguments.ends(ids, "ids")
        with self._turn:
            if weights is scores is by is one_of is times is radii is progress is None:
                form = store.form
                plain = form and store.measure.as_stored(rows, form)
                if plain is not None and len(plain) == len(labels):
                    return store.core.add(labels, (plain, *NO_COLUMNS), False, None)
            columns = {"weights": weights, "scores": scores, "by": by, "one_of": one_of}
            columns |= {"times": times, "radii": radii}
            arguments.refuse_another_order_of(ids, rows, **columns)
            batch, form = store.batch_of(rows, **columns)
            if not progress:
                return store.add(labels, batch, form, False, None)
            with reporting(progress) as report:
                assert report
                report(COMPARING, 0, len(labels))
                return store.add(labels, batch, form, False, report)

    def avoid(
        self, ids: Iterable[Label], rows: Any, *, by: Any = None, times: Any = None, radii: Any = None
    ) -> Change[Label]:
        """Add or move obstacles, such as a test set or a map's legend. The arguments are those of `add`.

        An obstacle is never kept, and nor is any item that conflicts with it. Obstacles may conflict with
        each other. One without `by` blocks every group. `remove` takes obstacles away. With `contains`, each
        call that changes the obstacles searches all items again, so give many in one call.

        Examples
        --------
        >>> kept = SpacedMIS(distance=1)
        >>> kept.add(["a"], [[0, 0]]).added, kept.avoid(["legend"], [[0.5, 0]]).removed
        (frozenset({'a'}), frozenset({'a'}))
        """
        store, labels = self._store, arguments.ends(ids, "ids")
        with self._turn:
            arguments.refuse_another_order_of(ids, rows, by=by, times=times, radii=radii)
            batch, form = store.batch_of(rows, are_obstacles=True, by=by, times=times, radii=radii)
            return store.add(labels, batch, form, True, None)

    def remove(self, ids: Iterable[Label]) -> Change[Label]:
        """Remove these items or obstacles. If one is unknown, it raises KeyError and removes none."""
        labels = arguments.ends(ids, "ids", False)
        with self._turn:
            return self._store.core.remove(labels)

    def pin(self, v: Label) -> Change[Label]:
        """Keep v until it is released or excluded.

        Raises ValueError if v conflicts with a pinned item or with an obstacle.
        """
        return self._set_rule(v, IS_PINNED)

    def exclude(self, v: Label) -> Change[Label]:
        """Keep v out of the set until it is released or pinned."""
        return self._set_rule(v, IS_EXCLUDED)

    def release(self, v: Label) -> Change[Label]:
        """Undo `pin` and `exclude`."""
        return self._set_rule(v, 0)

    def _set_rule(self, v: Label, rule: int) -> Change[Label]:
        with self._turn:
            return self._store.core.set_rule(v, rule)

    def optimize(
        self, seconds: float | None = None, *, progress: Progress | bool | None = None
    ) -> Optimization:
        """Search for a better set, as `DynamicMIS.optimize` does: by counted work, or for `seconds`.

        Kept items are exchanged only for a gain, also with "steady". With "first" or "best", nothing changes.
        Dense data first loses the items that a best set can do without. If over three million conflicts
        remain, the search works on samples, and seldom has a proof. Intervals and times have an exact method,
        which takes no search. With `recall`, a proof holds among the conflicts found.
        """
        seconds = checked_seconds(seconds)
        with self._turn, reporting(progress) as report:
            return self._store.optimize(seconds, watching(report))

    # The set. `v in kept` and `len(kept)` are O(1), and the operators of sets give built-in sets.

    def __len__(self) -> int:
        return len(self._store.core)

    def __contains__(self, v: object) -> bool:
        return v in self._store.core

    def __iter__(self) -> Iterator[Label]:
        core = self._store.core
        return views.paged(core, partial(core._page_of_vertices, mask=IS_MEMBER, wanted=IS_MEMBER))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return views.as_array(self._store.core, dtype, copy)

    def __repr__(self) -> str:
        items, _, size = self._store.core._sizes()
        return f"<{type(self).__name__}: {size:,} kept of {items:,}>"

    def mask(self, ids: Iterable[Label]) -> NDArray[np.bool_]:
        """Return whether each id is kept, in the order given. An unknown id is not kept."""
        return self._store.core._mask(arguments.ends(ids, "ids", ordered=False))

    def leaders(self, ids: Iterable[Label]) -> NDArray[Any]:
        """Return each id itself if it is kept, and otherwise the nearest kept item that it conflicts with.

        An item that conflicts with no kept one gets None. An unknown id raises KeyError.
        """
        core, labels = self._store.core, arguments.ends(ids, "ids", ordered=False)
        with self._turn:
            return core.labels_of(core.nearest(labels)[0])

    def query(
        self, rows: Any, *, by: Any = None, times: Any = None, radii: Any = None
    ) -> tuple[NDArray[Any], NDArray[np.float64]]:
        """Ask which kept item each row would conflict with. It changes nothing.

        Returns two arrays. The first has the id of the nearest such item for each row, or None. The second
        has its distance or similarity, or NaN. The arguments are those of `add`.

        Examples
        --------
        >>> kept = SpacedMIS(distance=1)
        >>> _ = kept.add(["a"], [[0, 0]])
        >>> kept.query([[0.5, 0], [9, 9]])
        (array(['a', None], dtype=object), array([0.5, nan]))
        """
        with self._turn:
            ids, nearness = self._store.query(*self._store.batch_of(rows, by=by, times=times, radii=radii))
        return ids.astype(object, copy=False), nearness

    def ids(self) -> list[Label]:
        """Return the ids of all items, kept or not, in the order in which they came."""
        with self._turn:
            return self._store.core.labels_of(self._store.in_order()).tolist()  # type: ignore[no-any-return]

    def obstacles(self) -> list[Label]:
        """Return the ids of all obstacles, in the order in which they came."""
        with self._turn:
            return self._store.core.labels_of(self._store.in_order(obstacles=True)).tolist()  # type: ignore[no-any-return]

    def explain(self, optimization: Optimization | None = None) -> Selection:
        """Say what has become of each item, as `select` does. It copies the rows, and changes nothing.

        The positions in the result are those in `ids()` and in `obstacles()`. If you pass what `optimize` has
        just returned, the result carries its proof.
        """
        with self._turn:
            job, records = job_in(self._store), self._store.core.records(self._store.in_order())
        selection = Selection(records["since"] > 0, job, _excluded=records["rule"] == IS_EXCLUDED)
        if optimization is None or optimization.ended_by is None:
            return selection
        bound, optimal = optimization.upper_bound, optimization.optimal
        return replace(selection, upper_bound=bound, optimal=optimal, ended_by=optimization.ended_by)

    # Checking and saving

    def verify(self) -> None:
        """Compare every item with the kept ones anew, and raise AssertionError if the promise is broken.

        With `recall`, it checks that every dropped item has a real conflict with a kept one. Two kept items
        may then have a conflict that was not found.
        """
        with self._turn:
            self._store.verify()

    @classmethod
    @spelled_out
    def open(cls, path: FilePath, *, keep: Keep | None = None, **measure: Unpack[MeasureKeywords]) -> Self:
        """Return the set in this file, or a new one there, to change and `commit`.

        It is a context manager too. An existing file supplies the measure and the way to keep. Giving
        different ones raises ValueError. It raises BlockingIOError while another has the file open.
        """
        given = measure_keywords(**measure)
        wanted = chosen(given).keywords() if given_among(given) else None
        checked_keep(keep or "most")

        def resumed(snapshot: Snapshot) -> Any:
            kept = cls._from_file(path, snapshot)
            found = kept._store.measure.keywords()
            if wanted not in (None, found):
                raise ValueError(f"{path}: was made with {described(found)}, not {described(wanted or {})}")
            if keep not in (None, kept._store.keep):
                raise ValueError(f"{path}: was made with `keep={kept._store.keep!r}`, not `keep={keep!r}`")
            return kept

        return cls._living_in(path, lambda: cls(**measure, keep=keep or "most"), resumed)

    def _options(self) -> dict[str, Any]:
        return saving.options_of(self._store)

    def _take_news(self, whole: bool) -> dict[str, Any] | None:
        with self._turn:
            return saving.news_of(self._store, whole)

    def _start_journal(self) -> None:
        self._store.core.take_news()

    def _end_journal(self) -> None:
        self._store.core.end_news()

    def _snapshot(self) -> Snapshot:
        with self._turn:
            fields = saving.whole_state(self._store)
            del fields["slots"]
            return Snapshot(**fields, options=self._options(), job=self._job)

    @classmethod
    def _restore(cls, snapshot: Snapshot, *extra: Any) -> Self:
        self = cls.__new__(cls)
        self._store, self._turn, self._job = saving.store_of(snapshot), Guard(), deepcopy(snapshot.job)
        return self
