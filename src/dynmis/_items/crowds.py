"""Keeps the engine's graph sparse, and the set exact among all sites.

A site that is crowded in the graph waits outside, with a member that it conflicts with as its witness. When
a member leaves, those that it witnessed find another, or enter the graph.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._engine import Change
from .._solver.graph import nodes_in
from .._space import Chains
from .engines import Largest, engine_for
from .index import Index, Progress
from .records import EXCLUDED, NOBODY, PINNED, RECORD, UNLIMITED, Ids, Records, distinct, grown
from .sites import Sites

_ROUND = 500  # the fixed cost of a round of mending, in sites


class Crowds:
    def __init__(self, sites: Sites, keep: str) -> None:
        self.sites = sites
        self.values: Records = np.zeros(0, RECORD)  # by site: those of its best item
        self.inside: NDArray[np.bool_] = np.zeros(0, bool)  # the graph
        self.member: NDArray[np.bool_] = np.zeros(0, bool)
        self.former: NDArray[np.bool_] = np.zeros(0, bool)  # its best item was kept before this call
        self.engine = engine_for(keep)
        self.witnesses = Chains()
        self.touched: list[Ids] = []  # sites that have changed sides; the caller empties it
        self.progress: Progress | None = None
        self._members: Index | None = None
        self._pending: list[Ids] = []  # sites outside the graph with no witness
        self._displaced: list[Ids] = []
        self._contenders: list[Ids] = []  # sites in the graph round which a tie may go the wrong way
        self._scored = self._minds_ties = False

    @cached_property
    def index(self) -> Index:
        """Of the graph. Its kind depends on the rows, so there is none before them."""
        return Index.of(self.sites)

    def make_room(self) -> None:
        arrays = self.values, self.inside, self.member, self.former
        self.values, self.inside, self.member, self.former = (grown(x, self.sites.end) for x in arrays)

    def members(self) -> Index:
        """It is built when first needed."""
        if self._members is None:
            self._members = Index.of(self.sites, nodes_in(self.member))
        return self._members

    def allowed(self) -> NDArray[np.bool_]:
        return self.values["rule"] != EXCLUDED  # type: ignore[no-any-return]

    def restore(self, sites: Ids, values: Records, kept: Ids, edges: Ids, witnesses: Ids | None) -> None:
        """Take this very set. Without witnesses, all others wait, and look for theirs."""
        self.make_room()
        self.values[sites], self.member[kept], self.former[kept] = values, True, True
        allowed, self._scored = values["rule"] != EXCLUDED, bool(values["score"].any())
        self.inside[kept if witnesses is None else sites[allowed & (witnesses == 0)]] = True
        inside = nodes_in(self.inside)
        self.engine.restore(inside, self.values[inside], self.member[inside], edges)
        if len(inside):
            self.index.insert(inside)
        if witnesses is None:
            self._find_witnesses(sites[allowed & ~self.inside[sites]], ambitious=False)
        else:
            self.witnesses.assign(sites, witnesses)

    def update(self, sites: Ids, records: Records, best: Ids, former: NDArray[np.bool_]) -> None:
        """Follow these sites, whose best items have come, gone or changed."""
        self.make_room()
        was, now = self.values["rule"][sites] != EXCLUDED, records["rule"][best] != EXCLUDED
        staying = sites[was & now]
        old = self.values.take(staying)
        self.values.put(sites, records.take(best))
        self.former[sites] = former
        self._scored = self._scored or bool(records["score"][best].any())
        self._minds_ties = self._scored or bool((former & ~was).any())
        self._withdraw(sites[was & ~now])
        if len(staying):
            changed = self.engine.differ(old, self.values.take(staying))
            self._revalue(staying[changed], old[changed])
        self._enter(sites[now & ~was])
        self._mend()

    def adopt(self, members: NDArray[np.bool_]) -> None:
        """Take this independent set, and make it maximal."""
        assert isinstance(self.engine, Largest)
        self._admit(nodes_in(members & ~self.inside), UNLIMITED)
        self._note(self.engine.adopt(members))
        self._mend()

    # Into the graph and out of it

    def _note(self, change: Change) -> None:
        if change:
            self._follow(
                *(np.sort(np.fromiter(ids, np.int32, len(ids))) for ids in (change.added, change.removed))
            )

    def _follow(self, added: Ids, removed: Ids) -> None:
        self.member[added], self.member[removed] = True, False
        if self._members is not None:
            self._members.remove(removed)
            self._members.insert(added)
        self.touched += [added, removed]
        self._contenders.append(added)
        if len(removed):
            self._pending.append(self.witnesses.disband(removed))
            self._displaced.append(removed)

    def _withdraw(self, sites: Ids) -> None:
        if not len(sites):
            return
        self.witnesses.dismiss(sites)
        sites = sites[self.inside[sites]]
        self.inside[sites] = False
        self.index.remove(sites)
        self._note(self.engine.remove(sites))

    def _revalue(self, sites: Ids, old: Records) -> None:
        inside = self.inside[sites]
        self._pending += [sites[~inside], self.witnesses.disband(sites)]
        self._contenders.append(sites[inside])
        if inside.any():
            self._note(self.engine.revalue(sites[inside], old[inside], self.values[sites[inside]]))

    def _enter(self, sites: Ids) -> None:
        if len(sites):
            order = self.engine.order_of_arrival(self.sites, sites, self.values)
            self._admit(order, self.engine.crowd(len(self.sites)))

    def _admit(self, sites: Ids, limit: int) -> None:
        """Those that are too crowded are left pending."""
        admitted, edges = self.index.admit(sites, limit, progress=self.progress)
        if not admitted.all():
            self._pending.append(sites[~admitted])
        sites = distinct([sites[admitted]])
        if not len(sites):
            return
        self.inside[sites] = True
        self.witnesses.dismiss(sites)
        self._contenders.append(sites)
        engine, values = self.engine, self.values.take(sites)
        if (
            isinstance(engine, Largest)
            and len(edges)
            and not len(engine.mis)
            and PINNED not in values["rule"]
        ):
            self._follow(engine.start_afresh(sites, values, edges), NOBODY)
        else:
            self._note(engine.add(sites, values, edges))

    # Mending

    def _mend(self) -> None:
        work = 0
        while self._pending or self._displaced or self._contenders:
            self._break_ties()
            self._send_out_the_crowded()
            if not self._pending:
                continue
            pending, self._pending = distinct(self._pending), []
            pending = pending[~self.inside[pending] & (self.values["rule"][pending] != EXCLUDED)]
            lost = self._find_witnesses(pending)
            work += len(pending) + _ROUND
            if len(lost) and not isinstance(self.engine, Largest) and work > 2 * (len(self.sites) + _ROUND):
                self._pending.append(lost)
                lost, work = nodes_in(self.allowed()), 0  # a long chain: the greedy set of all ends it
            if len(lost):
                self._let_in_the_best(lost)

    def _let_in_the_best(self, sites: Ids) -> None:
        sites = self.engine.by_rank(sites, self.values)
        chosen = Index.of(self.sites).admit(sites, 1)[0] if len(sites) > 1 else np.ones(1, bool)
        outside = ~self.inside[sites]
        self._admit(sites[chosen & outside], UNLIMITED)
        self._enter(sites[~chosen & outside])

    def _find_witnesses(self, sites: Ids, ambitious: bool = True) -> Ids:
        """Returns those that have none."""
        lost = [NOBODY]
        for part, positions, members in self.members().conflicts(sites) if len(sites) else ():
            block = sites[part]
            valid = self.engine.keep_out(self.values, block, positions, members, ambitious)
            witnesses = np.zeros_like(block)
            witnesses[positions[valid]] = members[valid]
            self.witnesses.assign(block, witnesses)
            lost.append(block[witnesses == 0])
        return np.concatenate(lost)

    def _send_out_the_crowded(self) -> None:
        """Or else a crowd whose members keep changing would become a clique in the graph."""
        sites, self._displaced = distinct(self._displaced), []
        sites = sites[self.inside[sites] & ~self.member[sites]]
        if len(sites):
            sites = sites[self.engine.degrees(sites) > 4 * self.engine.crowd(len(self.sites))]
            self._withdraw(sites)
            self._pending.append(sites)

    def _break_ties(self) -> None:
        """Exchange members for sites of their weight that score more, or that were kept before."""
        contenders, self._contenders = self._contenders, []
        if not self._minds_ties or not isinstance(self.engine, Largest):
            return
        sites = distinct(contenders)
        rivals = [others for _, _, others in self.index.conflicts(sites[self.member[sites]])]
        sites = distinct([sites, *rivals])
        sites = sites[self.inside[sites] & ~self.member[sites]]
        self._note(self.engine.break_ties(self.engine.by_rank(sites, self.values), self.values, self.former))

    def pinned_rivals(self, sites: Ids) -> tuple[Ids, Ids]:
        """Positions among these sites, and the pinned ones that they conflict with."""
        found = [(NOBODY, NOBODY)]
        for part, positions, members in self.members().conflicts(sites):
            pinned = self.values["rule"][members] == PINNED
            found.append((positions[pinned] + part.start, members[pinned]))
        return np.concatenate([p for p, _ in found]), np.concatenate([m for _, m in found])
