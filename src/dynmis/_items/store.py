"""The items, and the frame that makes each call on them whole or nothing."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._calls.arguments import ends
from .._engine import Change, Ends, Roster
from .._solver.graph import nodes_in
from .._space import Piles
from .crowds import Crowds
from .index import Index
from .measures import Floats, Measure, Rows
from .records import FREE, NO_PAIRS, NOBODY, PINNED, RECORD, Ids, Records, distinct, grown
from .rows import RowError
from .sites import Sites


class Store:
    """The roster, `records` and `sites` are the state. The rest is dropped if a call fails half-way."""

    def __init__(self, measure: Measure, keep: str) -> None:
        self.keep, self.sites = keep, Sites(measure)
        self.roster, self.groups, self.teams = Roster(), Roster(), Roster()
        self.records: Records = np.zeros(1, RECORD)  # by number on the roster
        self.width = 0  # of the rows as they are given
        self.arrivals = 0
        self.best: Ids = NOBODY  # by site
        self._piles = Piles(False, False)
        self._crowds: Crowds | None = None

    def items(self) -> Ids:
        return np.flatnonzero(self.records["site"]).astype(np.int32)

    def known(self, ids: Ends) -> Ids:
        items = self.roster._numbers(ids, False)
        self.records = grown(self.records, items.max(initial=0) + 1)
        absent = items[self.records["site"][items] == 0]
        if len(absent):
            raise KeyError(self.labels(absent[:1])[0])
        return items

    def crowds(self) -> Crowds:
        return self._crowds or self.derive()

    def derive(self, edges: Ids = NO_PAIRS, witnesses: Ids | None = None) -> Crowds:
        """`edges` and `witnesses`, which are by site, spare the search for them."""
        items, crowds = self.items(), Crowds(self.sites, self.keep)
        self._piles = Piles(self.keep == "most", self.keep != "first")
        self.best = np.zeros(self.sites.end, np.int32)
        self._piles.put(items, self.records, self.best)
        sites = nodes_in(self.best > 0)
        kept = sites[self.roster._are_members(self.best[sites])]
        crowds.restore(
            sites,
            self.records[self.best[sites]],
            kept,
            edges,
            None if witnesses is None else witnesses[sites],
        )
        self._crowds = crowds
        return crowds

    # Updates

    def add(
        self,
        ids: Ends,
        rows: Rows,
        width: int,
        values: dict[str, Floats],
        by: Ends | None,
        one_of: Ends | None,
    ) -> Change:
        self._sweep()
        items = self.roster._numbers(ids, True)
        self.records = grown(self.records, items.max() + 1)
        try:
            if len(distinct([items])) < len(items):
                first = np.unique(items, return_index=True)[1]
                raise RowError(
                    np.setdiff1d(np.arange(len(items)), first)[0], "its id is that of an earlier row"
                )
            self.width = width
            return self._rewrite(items, self._completed(items, rows, values, by, one_of))
        except BaseException:
            self.roster._publish(NOBODY, distinct([items[self.records["site"][items] == 0]]))
            raise

    def _completed(
        self, items: Ids, rows: Rows, values: dict[str, Floats], by: Ends | None, one_of: Ends | None
    ) -> Records:
        """Their new records. What is not given stays as it was."""
        records = self.records.take(items)
        old, fresh = records["site"], records["site"] == 0
        records["rule"][fresh], records["weight"][fresh] = FREE, 1
        records["arrival"][fresh] = self.arrivals + np.flatnonzero(fresh)
        self.arrivals += len(items)
        for name, given in values.items():
            records[name] = given
        groups = self.sites.groups[old] if by is None else self.groups._numbers(by, True)
        teams = self.sites.teams[old] if one_of is None else self.teams._numbers(one_of, True)
        records["site"] = self.sites.add(rows, groups, teams)
        return records

    def remove(self, items: Ids) -> Change:
        return self._rewrite(items, np.zeros(len(items), RECORD)) if len(items) else Change()

    def set_rule(self, items: Ids, rule: int) -> Change:
        records = self.records[items]
        if self.keep == "most" and rule == PINNED:  # so that it need not yield to a copy once it is released
            records["arrival"] = -self.arrivals
            self.arrivals += 1
        records["rule"] = rule
        return self._rewrite(items, records)

    def _rewrite(self, items: Ids, records: Records) -> Change:
        crowds, known = self.crowds(), items[self.records["site"][items] > 0]
        old = self.records.take(known)
        self.best = grown(self.best, self.sites.end)
        self._check_pins(crowds, items, records)
        sites = distinct([old["site"], records["site"]])
        sites = sites[sites > 0]
        shown = self.best[sites]

        def work() -> list[Ids]:
            self._piles.take(known, self.records, self.best)
            self.records.put(items, records)
            self._piles.put(items[records["site"] > 0], self.records, self.best)
            best = self.best[sites]
            crowds.update(sites, self.records, best, self.roster._are_members(best))
            return [shown, best]

        version = self.roster._version
        try:
            return self.commit(work, items[records["site"] == 0])
        except BaseException:
            if self.roster._version == version:
                self.records[items], self._crowds = 0, None
                self.records[known] = old
            raise

    def commit(self, work: Callable[[], list[Ids]], leavers: Ids = NOBODY) -> Change:
        """Do work on the crowds, and publish the set. It returns items that may have changed sides."""
        crowds, self._crowds = self.crowds(), None
        items = distinct([*work(), *(self.best[sites] for sites in crowds.touched)])
        crowds.touched.clear()
        items = items[items > 0]
        sites = self.records["site"][items]
        kept = crowds.member[sites] & (self.best[sites] == items)
        crowds.former[sites] = crowds.member[sites]
        change = self.roster._publish(items[kept != self.roster._are_members(items)], leavers)
        self._crowds = crowds
        return change

    def _check_pins(self, crowds: Crowds, items: Ids, records: Records) -> None:
        pinned = records["rule"] == PINNED
        if not pinned.any():
            return
        pins, sites = items[pinned], records["site"][pinned]
        positions, rivals = crowds.pinned_rivals(sites)
        clashes = [(pins[positions], self.best[rivals]), (pins, self.best[sites])]
        for u, v in clashes:
            self._refuse_pins(u, v, (self.records["rule"][v] == PINNED) & ~np.isin(v, items))
        owner = np.zeros(self.sites.end, np.int32)
        owner[sites] = pins
        self._refuse_pins(pins, owner[sites], pins != owner[sites])
        u, v = owner[Index.of(self.sites).admit(sites, room=0)[1]].T
        self._refuse_pins(u, v, u != v)

    def _refuse_pins(self, us: Ids, vs: Ids, clash: NDArray[np.bool_]) -> None:
        if clash.any():
            u, v = self.labels(np.array([us[clash][0], vs[clash][0]]))
            raise ValueError(f"{u!r} and {v!r} cannot be both pinned and in conflict")

    def _sweep(self) -> None:
        """Give back the sites, groups and teams that no item has any more, once they are the majority."""
        if len(self.sites) < 2 * self.roster._sizes()[0] + 1024:
            return
        sites = distinct([self.records["site"][self.items()]])
        self.sites.keep_only(sites)
        for roster, used in ((self.groups, self.sites.groups), (self.teams, self.sites.teams)):
            numbers = roster._numbers(ends(roster._export(True)["labels"], "labels"), False)
            roster._publish(NOBODY, np.setdiff1d(numbers, used[sites]))

    # Queries

    def nearest(self, items: Ids) -> tuple[Ids, Floats]:
        """For each, the nearest kept item that it conflicts with, or itself if kept, or 0; and how near."""
        crowds, measure, rows = self.crowds(), self.sites.measure, self.sites.rows
        sites, inverse = np.unique(self.records["site"][items], return_inverse=True)
        nearest = np.where(crowds.member[sites], sites, 0)
        nearness = np.full(len(sites), np.nan)
        others = np.flatnonzero(nearest == 0)
        for part, positions, members in crowds.members().conflicts(sites[others]) if len(others) else ():
            places = others[part][positions]
            found = measure.nearness(rows, sites[places], members.copy())
            order = np.lexsort(
                [-self.records["arrival"][self.best[members]], -found if measure.is_distance else found]
            )
            nearest[places[order]], nearness[places[order]] = members[order], found[order]  # the last stays
        nearness[nearest == sites] = 0 if measure.is_distance else 1
        return self.best[nearest[inverse]], nearness[inverse]

    def labels(self, items: Ids) -> list[Any]:
        return self.roster._labels(items).tolist()  # type: ignore[no-any-return]
