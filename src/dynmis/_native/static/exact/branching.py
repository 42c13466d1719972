"""For small dense graphs: branch and bound on bitsets, bounded by a cover with weighted cliques."""

import cython
import numpy as np
from cython.cimports.dynmis._native.structs import (
    Bits,
    BytePtr,
    Id,
    IdPtr,
    LongPtr,
    NodePtr,
    i32,
    i64,
    lowest_bit,
    region_free,
    u64,
)
from cython.cimports.libc.string import memcpy, memset

if not cython.compiled:
    from ...support.bits import bit
    from ...support.memory import grow_region, zeros
    from ..graph import Graph
    from ..meter import Meter


MAX_BRANCHING = 1024  # nodes, for which the arrays of fixed length below have room
BRANCHING_COST = cython.declare(i64, 20)  # the work of putting a node in a clique


@cython.final
@cython.cclass
class Branching:
    count: Id
    words: i32
    nodes: NodePtr
    rows: Bits  # the adjacency matrix
    candidates: Bits  # a set for each depth
    orders: IdPtr  # for each depth, the nodes in the order in which the cover finished with them
    bounds: LongPtr  # and the weight of the cover by then
    residues: i64[1024]
    path: Id[1024]
    best: i64
    chosen: BytePtr
    budget: i64
    gave_up: cython.bint
    meter: Meter

    def __cinit__(self, graph: Graph) -> None:
        n = self.count = graph.k.count
        self.words, self.nodes = (n + 63) // 64, graph.k.nodes
        self.rows = cython.cast(Bits, zeros(n * self.words, 8))
        self.candidates = cython.cast(Bits, zeros((n + 1) * self.words, 8))
        self.orders = cython.cast(IdPtr, grow_region(cython.NULL, 4 * (n + 1) * n, False))
        self.bounds = cython.cast(LongPtr, grow_region(cython.NULL, 8 * (n + 1) * n, False))
        for x in range(n):
            self.candidates[x >> 6] |= bit(x)
            for y in self.nodes[x].neighbors[: self.nodes[x].length]:
                self.rows[x * self.words + (y >> 6)] |= bit(y)

    def __dealloc__(self) -> None:
        region_free(self.rows)
        region_free(self.candidates)
        region_free(self.orders)
        region_free(self.bounds)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def find_clique(self, among: Bits, clique: IdPtr) -> i32:
        """Find a clique greedily, and return its size."""
        common = cython.declare(u64[16])
        memcpy(common, among, 8 * self.words)
        size: i32 = 0
        for word in range(self.words):
            while common[word]:
                x = clique[size] = 64 * word + lowest_bit(common[word])
                size += 1
                for later in range(word, self.words):
                    common[later] &= self.rows[x * self.words + later]
        self.budget -= size
        self.meter.work += BRANCHING_COST * size
        return size

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def cover(self, depth: i32) -> i32:
        """Fill the order and the bounds for the candidates at this depth. Return their number."""
        left, clique = cython.declare(u64[16]), cython.declare(Id[1024])
        order, bounds = self.orders + depth * self.count, self.bounds + depth * self.count
        memcpy(left, self.candidates + depth * self.words, 8 * self.words)
        for word in range(self.words):
            bits = left[word]
            while bits:
                x = 64 * word + lowest_bit(bits)
                self.residues[x] = self.nodes[x].weight
                bits &= bits - 1
        count: i32 = 0
        total: i64 = 0
        while True:
            size = self.find_clique(left, clique)
            if not size:
                return count
            least = self.residues[clique[0]]
            for x in clique[1:size]:
                least = min(least, self.residues[x])
            total += least
            for x in clique[:size]:
                self.residues[x] -= least
                if not self.residues[x]:
                    left[x >> 6] ^= bit(x)
                    order[count], bounds[count] = x, total
                    count += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def extend(self, depth: i32, weight: i64) -> cython.void:
        if weight > self.best:
            self.best = weight
            memset(self.chosen, 0, self.count)
            for x in self.path[:depth]:
                self.chosen[x] = True
        here = self.candidates + depth * self.words
        for i in range(self.cover(depth) - 1, -1, -1):
            if weight + self.bounds[depth * self.count + i] <= self.best:
                return
            if self.budget < 0 or self.meter.is_out():
                self.gave_up = True
                return
            x = self.path[depth] = self.orders[depth * self.count + i]
            here[x >> 6] ^= bit(x)
            for word in range(self.words):
                here[self.words + word] = here[word] & ~self.rows[x * self.words + word]
            self.extend(depth + 1, weight + self.nodes[x].weight)


def solve_by_branching(graph: Graph, known: i64, budget: i64, meter: Meter) -> tuple:
    """Return a set of at least the known weight or None, and whether it is a heaviest one.

    Which heaviest one does not depend on what was known. Low degrees should come first.
    """
    if graph.k.count > MAX_BRANCHING:
        raise ValueError("the graph is too large for branching")
    chosen = np.zeros(graph.k.count, bool)
    solver: Branching = Branching(graph)
    solver.chosen, solver.budget, solver.meter = graph.mask(chosen), budget, meter
    solver.best = known - 1
    with cython.nogil:
        solver.extend(0, 0)
    return chosen if solver.best >= known else None, not solver.gave_up
