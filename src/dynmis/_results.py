"""What calls return, besides a Change."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._engine import Change
from ._support.endings import Ending


@dataclass(frozen=True)
class Stats:
    """Counts since the set was made or loaded. The engine's own may change between releases."""

    updates: int
    """Edges and vertices added or removed, and rules, weights, scores and keys changed."""
    changes: int
    """Vertices or pairs that entered or left, or vertices that got a new colour: net, update by update."""
    steps: int
    """Work done: one for each update, and one for each list entry visited."""
    flips: int
    """Edges turned round."""
    chains: int
    """Chain reactions."""
    out_degree_bound: int
    """The paper's D at present; 0 for OrderedMIS and DynamicColoring, which need none."""
    loops: int
    """Edges from a vertex to itself, which were dropped."""
    skipped: int
    """Absent edges that `apply` was asked to remove."""


@dataclass(frozen=True)
class Optimization:
    """What `optimize` did and proved."""

    change: Change
    """What entered and left the set."""
    upper_bound: float
    """No set weighs more that keeps the rules and as many preferred vertices. An int without weights."""
    optimal: bool
    """Whether the set is proven to be a best one, in exact arithmetic."""
    ended_by: Ending | None = None
    """Why the search ended: "proof", its "budget" of work, a "stall" of its gains, the "clock", the "size" of
    a graph with too many conflicts to hold, or the "precision" that the weights or scores would need for a
    proof. It is None if there was no search."""


class Trace(NamedTuple):
    """Three arrays, with an entry for each change. Within an update, those that left come first."""

    row: NDArray[np.int64]
    """The position of the update, from 0."""
    node: NDArray[Any]
    entered: NDArray[np.bool_]
