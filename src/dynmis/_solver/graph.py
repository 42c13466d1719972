"""A static weighted graph, as two arrays."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._static import Graph

Mask = NDArray[np.bool_]
Nodes = NDArray[np.int32]
Keys = NDArray[np.int64]


def nodes_in(mask: Mask) -> Nodes:
    return np.flatnonzero(mask).astype(np.int32)


def pair_keys(firsts: NDArray[np.integer], seconds: NDArray[np.integer]) -> Keys:
    """Return one number for each pair. The numbers sort as the pairs do."""
    keys: Keys = firsts.astype(np.int64) << 32 | seconds
    return keys


def edge_keys(pairs: Nodes) -> Keys:
    """Return one number for each pair, whichever way round it is."""
    return pair_keys(np.minimum(*pairs.T), np.maximum(*pairs.T))


def distinct_edges(keys: Keys) -> Nodes:
    """Return the pairs behind these keys, sorted, and each once."""
    keys = np.sort(keys)
    is_first = np.ones(len(keys), bool)
    is_first[1:] = keys[1:] != keys[:-1]
    keys = keys[is_first]
    edges = np.empty((len(keys), 2), np.int32)
    edges[:, 0], edges[:, 1] = keys >> 32, keys
    return edges


def starts_in(keys: Keys, count: int) -> NDArray[np.int64]:
    """Return where in these sorted keys the pairs of each of so many nodes start, and where the last end."""
    return np.searchsorted(keys, np.arange(count + 1, dtype=np.int64) << 32).astype(np.int64)


class StaticGraph(NamedTuple):
    weights: NDArray[np.float64]
    edges: Nodes  # (m, 2), each edge once

    def subgraph(self, keep: Mask) -> "StaticGraph":
        if keep.all():
            return self
        position = np.cumsum(keep, dtype=np.int32) - np.int32(1)
        inside = keep[self.edges[:, 0]] & keep[self.edges[:, 1]]
        return StaticGraph(self.weights[keep], position[self.edges[inside]])

    def has_whole_weights(self) -> bool:
        """Return whether the weights are integers that a float holds exactly, and the solver can add up."""
        weights = self.weights
        return bool(
            weights.max(initial=0) < 2**53 and weights.sum() < 2**60 and (weights == np.floor(weights)).all()
        )

    def compiled(self) -> tuple[Graph, float]:
        """Return the graph with integers for weights, and what 1 stands for. Fractions are rounded up."""
        weights, exponent = self.weights, 0
        if not self.has_whole_weights():
            exponent = math.frexp(weights.max())[1]
            exponent += math.frexp(np.ldexp(weights, -exponent).sum())[1] - 60
            weights = np.maximum(np.ceil(np.ldexp(weights, -exponent)), 1)
        integers = weights.astype(np.int64)
        divisor = int(np.gcd.reduce(integers)) if integers.max(initial=0) > 1 else 1
        return Graph.of(integers // divisor, self.edges), math.ldexp(divisor, exponent)

    def components(self) -> NDArray[np.intp]:
        """Return the number of each vertex's connected component."""
        order, depths = Graph.of(np.ones(len(self.weights), np.int64), self.edges).walk()
        component = np.empty(len(order), np.intp)
        component[order] = np.cumsum(depths == 1) - 1
        return component
