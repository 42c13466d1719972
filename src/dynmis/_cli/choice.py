"""How `solve` chooses: preferred vertices first, then weight, then the members of last time."""

from dataclasses import dataclass
from time import monotonic
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._engine import IS_EXCLUDED, IS_MEMBER, IS_PINNED
from .._state.snapshot import Snapshot
from ..mis import DynamicMIS
from .instance import Mask


@dataclass
class Wishes:
    pinned: Mask
    excluded: Mask
    preferred: Mask
    former: Mask  # the members of last time
    weights: NDArray[np.float64] | None

    def flags(self, members: Mask) -> NDArray[np.uint8]:
        return (members * IS_MEMBER | self.pinned * IS_PINNED | self.excluded * IS_EXCLUDED).astype(np.uint8)

    def among(self, places: NDArray[np.intp]) -> "Wishes":
        weights = None if self.weights is None else self.weights[places]
        return Wishes(
            self.pinned[places], self.excluded[places], self.preferred[places], self.former[places], weights
        )


class Choice(NamedTuple):
    members: Mask
    gap: float  # how much more weight may be possible, with as many preferred vertices
    optimal: bool


def _priorities(edges: NDArray[np.int32], wishes: Wishes) -> NDArray[np.float64] | None:
    """Weights by which one more preferred vertex outweighs all that it could displace.

    That lies in its component of the edges at preferred vertices, which keeps the numbers small.
    """
    if not wishes.preferred.any():
        return wishes.weights
    from scipy.sparse import coo_array, csgraph

    n = len(wishes.preferred)
    weights = np.ones(n) if wishes.weights is None else wishes.weights
    u, v = edges[wishes.preferred[edges].any(axis=1)].T
    _, component = csgraph.connected_components(
        coo_array((np.ones(len(u), bool), (u, v)), (n, n)), directed=False
    )
    priorities: NDArray[np.float64] = weights + wishes.preferred * np.bincount(component, weights)[component]
    return priorities


def _favouring_former(priorities: NDArray[np.float64], former: Mask) -> NDArray[np.float64]:
    """Weights under which having been a member breaks ties, and nothing more."""
    scale = float(former.sum() + 1)
    if (priorities % 1 == 0).all() and priorities.sum() < 2**50 / scale:
        return priorities * scale + former
    return priorities * (1 + 1e-12 * former)


def _engine(
    edges: NDArray[np.int32], wishes: Wishes, members: Mask, weights: NDArray[np.float64] | None, effort: int
) -> DynamicMIS:
    options = {"class": "DynamicMIS", "effort": effort}
    return DynamicMIS._restore(
        Snapshot(np.arange(len(members)), edges, wishes.flags(members), weights, options=options)
    )


def _members(mis: DynamicMIS) -> Mask:
    return np.bincount(mis.to_numpy(), minlength=len(mis.nodes)).astype(bool)


def _search(edges: NDArray[np.int32], wishes: Wishes, start: Mask, effort: int, deadline: float) -> Choice:
    began, priorities = monotonic(), _priorities(edges, wishes)
    mis = _engine(edges, wishes, start, priorities, effort)
    result = mis.optimize(max(deadline - monotonic(), 0) * (0.9 if wishes.former.any() else 1))
    for v in np.flatnonzero(wishes.preferred & ~wishes.excluded).tolist():  # if time ran out first
        if v not in mis and not any(wishes.pinned[x] or wishes.preferred[x] for x in mis.why(v)):
            mis.pin(v)
            mis.release(v)
    members, gap = _members(mis), 0 if result.optimal else max(result.upper_bound - mis.weight, 0)
    if len(left := np.flatnonzero(wishes.former & ~wishes.excluded & ~members)):
        weights = _favouring_former(np.ones(len(start)) if priorities is None else priorities, wishes.former)
        mis = _engine(edges, wishes, members, weights, max(effort, 1))
        mis.optimize(max(min(deadline - monotonic(), 1 + 2 * (monotonic() - began)), 0))
        for v in left.tolist():  # each gets a search of its own, in case time ran out
            if v not in mis:
                mis.exclude(v)
                mis.release(v)
        members = _members(mis)
    return Choice(members, gap, not gap)


def _among_connected(
    edges: NDArray[np.int32], wishes: Wishes, start: Mask, effort: int, deadline: float
) -> Choice:
    """Most vertices of a cohort have no conflict, and need no search."""
    connected = np.bincount(edges.ravel(), minlength=len(start)) > 0
    places, numbering = np.flatnonzero(connected), np.cumsum(connected, dtype=np.int32) - 1
    choice = _search(numbering[edges], wishes.among(places), start[places], effort, deadline)
    members = ~wishes.excluded
    members[places] = choice.members
    return choice._replace(members=members)


def choose(edges: NDArray[np.int32], wishes: Wishes, effort: int, seconds: float) -> Choice:
    now = monotonic()
    start = (wishes.former & ~wishes.excluded) | wishes.pinned
    if len(conflicts := edges[start[edges].all(axis=1)]):
        start &= _among_connected(conflicts, wishes, wishes.pinned, effort, now + seconds / 4).members
    return _among_connected(edges, wishes, start, effort, now + seconds)
