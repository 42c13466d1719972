"""Files and lists as one graph, to the largest set that time allows or the greedy set of an order."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import _solver
from .._calls.arguments import Pairs
from .._engine import IS_EXCLUDED, IS_MEMBER, IS_PINNED, IS_PREFERRED, Codebook, CodedEnds
from .._graphs.instance import Instance, Mask, SortedGraph
from .._graphs.lists import Listed
from .._graphs.ranking import Keys
from .._graphs.session import Session
from .._solver.limit import Watcher
from .._state import file
from .._state.snapshot import Snapshot
from .._support.endings import Ending
from .._support.exact import Exact, below_all, split_number
from .._support.words import counted, shown
from .._tables.addresses import Address
from .._tables.text.values import Numbers, Times
from ..checking import _check
from ..ordered import OrderedMIS


@dataclass(frozen=True)
class Lists:
    """The addresses of lists and tables."""

    nodes: Sequence[str] = ()
    only: Sequence[str] = ()
    remove: Sequence[str] = ()
    pin: Sequence[str] = ()
    exclude: Sequence[str] = ()
    prefer: Sequence[str] = ()
    weights: str | None = None
    tie_break: str | None = None


class Solution:
    """Making one does the work. It changes no file."""

    upper_bound: float | None = None
    optimal = False
    ended_by: Ending | None = None

    def __init__(
        self, session: Session, files: Sequence[str], lists: Lists, seconds: float | None, watch: Watcher
    ) -> None:
        if session.saved.window:
            raise session.refusal("follows a window, which only `dynmis replay` can go on with")
        if not (session.resumed or files or lists.nodes or lists.only):
            raise ValueError(f"{session.keeping.state} does not exist yet, so give a FILE to start from")
        rules = {name: getattr(lists, name) for name in ("pin", "exclude", "prefer", "weights", "tie_break")}
        session.refuse_with_an_order(**rules)
        self._session, self._files, self._lists, self._saved = session, files, lists, session.saved
        self._options = session.reader.options
        self.instance = Instance(files, session.reader, session.saved)
        self.instance.take_vertices(lists.nodes, lists.only)
        self.instance.remove(self.instance.listed(lists.remove))
        if session.ordered:
            self.instance.remove(self.instance.withdrawn())
        self.graph: SortedGraph = self.instance.sorted()
        self._ordered: OrderedMIS[str] | None = None
        self.snapshot = self._in_order() if session.ordered else self._largest(seconds, watch)
        self.members = self._flagged(IS_MEMBER)

    def _flagged(self, flag: int) -> Mask:
        return (self.snapshot.flags & flag).astype(bool)

    def _was(self, flag: int) -> Mask:
        return self.graph.mask(np.flatnonzero(self._saved.flags & flag))

    def _rules(self) -> NDArray[np.uint8]:
        """A new pin or exclusion replaces a saved one."""
        graph, instance, lists = self.graph, self.instance, self._lists
        pinned = graph.mask(instance.listed(lists.pin))
        excluded = graph.mask(np.r_[instance.listed(lists.exclude), instance.withdrawn()])
        if (pinned & excluded).any():
            raise ValueError(f"{shown(graph.named(pinned & excluded)[0])} is both pinned and excluded")
        pinned, excluded = (
            pinned | (self._was(IS_PINNED) & ~excluded),
            excluded | (self._was(IS_EXCLUDED) & ~pinned),
        )
        clashes = graph.edges[pinned[graph.edges[:, 0]] & pinned[graph.edges[:, 1]]]
        if len(clashes):
            u, v = (shown(graph.labels[x]) for x in clashes[0])
            raise ValueError(f"{u} and {v} are both pinned, but they conflict")
        preferred = graph.mask(instance.listed(lists.prefer)) | self._was(IS_PREFERRED)
        return (pinned * IS_PINNED | excluded * IS_EXCLUDED | preferred * IS_PREFERRED).astype(np.uint8)

    def _table(
        self, text: str, parser: type[Numbers], what: str, least: float
    ) -> tuple[Listed, NDArray[np.float64]]:
        """A score may be missing, but a weight may not."""
        reader = self.instance.reader
        if what == "weight" and os.path.realpath(text) in map(os.path.realpath, self._files):
            if not reader.weights:
                raise ValueError(f"{text}: the graph has no vertex weights")
            codes, own = reader.names.codes(list(reader.weights)), np.array(list(reader.weights.values()))
            listed = Listed(text, codes, np.zeros(len(own), np.int64), own, {}, False)
        else:
            listed = self.instance.table(text, parser)
        values = listed.values
        if values is None:
            raise ValueError(f"{text}: a table of {what}s needs two columns, an id and a number")
        wrong = ~((least < values) & (values < np.inf)) & (~np.isnan(values) | (what == "weight"))
        if wrong.any():
            row = wrong.argmax()
            place = f"{listed.name}, line {listed.lines[row]}" if listed.lines[row] else listed.name
            label, kind = (
                shown(reader.names.labels[listed.codes[row]]),
                "finite" if least else "positive and finite",
            )
            raise ValueError(f"{place}: the {what} of {label} must be {kind}, not {values[row]:g}")
        return listed, values

    def _by_code(self, saved: NDArray[np.float64] | None) -> NDArray[np.float64]:
        values = np.full(len(self.instance.names.labels), np.nan)
        if saved is not None:
            values[: len(saved)] = saved
        return values

    def _weights(self) -> NDArray[np.float64] | None:
        text, saved = self._lists.weights, self._saved.weights
        if text is None:
            return None if saved is None else np.nan_to_num(self._by_code(saved)[self.graph.codes], nan=1)
        if Address.parsed(text).best == "low":
            raise ValueError(f"{text}: more weight always wins; `tie_break=` and `order=` take :low")
        listed, values = self._table(text, Numbers, "weight", 0)
        by_code = self._by_code(saved)
        by_code[listed.codes] = values
        weights = by_code[self.graph.codes]
        if saved is None and np.isnan(weights).any():
            lacking = counted(int(np.isnan(weights).sum()), "vertex", "vertices")
            self._options.say(f"{lacking} without a weight, taken as 1")
        weights = np.nan_to_num(weights, nan=1)
        if not sum(weights.tolist()) < 1e300:
            raise ValueError("the weights add up to more than 1e300; scale them down")
        return weights

    def _scores(self) -> Exact | None:
        """A vertex without one ranks below all that have one."""
        text, saved = self._lists.tie_break, self._saved.scores
        if text is None and saved is None:
            return None
        table = None if text is None else self._table(text, Times, "score", -np.inf)
        by_code, rests = self._by_code(saved), np.nan_to_num(self._by_code(self._saved.score_rests))
        remembered = self._session.remembered
        by_code[np.isin(by_code, remembered["no_score"])] = np.nan
        if table and text:
            (listed, values), sign = table, -1 if Address.parsed(text).best == "low" else 1
            by_code[listed.codes], rests[listed.codes] = sign * values, 0
            for code, number in listed.exact.items():
                by_code[code], rests[code] = (sign * part for part in split_number(number, "a score"))
        scores, rests = by_code[self.graph.codes], rests[self.graph.codes]
        lacking, known = np.isnan(scores), scores[~np.isnan(scores)]
        if lacking.any():
            count, example = (
                counted(int(lacking.sum()), "vertex", "vertices"),
                shown(self.graph.labels[lacking.argmax()]),
            )
            self._options.warn(f"`tie_break=` gives no value to {count}, such as {example}; they rank last")
            scores[lacking] = below_all(known)
        remembered["no_score"] = scores[lacking][:1].tolist()
        return Exact(scores, rests if rests.any() else None)

    def _largest(self, seconds: float | None, watch: Watcher) -> Snapshot:
        graph, rules, weights = self.graph, self._rules(), self._weights()
        scores, rests = self._scores() or (None, None)
        problem = _solver.Problem(
            graph.edges, rules | self._was(IS_MEMBER), weights, scores, score_rests=rests
        )
        answer = _solver.best_set(problem, seconds, watch)
        self.ended_by = answer.ended_by
        self.weight = (
            int(answer.members.sum()) if weights is None else sum(weights[answer.members].tolist(), 0.0)
        )
        self.upper_bound, self.optimal = answer.verdict(self.weight)
        flags = rules | answer.members
        return Snapshot(
            graph.labels,
            graph.edges,
            flags,
            weights,
            options=self._saved.options,
            scores=scores,
            score_rests=rests,
        )

    def _keys(self) -> list[object] | None:
        saved, order = self._saved, self._session.keeping.order
        if not saved.options["keyed"]:
            if saved.keys is not None:
                raise self._session.refusal(
                    "has keys that the library set in a random order, which only `replay` can keep"
                )
            return None
        keys = Keys(self.instance.reader)
        if order:
            keys = Keys(self.instance.reader, self.instance.table(order, Times), Address.parsed(order).best)
        known = dict(zip(saved.label_list(), saved.keys or [], strict=True)) | keys.given
        found = [known[label] if label in known else keys(label) for label in self.graph.labels]
        keys.warn_of_missing()
        return found

    def _in_order(self) -> Snapshot:
        graph, options, keys = self.graph, self._saved.options, self._keys()
        key = None if keys is None else dict(zip(graph.labels, keys, strict=True)).__getitem__
        book = Codebook(graph.labels)
        edges = Pairs(CodedEnds(book, graph.edges[:, 0]), CodedEnds(book, graph.edges[:, 1]))
        with file.blamed_on(self._session.keeping.state or str(self._session.keeping.order)):
            self._ordered = OrderedMIS(edges, nodes=graph.labels, key=key, seed=options["seed"])
        self.weight = len(self._ordered)
        flags = self._ordered.mask(graph.labels).view(np.uint8)
        return Snapshot(graph.labels, graph.edges, flags, keys=keys, options=options)

    def verify(self) -> None:
        _check(self.graph.labels, self.graph.edges, self.members, self._flagged(IS_EXCLUDED))

    def added(self) -> list[str]:
        return self.graph.named(self.members & ~self._was(IS_MEMBER))

    def removed(self) -> list[str]:
        former = np.flatnonzero(self._saved.flags & IS_MEMBER)
        gone = np.setdiff1d(former, self.graph.codes[self.members], assume_unique=True)
        return sorted(self.instance.names.labels[code] for code in gone.tolist())

    def dropped(self) -> tuple[list[str], list[str | None]]:
        """The non-members, each with a member next to it: the nearest, or else one that outranks it."""
        graph, members = self.graph, self.members
        leaders = np.full(len(members), -1)
        winners = [members, members & self._flagged(IS_PREFERRED), self._flagged(IS_PINNED), members]
        for edges, wins in zip([graph.edges] * 3 + [graph.measured], winners, strict=True):
            arcs = np.column_stack([edges, edges[:, ::-1]]).reshape(-1, 2)
            losers, beaten_by = arcs[wins[arcs[:, 1]]].T
            leaders[losers] = beaten_by
        dropped = graph.named(~members)
        if self._ordered is not None and not len(graph.measured):
            return dropped, self._ordered.leaders(dropped).tolist()
        return dropped, [graph.labels[x] if x >= 0 else None for x in leaders[~members].tolist()]
