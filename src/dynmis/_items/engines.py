"""The ways to keep, each with the set that does it on a graph whose labels are sites."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._calls.arguments import rows
from .._calls.graph import DEFAULT_EFFORT
from .._engine import IS_MEMBER, IS_PINNED, Change, DynamicCore, NumberEnds, RankedCore, SetCore
from .._solver import Problem, first_set
from .records import PINNED, Ids, Records, grown
from .sites import Sites

KEEPS = ("most", "first", "best")
Mask = NDArray[np.bool_]

_EDGES = 6_000_000  # that a graph of many crowded sites is to have, about
_CROWD = 16, 128  # the least and the most neighbours from which a site waits
_GREEDY_CROWD = 16  # there the graph makes no difference to the set; it lets the engine follow chains


class _Engine:
    mis: SetCore

    def remove(self, sites: Ids) -> Change:
        return self.mis._remove_nodes(NumberEnds(sites))

    def degrees(self, sites: Ids) -> NDArray[np.intp]:
        return np.array([self.mis._record(site)[1] for site in sites.tolist()], np.intp)

    def edges(self) -> Ids:
        fields = self.mis._export(True)
        edges: Ids = np.asarray(fields["labels"], np.int32)[fields["edges"]]
        return edges

    def _add(self, sites: Ids, edges: Ids, values: Any) -> Change:
        return self.mis._add_nodes(
            NumberEnds(sites), NumberEnds(edges[:, 0]), NumberEnds(edges[:, 1]), values
        )

    def _load(self, sites: Ids, edges: Ids) -> None:
        self.mis._open()
        self.mis._load_nodes(NumberEnds(sites))
        self.mis._load_edges(rows(edges[:, 0], edges[:, 1]))
        if self.mis._sizes()[0] != len(sites):
            raise ValueError("an edge has an end outside the graph")


class Largest(_Engine):
    """keep="most"."""

    mis: DynamicCore

    def __init__(self) -> None:
        self.mis = DynamicCore()

    def crowd(self, sites: int) -> int:
        return min(max(_EDGES // max(sites, 1), _CROWD[0]), _CROWD[1])

    def by_rank(self, sites: Ids, values: Records) -> Ids:
        own = values.take(sites)
        return sites[np.lexsort([own["arrival"], -own["score"], -own["weight"], -own["rule"]])]

    def order_of_arrival(self, all_sites: Sites, sites: Ids, values: Records) -> Ids:
        """Evenly spread, so that a crowd is sampled fairly, but the much heavier first."""
        sites = all_sites.spread(sites)
        weights = values["weight"][sites]
        if len(sites) < 2 or weights.min() == weights.max():
            return sites
        return sites[np.argsort(-np.frexp(weights)[1], kind="stable")]

    def differ(self, old: Records, new: Records) -> Mask:
        differ: Mask = (
            (old["rule"] != new["rule"]) | (old["weight"] != new["weight"]) | (old["score"] != new["score"])
        )
        return differ

    def keep_out(self, values: Records, sites: Ids, positions: Ids, members: Ids, ambitious: bool) -> Mask:
        """For each pair, whether the member may be the witness: not if the site outranks all of its."""
        if not ambitious:
            return np.ones(len(members), bool)
        own, theirs = values.take(sites), values.take(members)
        weight = np.bincount(
            positions, np.where(theirs["rule"] == PINNED, np.inf, theirs["weight"]), len(sites)
        )
        alone = np.bincount(positions, minlength=len(sites)) == 1
        wins_tie = alone & (own["score"] > np.bincount(positions, theirs["score"], len(sites)))
        outranks = (own["rule"] == PINNED) | (own["weight"] > weight) | (own["weight"] == weight) & wins_tie
        return ~outranks[positions]  # type: ignore[no-any-return]

    def restore(self, sites: Ids, values: Records, members: Mask, edges: Ids) -> None:
        flags = members * np.uint8(IS_MEMBER) | (values["rule"] == PINNED) * np.uint8(IS_PINNED)
        self.mis._effort = DEFAULT_EFFORT
        self._load(sites, edges)
        self.mis._load_values(self._weights(sites, values))
        self.mis._start(flags)

    def _weights(self, sites: Ids, values: Records) -> Any:
        weights = values["weight"]
        return (NumberEnds(sites), weights.copy()) if (weights != 1).any() else None, None

    def add(self, sites: Ids, values: Records, edges: Ids) -> Change:
        pinned = sites[values["rule"] == PINNED].tolist()
        if not pinned:
            return self._add(sites, edges, self._weights(sites, values))
        with self.mis.batch() as change:
            self._add(sites, edges, self._weights(sites, values))
            for site in pinned:
                self.mis.pin(site)
        return change

    def start_afresh(self, sites: Ids, values: Records, edges: Ids) -> Ids:
        """In place of `add` on an empty graph: a larger set, sooner. Returns the members."""
        weights = np.ones(sites[-1] + 1)
        weights[sites] = values["weight"]
        members = first_set(Problem(edges, np.zeros(len(weights), np.uint8), weights))[sites]
        self.mis = DynamicCore()
        self.restore(sites, values, members, edges)
        return self.mis._members().astype(np.int32)

    def revalue(self, sites: Ids, old: Records, new: Records) -> Change:
        with self.mis.batch() as change:
            for site in sites[(old["rule"] == PINNED) & (new["rule"] != PINNED)].tolist():
                self.mis.release(site)
            for site, weight in zip(sites.tolist(), new["weight"].tolist(), strict=True):
                self.mis.set_weight(site, weight)
            for site in sites[new["rule"] == PINNED].tolist():
                self.mis.pin(site)
        return change

    def break_ties(self, sites: Ids, values: Records, former: Mask) -> Change:
        mis, rules, weights, scores = self.mis, values["rule"], values["weight"], values["score"]
        with mis.batch() as change:
            for site in sites.tolist():
                rivals = mis.why(site)
                if len(rivals) != 1:
                    continue
                (rival,) = rivals
                is_tie = rules[rival] != PINNED and weights[site] == weights[rival]
                if is_tie and (scores[site], former[site]) > (scores[rival], former[rival]):
                    mis.pin(site)
                    mis.release(site)
        return change

    def adopt(self, members: Mask) -> Change:
        fields = self.mis._export(True)
        return self.mis._adopt(members[fields["labels"]].view(np.uint8), fields["version"])


class Greedy(_Engine):
    """keep="first" and keep="best". Pinned sites come before all others."""

    mis: RankedCore

    def __init__(self, by_score: bool) -> None:
        self._by_score = by_score
        self._keys = np.zeros((0, 2))  # by site
        self.mis = RankedCore()

    def crowd(self, sites: int) -> int:
        return _GREEDY_CROWD

    def _ranks(self, values: Records) -> NDArray[np.float64]:
        """Equal ones go by arrival."""
        return np.where(
            values["rule"] == PINNED, -np.inf, -values["score"] if self._by_score else values["arrival"]
        )

    def _take_keys(self, sites: Ids, values: Records) -> None:
        self._keys = grown(self._keys, sites.max(initial=0) + 1)
        self._keys[sites, 0], self._keys[sites, 1] = self._ranks(values), values["arrival"]
        self.mis._look_at(self._keys)

    def by_rank(self, sites: Ids, values: Records) -> Ids:
        own = values.take(sites)
        return sites[np.lexsort([own["arrival"], self._ranks(own)])]

    def order_of_arrival(self, all_sites: Sites, sites: Ids, values: Records) -> Ids:
        return self.by_rank(sites, values)

    def differ(self, old: Records, new: Records) -> Mask:
        return (self._ranks(old) != self._ranks(new)) | (old["arrival"] != new["arrival"])  # type: ignore[no-any-return]

    def keep_out(self, values: Records, sites: Ids, positions: Ids, members: Ids, ambitious: bool) -> Mask:
        """For each pair, whether the member comes first."""
        own, theirs = values.take(sites[positions]), values.take(members)
        late, early = self._ranks(own), self._ranks(theirs)
        return (early < late) | (early == late) & (theirs["arrival"] < own["arrival"])  # type: ignore[no-any-return]

    def restore(self, sites: Ids, values: Records, members: Mask, edges: Ids) -> None:
        self._take_keys(sites, values)
        self._load(sites, edges)
        self.mis._start(members.view(np.uint8))

    def add(self, sites: Ids, values: Records, edges: Ids) -> Change:
        self._take_keys(sites, values)
        return self._add(sites, edges, None)

    def revalue(self, sites: Ids, old: Records, new: Records) -> Change:
        self._take_keys(sites, new)
        with self.mis.batch() as change:
            for site in sites.tolist():
                self.mis._rerank(site)
        return change


def engine_for(keep: str) -> Largest | Greedy:
    return Largest() if keep == "most" else Greedy(by_score=keep == "best")
