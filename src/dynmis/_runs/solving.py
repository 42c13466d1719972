"""Takes files and lists as one graph, and finds its largest set or the greedy set of an order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import _solver
from .._calls.given import GivenGraph
from .._engine import IS_EXCLUDED, IS_MEMBER, IS_PINNED, IS_PREFERRED, Codebook, CodedEnds
from .._graphs.instance import Instance, SortedGraph
from .._solver.limit import Watcher
from .._state import file
from .._state.snapshot import Snapshot
from .._support.endings import Ending
from .._support.types import Mask
from .._support.words import counted, shown
from ..checking import _check
from ..ordered import OrderedMIS
from .ranking import Keys, scores_of, weights_of
from .session import Session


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
    """The set of one run of `solve`. The constructor finds it, and changes no file."""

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
        self._session, self._lists, self._saved = session, lists, session.saved
        self.instance = Instance(files, session.reader, session.saved)
        self._choose_vertices()
        self._take_rules()
        self.graph: SortedGraph = self.instance.sorted()
        self._ordered: OrderedMIS[str] | None = None
        self.snapshot = self._in_order() if session.ordered else self._largest(seconds, watch)
        self.members = self._flagged(IS_MEMBER)

    def _flagged(self, flag: int) -> Mask:
        return (self.snapshot.flags & flag).astype(bool)

    def _former_members(self) -> Mask:
        return self.graph.mask(np.flatnonzero(self._saved.flags & IS_MEMBER))

    def _choose_vertices(self) -> None:
        """Apply the lists of vertices and the removals, of this run and of all before it."""
        session, instance, lists = self._session, self.instance, self._lists
        remembered = session.remembered
        listed = instance.take_vertices(lists.nodes, lists.only)
        removed, left_out = (instance.names.codes(remembered[name]) for name in ("removed", "left_out"))
        if count := int(np.isin(removed, instance.vertices).sum()):
            session.say(f"keeps out {counted(count, 'id')} that `remove=` took away before")
        removed = np.union1d(removed, instance.listed(lists.remove))
        instance.leave_out(removed)
        listed = np.setdiff1d(listed, removed, assume_unique=True)
        if returning := instance.labels_of(np.intersect1d(listed, left_out)[:1]):
            raise session.refusal(
                f"lacks the conflicts of {shown(returning[0])}, which `only=` left out before"
            )
        if remembered["limited"] and not lists.only:
            self._keep_to_the_limit(listed)
        remembered["limited"] |= bool(lists.only)
        if session.keeping.state:
            left_out = np.union1d(left_out, instance.with_conflicts(instance.outside))
            remembered["left_out"] = instance.labels_of(np.setdiff1d(left_out, removed))
        remembered["removed"] = instance.labels_of(removed)

    def _keep_to_the_limit(self, listed: NDArray[np.integer]) -> None:
        """After `only`, the vertices are those of the state until another such list replaces them."""
        session, new = self._session, self.instance.new_vertices()
        if added := self.instance.labels_of(np.intersect1d(listed, new)[:1]):
            raise ValueError(
                f"{session.keeping.state}: is limited by `only=`, so `nodes=` cannot add {shown(added[0])}; "
                "give `only=` again, with all the vertices"
            )
        if len(new):
            session.say(f"keeps out {counted(len(new), 'id')} that the list of `only=` did not have")
        self.instance.leave_out(new)

    def _take_rules(self) -> None:
        """Add this run's rules to those said before. A new pin or exclusion replaces a saved one."""
        session, instance, lists = self._session, self.instance, self._lists
        is_limited, rules = session.remembered["limited"], session.said["rules"]
        pinned = instance.listed(lists.pin, "" if is_limited else "; they are vertices without conflicts")
        excluded = instance.listed(lists.exclude)
        if session.ordered:  # which has no exclusions
            instance.leave_out(instance.withdrawn())
        else:
            excluded = np.r_[excluded, instance.withdrawn()]
        removed = instance.names.codes(session.remembered["removed"])
        for others, rule in ((excluded, "excluded"), (removed, "removed")):
            if both := instance.labels_of(np.intersect1d(pinned, others)[:1]):
                raise ValueError(f"{shown(both[0])} is both pinned and {rule}")
        preferred = instance.preferred(lists.prefer)
        if not is_limited:
            instance.add(pinned)
        saved = self._saved.flags & (IS_PINNED | IS_EXCLUDED | IS_PREFERRED)
        rules.update(zip(instance.labels_of(np.flatnonzero(saved)), saved[saved > 0].tolist(), strict=True))
        for codes, flag in ((pinned, IS_PINNED), (excluded, IS_EXCLUDED), (preferred, IS_PREFERRED)):
            staying = IS_PINNED | IS_EXCLUDED if flag == IS_PREFERRED else IS_PREFERRED
            for label in instance.labels_of(codes):
                rules[label] = int(rules.get(label, 0)) & staying | flag

    def _largest(self, seconds: float | None, watch: Watcher) -> Snapshot:
        session, instance, graph, lists = self._session, self.instance, self.graph, self._lists
        weighing = instance.weights(lists.weights) if lists.weights else None
        scoring = instance.table(lists.tie_break, "numbers or dates") if lists.tie_break else None
        instance.check_ids()
        rules = session.column("rules", graph.labels, 0).astype(np.uint8)
        self._check_pins((rules & IS_PINNED).astype(bool))
        weights = weights_of(session, graph.labels, weighing)
        scores, rests = scores_of(session, graph.labels, scoring) or (None, None)
        flags = rules | self._former_members()
        answer = _solver.best_set(
            _solver.Problem(graph.edges, flags, weights, scores, score_rests=rests), seconds, watch
        )
        self.ended_by = answer.ended_by
        self.weight = (
            int(answer.members.sum()) if weights is None else sum(weights[answer.members].tolist(), 0.0)
        )
        self.upper_bound, self.optimal = answer.verdict(self.weight)
        flags, options = rules | answer.members, self._saved.options
        return Snapshot(
            graph.labels, graph.edges, flags, weights, None, options, scores=scores, score_rests=rests
        )

    def _check_pins(self, pinned: Mask) -> None:
        edges = self.graph.edges
        if pinned.any() and len(clashes := edges[pinned[edges].all(axis=1)]):
            u, v = (shown(self.graph.labels[x]) for x in clashes[0])
            raise ValueError(f"{u} and {v} are both pinned, but they conflict")

    def _keys(self) -> list[object] | None:
        saved, order = self._saved, self._session.keeping.order
        if not saved.options["keyed"]:
            if saved.keys is not None:
                raise self._session.refusal(
                    "has keys that the library set in a random order, which only `replay` can keep"
                )
            return None
        keys = Keys(self._session, self.instance.table(order, "numbers or dates") if order else None)
        found: list[object] = list(map(keys, self.graph.labels))
        keys.warn_of_missing()
        return found

    def _in_order(self) -> Snapshot:
        graph, options, keys = self.graph, self._saved.options, self._keys()
        self.instance.check_ids()
        key = None if keys is None else dict(zip(graph.labels, keys, strict=True)).__getitem__
        book = Codebook(graph.labels)
        edges = GivenGraph(CodedEnds(book, graph.edges[:, 0]), CodedEnds(book, graph.edges[:, 1]))
        with file.blamed_on(self._session.keeping.state or str(self._session.keeping.order)):
            self._ordered = OrderedMIS(edges, nodes=graph.labels, key=key, seed=options["seed"])
        self.weight = len(self._ordered)
        flags = self._ordered.mask(graph.labels).view(np.uint8)
        return Snapshot(graph.labels, graph.edges, flags, keys=keys, options=options)

    def verify(self) -> None:
        _check(self.graph.labels, self.graph.edges, self.members, self._flagged(IS_EXCLUDED))

    def added(self) -> list[str]:
        return self.graph.named(self.members & ~self._former_members())

    def removed(self) -> list[str]:
        former = np.flatnonzero(self._saved.flags & IS_MEMBER)
        gone = np.setdiff1d(former, self.graph.codes[self.members], assume_unique=True)
        return sorted(self.instance.names.labels[code] for code in gone.tolist())

    def dropped(self) -> tuple[list[str], list[str | None]]:
        """Return the non-members, and for each a member next to it: the nearest, or one that outranks it."""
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
