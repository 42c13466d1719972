"""A graph of conflicts, and coarser ones in which a cluster of its vertices is one vertex."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._parts import STRENGTH_OF_A_ROW, clusters_of
from .._solver.graph import pair_keys, starts_in
from .._support.types import Slots

Counts = NDArray[np.int64]


class Level(NamedTuple):
    """The edges of vertex v go to `heads[starts[v] : starts[v + 1]]`. Each is listed from both its ends."""

    starts: Counts
    heads: Slots
    strengths: Counts
    weights: Counts  # the rows that each vertex stands for
    loads: Counts  # by vertex and class, how many of those rows; it may have no columns

    @classmethod
    def of(cls, edges: Slots, weights: Counts, loads: Counts) -> Self:
        """Return the level of these edges. Each is as strong as its tail is heavy."""
        keys = np.sort(pair_keys(edges.ravel(), edges[:, ::-1].ravel()))
        starts = starts_in(keys, len(weights))
        return cls(starts, keys.astype(np.int32), weights.repeat(np.diff(starts)), weights, loads)

    def tails(self) -> Slots:
        return np.arange(len(self.weights), dtype=np.int32).repeat(np.diff(self.starts))

    def with_costs_of_cutting(self) -> Self:
        """Give each edge a share of its cheaper end as its strength, since to leave a vertex out cuts all."""
        shares = self.weights * STRENGTH_OF_A_ROW // np.maximum(np.diff(self.starts), 1) + 1
        return self._replace(strengths=np.minimum(shares[self.tails()], shares[self.heads]))

    def coarser(self, most: int, seed: int) -> tuple["Level", Slots]:
        """Return the level whose vertices are clusters of at most so many rows, and each vertex's cluster."""
        clusters = np.unique(clusters_of(self, most, seed), return_inverse=True)[1].astype(np.int32)
        count, tails, heads = int(clusters.max()) + 1, clusters[self.tails()], clusters[self.heads]
        crosses = tails != heads
        keys, edges = np.unique(pair_keys(tails[crosses], heads[crosses]), return_inverse=True)
        strengths = _sums(edges, self.strengths[crosses], len(keys))
        weights, loads = _sums(clusters, self.weights, count), _sums(clusters, self.loads, count)
        return Level(starts_in(keys, count), keys.astype(np.int32), strengths, weights, loads), clusters


def _sums(places: NDArray[np.integer], values: Counts, count: int) -> Counts:
    sums = np.zeros((count, *values.shape[1:]), np.int64)
    np.add.at(sums, places, values)
    return sums
