"""A graph as arrays, and the clusters into which its vertices fall."""

import cython
import numpy as np
from cython.cimports.dynmis._native.structs import Id, IdPtr, i64, u64

if not cython.compiled:
    from ..support.buffers import data_of
    from ..support.scramble import scramble
    from .dice import draw

ROUNDS = cython.declare(i64, 3)  # over all vertices; later ones move few


@cython.cclass
class Arcs:
    """Pointers into a `Level` (see _splits/levels.py), which it keeps alive."""

    level: object
    count: i64
    starts: cython.pointer[i64]
    heads: IdPtr
    strengths: cython.pointer[i64]
    weights: cython.pointer[i64]
    loads: cython.pointer[i64]
    classes: i64

    @cython.cfunc
    def point_into(self, level: object) -> cython.int:
        self.level, self.count, self.classes = level, len(level.weights), level.loads.shape[1]
        self.starts = cython.cast(cython.pointer[i64], data_of(level.starts, 8 * (self.count + 1)))
        arcs = self.starts[self.count]
        self.heads = cython.cast(IdPtr, data_of(level.heads, 4 * arcs))
        self.strengths = cython.cast(cython.pointer[i64], data_of(level.strengths, 8 * arcs))
        self.weights = cython.cast(cython.pointer[i64], data_of(level.weights, 8 * self.count))
        self.loads = cython.cast(cython.pointer[i64], data_of(level.loads, 8 * self.count * self.classes))
        return 0


def clusters_of(graph: object, most: i64, seed: u64) -> object:
    """Label each vertex with its cluster, which weighs at most so much.

    Vertices take turns to join the cluster that they have the strongest edges to.
    """
    g: Arcs = Arcs()
    g.point_into(graph)
    labels = np.arange(g.count, dtype=np.int32)
    sums, totals = np.zeros(g.count, np.int64), graph.weights.copy()
    turns, random = labels.copy(), scramble(seed + 1)
    label = cython.cast(IdPtr, data_of(labels, 4 * g.count))
    order = cython.cast(IdPtr, data_of(turns, 4 * g.count))
    pull = cython.cast(cython.pointer[i64], data_of(sums, 8 * g.count))
    weight = cython.cast(cython.pointer[i64], data_of(totals, 8 * g.count))
    with cython.nogil:
        for i in range(g.count):
            other = draw(cython.address(random), i + 1)
            order[i], order[other] = order[other], order[i]
        for turn in range(ROUNDS * g.count):
            v = order[turn % g.count]
            best: Id = label[v]
            weight[best] -= g.weights[v]
            for i in range(g.starts[v], g.starts[v + 1]):
                pull[label[g.heads[i]]] += g.strengths[i]
            for i in range(g.starts[v], g.starts[v + 1]):
                cluster = label[g.heads[i]]
                if pull[cluster] > pull[best] and weight[cluster] + g.weights[v] <= most:
                    best = cluster
            for i in range(g.starts[v], g.starts[v + 1]):
                pull[label[g.heads[i]]] = 0
            label[v] = best
            weight[best] += g.weights[v]
    return labels
