"""A static weighted graph, as two arrays."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]


class StaticGraph(NamedTuple):
    weights: NDArray[np.float64]
    edges: NDArray[np.int32]  # (m, 2), each edge once

    def subgraph(self, keep: Mask) -> "StaticGraph":
        if keep.all():
            return self
        position = np.cumsum(keep, dtype=np.int32) - np.int32(1)
        inside = keep[self.edges[:, 0]] & keep[self.edges[:, 1]]
        return StaticGraph(self.weights[keep], position[self.edges[inside]])

    def has_whole_weights(self) -> bool:
        """Whether every sum of weights is an integer that a float holds exactly."""
        weights = self.weights
        return bool(
            weights.max(initial=0) < 2**53 and weights.sum() < 2**53 and (weights == np.floor(weights)).all()
        )

    def safe_scale(self) -> float:
        """A power of two that brings the weights to where HiGHS's absolute tolerances do no harm."""
        if self.has_whole_weights():
            return 1.0
        return math.ldexp(1.0, min(24 - math.frexp(self.weights.max())[1], 1000))

    def components(self) -> NDArray[np.intp]:
        """The number of each vertex's connected component."""
        from scipy.sparse import coo_array, csgraph  # slow to import, and often not needed

        n = len(self.weights)
        matrix = coo_array((np.ones(len(self.edges), bool), tuple(self.edges.T)), shape=(n, n))
        return csgraph.connected_components(matrix, directed=False)[1].astype(np.intp)

    def merits(self) -> NDArray[np.float64]:
        """For merging two sets by weight alone."""
        merits = np.zeros((len(self.weights), 4))
        merits[:, 1] = self.weights
        return merits
