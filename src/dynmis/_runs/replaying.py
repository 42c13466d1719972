"""A stream of updates, or a log through a window, followed row by row."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._engine import IS_PINNED, Codebook, CodedEnds, Rows
from .._graphs.lists import read_list
from .._graphs.spellings import check_ids
from .._graphs.updates import DELETE, INSERT, Updates
from .._state import file
from .._support.exact import Exact, below_all, goes_back
from .._support.spans import YEAR_5000, looks_like_a_date
from .._support.times import NUMBERS
from .._support.words import shown
from ..mis import DynamicMIS
from ..ordered import OrderedMIS
from ..window import Window
from .ranking import Keys
from .session import Session
from .timeline import Timeline

_DATES = "dates"  # the clock of a state that is too old to say whether its times had a zone
_YEAR_1, _YEAR_10000 = -62135596800, 253402300800  # in seconds since 1970; Python's dates lie between
_WAS_TOLD = "was removed, excluded, preferred or given a value before it came"


class Span(NamedTuple):
    length: float
    in_seconds: bool  # or else in the unit of the file's times


class Events(NamedTuple):
    """Changes of membership, in the order in which they came."""

    updates: list[int]  # the rows behind them, from 1; 0 for vertices that a header declares
    times: list[str]
    entered: list[bool]
    labels: list[str]


def _time_text(time: float, dated: bool) -> str:
    if dated and _YEAR_1 <= time < _YEAR_10000:
        return datetime.fromtimestamp(time, UTC).isoformat().removesuffix("+00:00")
    return f"{time:.0f}" if time.is_integer() else repr(round(float(time), 9))


class Replay:
    """The set of one run of `replay`. The caller may set `publish` to get its changes, and a `timeline`."""

    publish: Callable[[Events], None] | None = None
    timeline: Timeline | None = None

    def __init__(self, session: Session, span: Span | None) -> None:
        self._session, self._span, saved = session, span, session.saved
        self.has_window = self._check_span()
        if self.has_window:
            session.reader.options = replace(session.reader.options, times="needed")
        self._keys, self._barred = self._read_keys(), self._find_barred()
        self._take_saved_time()
        self._pinned = np.flatnonzero(saved.flags & IS_PINNED)
        self.mis: DynamicMIS[str] | OrderedMIS[str]
        with file.blamed_on(session.keeping.state or ""):
            if session.ordered:
                self.mis = OrderedMIS._restore(saved, self._keys if saved.options["keyed"] else None)
            else:
                self.mis = DynamicMIS._restore(saved)
        if span:
            Window(self.mis, span.length)
        self._book = Codebook(session.reader.names.labels)
        self.rows = self.changes = 0  # of this run
        self.applied = 0  # batches
        self.is_midway = False  # through one, so that `rows` does not tell what the set has had

    def _take_saved_time(self) -> None:
        """Note where the saved window stopped, and what kind of times it had."""
        saved, remembered = self._session.saved, self._session.remembered
        self._resumed_at, self._clock = -math.inf, None
        if saved.window and saved.window[1] > -math.inf:
            self._resumed_at = saved.window[1]
            self._clock = remembered["clock"] or (_DATES if remembered["dated"] else NUMBERS)
        self._latest = self._resumed_at, saved.columns.get("time_rests", [0])[-1]  # a time, and its rest

    def _check_span(self) -> bool:
        given, saved = self._span, self._session.saved
        length = saved.window[0] if saved.window else None
        if given and given.length != length and (length or len(saved.edges)):
            had = f"a window of {length:.15g}" if length else "no window"
            raise self._session.refusal(f"was made with {had}, not one of {given.length:.15g}")
        return bool(given or length)

    def _read_keys(self) -> Keys:
        session, order, saved = self._session, self._session.keeping.order, self._session.saved
        if order is None or order == "random":
            return Keys(session, None)
        keys = Keys(session, read_list(order, session.reader, values="numbers or dates"))
        for label, old in zip(saved.labels, saved.keys or [], strict=False):
            new = session.said["order"][label]
            was_rounded = type(new) is Decimal and old == float(new) != 0  # as dates are in older states
            if new != old and not was_rounded:
                raise ValueError("`order=` changes a saved vertex's key, which only `dynmis solve` can do")
        session.note_waiting(saved.label_list())
        return keys

    def _find_barred(self) -> NDArray[np.int32]:
        """Return the ids outside the graph of which `solve` was told something that a replay cannot apply."""
        session = self._session
        labels = [label for kind, said in session.said.items() if kind != "order" for label in said]
        codes = session.reader.names.codes(labels + session.remembered["removed"])
        for code in codes[codes < len(session.saved.labels)][:1]:  # Python has added it
            label = shown(session.saved.labels[code])
            raise ValueError(
                f"{session.keeping.state}: {label} {_WAS_TOLD}, so run `dynmis solve` on it first"
            )
        return codes

    def _faults(self, updates: Updates) -> Iterator[tuple[int, str]]:
        """Give the first row with each kind of fault, and its cause."""
        session, labels, pairs = self._session, self._session.reader.names.labels, updates.pairs
        is_limited = session.remembered["limited"]
        if is_limited or len(self._barred):
            is_barred = pairs >= len(session.saved.labels) if is_limited else np.isin(pairs, self._barred)
            cause = "is not in the list of `only=`" if is_limited else _WAS_TOLD
            cure = "take its rows out" if self.has_window else "only `dynmis solve` can take its rows"
            for row, side in np.argwhere(is_barred & (updates.asks != DELETE)[:, None])[:1]:
                yield row, f"{shown(labels[pairs[row, side]])} {cause}, so {cure}"
        if len(self._pinned) > 1:
            clashes = np.isin(pairs, self._pinned).all(axis=1) & (pairs[:, 0] != pairs[:, 1])
            for row in np.flatnonzero(clashes & (updates.asks == INSERT))[:1]:
                u, v = (shown(labels[code]) for code in pairs[row])
                yield row, f"{u} and {v} are both pinned, so they cannot conflict"
        if self.has_window and updates.times is not None:
            given, (now, rest) = updates.exact_times(), self._latest
            times = Exact(np.r_[now, given.values], np.r_[rest, given.all_rests()])
            for row in np.flatnonzero(goes_back(times))[:1]:
                earlier, time = (_time_text(x, updates.dated) for x in times.values[row : row + 2])
                is_resumed = times.values[row] == self._resumed_at
                cause = "where the state file stopped" if is_resumed else "and a pipe must be in time order"
                yield row, f"the time {time} is before {earlier}, {cause}"

    def follow_all(
        self, batches: Iterable[Updates | None], after_each: Callable[[], None] | None = None
    ) -> None:
        for updates in batches:
            if updates is not None:
                self.follow(updates)
            if after_each:
                after_each()
        self._finish()

    def follow(self, updates: Updates) -> None:
        """Apply the rows or, if one is faulty, those before it."""
        if not len(updates.asks):
            return
        self._check_clock(updates)
        if fault := min(self._faults(updates), default=None):
            row, cause = fault
            self.follow(updates.part(slice(row)))
            raise updates.error(cause, 0 if updates.lines is None else updates.lines[row])
        while len(updates.asks):
            count = self.timeline.due_in if self.timeline and updates.lines is not None else len(updates.asks)
            self._apply(updates.part(slice(count)))
            updates = updates.part(slice(count, None))

    def _check_clock(self, updates: Updates) -> None:
        """Refuse to mix numbers, times with a zone and times without one, also with those of earlier runs."""
        if updates.times is None or updates.lines is None:
            return
        if self._clock not in (None, updates.clock, _DATES if updates.dated else NUMBERS):
            raise updates.error(f"these are {updates.clock}, but before came {self._clock}", updates.lines[0])
        self._clock = updates.clock
        if self.has_window:
            self._session.remembered |= {"clock": updates.clock, "dated": updates.dated}
        if self._span and not self.rows:
            self._check_unit(self._span, updates, float(updates.times[0]), updates.lines[0])

    def _check_unit(self, span: Span, updates: Updates, time: float, line: int) -> None:
        """Doubt a span whose unit does not suit the times."""
        dated = updates.dated
        doubt, text = self._session.reader.options.doubt, _time_text(time, False)
        if dated and not span.in_seconds:
            cause = "the times are dates, so `window=` needs a unit, as in 30s, 30m or 30d"
            doubt(updates.placed(cause, line))
        elif span.in_seconds and not dated and (time >= YEAR_5000 or looks_like_a_date(time)):
            cause = f"{text} does not look like seconds, as `window=` takes times"
            cures = "give their form, such as `dates=ms` for milliseconds, `dates=excel` or `dates=%Y%m%d`"
            doubt(updates.placed(f"{cause}; {cures}", line))

    def _apply(self, updates: Updates) -> None:
        u, v = (CodedEnds(self._book, ends) for ends in updates.pairs.T)
        rows = Rows(u, v, updates.asks, (updates.times, updates.rests) if self.has_window else None)
        before, trace, self.is_midway = self.mis.stats.changes, None, True
        try:
            if self.publish:
                trace = self.mis._trace(rows)
            else:
                self.mis._apply_quietly(rows)
        except TypeError as error:
            raise ValueError(
                f"the keys of `order=` cannot be compared with the saved ones: {error}"
            ) from None
        self._rank_last(updates)
        if updates.times is not None:
            self._latest = updates.times[-1], 0 if updates.rests is None else updates.rests[-1]
        first = self.total_rows() + 1
        if updates.lines is not None:  # declared vertices are no updates
            self.rows += len(updates.lines)
            self.changes += self.mis.stats.changes - before
            if self.timeline:
                time = math.nan if updates.times is None else updates.times[-1]
                self.timeline.advance(len(updates.lines), self.total_rows(), time, updates.dated)
        self.applied, self.is_midway = self.applied + 1, False
        if self.publish and trace and len(trace[0]):
            self.publish(self._events(updates, first, *trace))

    def _rank_last(self, updates: Updates) -> None:
        """Give new vertices the score that stands for none. With a score of 0 they could win a later tie."""
        session, saved = self._session, self._session.saved
        if saved.scores is None or not isinstance(self.mis, DynamicMIS):
            return
        no_score = session.remembered["no_score"] or [below_all(saved.scores)]
        session.remembered["no_score"] = no_score
        for code in np.unique(updates.pairs[updates.pairs >= len(saved.labels)]).tolist():
            if (label := session.reader.names.labels[code]) in self.mis.nodes:
                self.mis.set_score(label, no_score[0])

    def _events(
        self,
        updates: Updates,
        first: int,
        rows: NDArray[np.int64],
        labels: NDArray[np.object_],
        entered: NDArray[np.bool_],
        times: NDArray[np.float64],
    ) -> Events:
        numbers = np.zeros_like(rows) if updates.lines is None else first + rows
        texts = [""] * len(rows)
        if updates.times is not None:
            times = times if self.has_window else updates.times[rows]
            texts = [_time_text(time, updates.dated) for time in times.tolist()]
        return Events(numbers.tolist(), texts, entered.tolist(), labels.tolist())

    def total_rows(self) -> int:
        return int(self._session.remembered["updates"]) + self.rows

    def note_progress(self) -> None:
        """Prepare the job for a commit. Families are left to `save`, since the reader may be adding some."""
        self.mis._job = self._session.job(with_families=False) | {"updates": self.total_rows()}

    def _finish(self) -> None:
        """Take out those who have withdrawn, and make the checks that need all rows."""
        reader, mis = self._session.reader, self.mis
        for label in filter(mis.nodes.__contains__, reader.withdrawn()):
            change = mis.exclude(label) if isinstance(mis, DynamicMIS) else mis.remove_node(label)
            labels = sorted(change.removed) + sorted(change.added)
            if labels and self.publish:
                entered = [label in change.added for label in labels]
                self.publish(Events([self.total_rows()] * len(labels), [""] * len(labels), entered, labels))
        self._keys.warn_of_missing()
        reader.check_cutoff(len(mis.nodes), len(mis.edges))
        check_ids(reader, np.arange(len(reader.names.labels)), self._coded_edges)

    def _coded_edges(self) -> NDArray[np.int32]:
        snapshot = self.mis._snapshot()
        return self._session.reader.names.codes(snapshot.label_list())[snapshot.edges]

    def save(self) -> None:
        if self._session.keeping.state is not None:
            self._session.save(self.mis._snapshot(), updates=self.total_rows())
