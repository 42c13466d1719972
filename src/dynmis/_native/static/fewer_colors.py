"""Colourings of a whole graph with few colours, counted from 0. A node without one has -1."""

import cython
import numpy as np
from cython.cimports.dynmis._native.structs import Id, IdPtr, Kernel, LongPtr, i32, i64, u64

if not cython.compiled:
    from ..support.buffers import data_of
    from ..support.scramble import next_random
    from .graph import Graph, ids_of
    from .meter import Meter

EVICTION_COST = cython.declare(i64, 40)  # the work of colouring one node, apart from its neighbours
NEIGHBOR_COST = cython.declare(i64, 3)  # and that for each neighbour, and for each colour


@cython.final
@cython.cclass
class Colorer:
    """A node's core is the largest d such that it lies in a subgraph whose degrees are all at least d.

    With k colours, the nodes whose core is below k always find one if they are taken in smallest-last order
    (Matula and Beck). So only the others need a search.
    """

    graph: Graph
    k: Kernel
    order = cython.declare(object, visibility="readonly")  # smallest last
    arrays: list  # they hold the four below, in this order
    cores: IdPtr
    evictions: IdPtr  # by node, in this search
    queue: IdPtr  # a ring of the nodes that wait for a colour
    costs: LongPtr  # by colour
    random: u64

    def __cinit__(self, graph: Graph) -> None:
        self.graph, self.k = graph, graph.k
        self.arrays = [np.zeros(len(graph) + 1, kind) for kind in (np.int32, np.int32, np.int32, np.int64)]
        self.cores, self.evictions = ids_of(self.arrays[0]), ids_of(self.arrays[1])
        self.queue = ids_of(self.arrays[2])
        self.costs = cython.cast(LongPtr, data_of(self.arrays[3], self.arrays[3].nbytes))
        self.order = self.peel()[::-1].copy()

    @cython.cfunc
    def peel(self) -> object:
        """Take out a node of the least degree, again and again (Batagelj and Zaveršnik)."""
        degrees = self.graph.degrees()
        by_degree = np.argsort(degrees, kind="stable").astype(np.int32)
        firsts = np.searchsorted(degrees[by_degree], np.arange(len(degrees) + 1)).astype(np.int32)
        places = np.argsort(by_degree).astype(np.int32)
        degree, order, first, place = ids_of(degrees), ids_of(by_degree), ids_of(firsts), ids_of(places)
        core: i32 = 0
        with cython.nogil:
            for i in range(self.k.count):
                x = order[i]
                core = self.cores[x] = max(core, degree[x])
                for y in self.k.nodes[x].neighbors[: self.k.nodes[x].length]:
                    if place[y] > i:
                        front = max(first[degree[y]], i + 1)
                        other = order[front]
                        order[front], order[place[y]] = y, other
                        place[other], place[y] = place[y], front
                        first[degree[y]] = front + 1
                        degree[y] -= 1
        return by_degree

    def fill(self, order: object, colors: object, hints: object, count: i32) -> None:
        """Colour these nodes in turn: each as hinted if it can, and else so as to spoil the fewest hints.

        One that finds all of `count` colours taken gets the lowest other.
        """
        nodes, color, hint, costs = ids_of(order), ids_of(colors), ids_of(hints), self.costs
        length: Id = len(order)
        taken: i64 = self.k.count
        with cython.nogil:
            for x in nodes[:length]:
                node = self.k.nodes + x
                most: i32 = node.length + 1  # one of the first so many is free
                for c in range(most):
                    costs[c] = 0 if c < count else taken - 1
                is_hinted: cython.bint = 0 <= hint[x] < count
                for y in node.neighbors[: node.length]:
                    is_hinted &= color[y] != hint[x]
                    if 0 <= color[y] < most:
                        costs[color[y]] = taken
                    elif color[y] < 0 <= hint[y] < min(most, count):
                        costs[hint[y]] += 1
                color[x] = hint[x] if is_hinted else cheapest(costs, most)

    def restore(self, colors: object, former: object, count: i32) -> None:
        """Give each node its former colour, if that is below `count` and no neighbour has it."""
        color, hint = ids_of(colors), ids_of(former)
        with cython.nogil:
            for x in range(self.k.count):
                is_free: cython.bint = color[x] != hint[x] < count
                for y in self.k.nodes[x].neighbors[: is_free * self.k.nodes[x].length]:
                    is_free &= color[y] != hint[x]
                color[x] = hint[x] if is_free else color[x]

    def search(self, colors: object, count: i32, budget: i64, meter: Meter) -> object:
        """Make the core do with `count` colours. Return its nodes' colours, or None if the budget runs out.

        A node takes the colour whose holders are cheapest to evict. Each eviction makes a node dearer, which
        leads out of cycles (Crombez, da Fonseca, Gerard and Gonzalez-Lorenzo, SoCG 2022).
        """
        is_core = self.arrays[0][: self.k.count] >= count
        found = np.where(is_core & (colors < count), colors, -1).astype(np.int32)
        waiting = np.flatnonzero(is_core & (found < 0))
        self.arrays[1][:], self.arrays[2][: len(waiting)] = 0, waiting
        color = ids_of(found)
        size: i64 = len(waiting)
        with cython.nogil:
            size = self.evict(color, count, size, budget, meter)
        return None if size else found

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def evict(self, color: IdPtr, count: i32, tail: i64, budget: i64, meter: Meter) -> i64:
        """Colour the nodes in the queue, evicting others, and return how many still wait."""
        costs, evictions = self.costs, self.evictions
        head: i64 = 0
        while head < tail and budget > 0 and not meter.is_out():
            x = self.queue[head % self.k.count]
            head += 1
            node = self.k.nodes + x
            budget -= node.length + count
            meter.work += EVICTION_COST + NEIGHBOR_COST * (node.length + count)
            for c in range(count):
                costs[c] = next_random(cython.address(self.random)) >> 56
            for y in node.neighbors[: node.length]:
                if color[y] >= 0:
                    costs[color[y]] += 256 * (1 + cython.cast(i64, evictions[y]))
            color[x] = cheapest(costs, count)
            for y in node.neighbors[: node.length]:
                if color[y] == color[x]:
                    color[y], evictions[y] = -1, min(evictions[y] + 1, 1 << 20)
                    self.queue[tail % self.k.count] = y
                    tail += 1
        return tail - head

    def clique(self, tries: i64) -> int:
        """Grow cliques greedily from the first nodes in order, and return the size of the largest."""
        nodes, shared = ids_of(self.order), self.evictions
        best: i32 = 0
        self.arrays[1][:] = 0
        for x in nodes[: self.k.count]:
            node = self.k.nodes + x
            if tries < 0 or self.cores[x] < best:
                break
            size: i32 = 0  # beside x
            for y in node.neighbors[: node.length]:
                if shared[y] == size and self.cores[y] >= best:
                    self.queue[size] = y
                    size += 1
                    for z in self.k.nodes[y].neighbors[: self.k.nodes[y].length]:
                        shared[z] += 1
            for y in self.queue[:size]:
                tries -= self.k.nodes[y].length
                for z in self.k.nodes[y].neighbors[: self.k.nodes[y].length]:
                    shared[z] = 0
            best = max(best, size + 1)
        return best


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def cheapest(costs: LongPtr, count: i32) -> i32:
    best: i32 = 0
    for c in range(1, count):
        best = c if costs[c] < costs[best] else best
    return best
