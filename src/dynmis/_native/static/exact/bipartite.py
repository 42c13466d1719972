"""For bipartite graphs: a minimum cut, by push and relabel.

Each left node supplies its weight, each right node can absorb its own, and edges carry any amount rightwards.
"""

import cython
import numpy as np
from cython.cimports.dynmis._native.structs import (
    BytePtr,
    Id,
    IdPtr,
    Ids,
    Kernel,
    LongPtr,
    i32,
    i64,
    region_free,
)

if not cython.compiled:
    from ...support.memory import discard, push, zeros
    from ..graph import Graph
    from ..meter import Meter

FLOW_COST = cython.declare(i64, 5)  # the work of looking at a node, or at one end of an edge
STEPS_PER_NODE = cython.declare(i64, 8)  # after which distances are stale enough to be measured anew


@cython.final
@cython.cclass
class Flow:
    k: Kernel
    on_right: BytePtr
    excess: LongPtr  # negative for what a right node can still absorb
    carried: LongPtr  # by an edge, at its place in its right end's list
    twins: LongPtr  # at a left node's place, the edge's place at the right; at that, the left node
    # No more than the steps to a node that can absorb, or `count` if there is no way.
    distances: cython.pointer[i32]
    queue: IdPtr
    active: Ids  # nodes with an excess
    steps: i64

    def __cinit__(self, graph: Graph) -> None:
        k = self.k = graph.k
        self.excess = cython.cast(LongPtr, zeros(k.count, 8))
        self.carried = cython.cast(LongPtr, zeros(2 * graph.edges, 8))
        self.twins = cython.cast(LongPtr, zeros(2 * graph.edges, 8))
        self.distances = cython.cast(cython.pointer[i32], zeros(k.count, 4))
        self.queue = cython.cast(IdPtr, zeros(k.count, 4))

    def __dealloc__(self) -> None:
        region_free(self.excess)
        region_free(self.carried)
        region_free(self.twins)
        region_free(self.distances)
        region_free(self.queue)
        discard(cython.address(self.active))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def first_place(self, x: Id) -> i64:
        return self.k.nodes[x].neighbors - self.k.storage

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def pair_places(self) -> cython.void:
        """Each right node's edges get new places in its stretch, in the order of their left ends."""
        k = self.k
        for x in range(k.count):
            self.excess[x] = -k.nodes[x].weight if self.on_right[x] else k.nodes[x].weight
            for i in range(0 if self.on_right[x] else k.nodes[x].length):
                y = k.nodes[x].neighbors[i]
                place = self.first_place(y) + self.distances[y]
                self.distances[y] += 1
                self.twins[self.first_place(x) + i], self.twins[place] = place, x

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def neighbor_at(self, x: Id, place: i64) -> Id:
        return self.twins[place] if self.on_right[x] else self.k.storage[place]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def measure_distances(self) -> cython.int:
        """Find each node's distance from one that can absorb, and list those whose excess can get there."""
        k = self.k
        count: Id = 0
        for x in range(k.count):
            self.distances[x] = 0 if self.excess[x] < 0 else k.count
            self.queue[count] = x
            count += self.excess[x] < 0
        done: Id = 0
        self.active.size = self.steps = 0
        while done < count:
            x = self.queue[done]
            done += 1
            if self.excess[x] > 0:
                push(cython.address(self.active), x)
            for place in range(self.first_place(x), self.first_place(x) + k.nodes[x].length):
                y = self.neighbor_at(x, place)
                if self.distances[y] == k.count and (self.on_right[x] or self.carried[self.twins[place]]):
                    self.distances[y], self.queue[count] = self.distances[x] + 1, y
                    count += 1
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def discharge(self, x: Id) -> cython.int:
        k = self.k
        while self.excess[x] > 0 and self.distances[x] < k.count:
            nearest: i32 = k.count - 1
            self.steps += k.nodes[x].length
            for place in range(self.first_place(x), self.first_place(x) + k.nodes[x].length):
                y = self.neighbor_at(x, place)
                amount = min(self.excess[x], self.carried[place]) if self.on_right[x] else self.excess[x]
                if amount and self.distances[y] >= self.distances[x]:
                    nearest = min(nearest, self.distances[y])
                elif amount:
                    if self.on_right[x]:
                        self.carried[place] -= amount
                    else:
                        self.carried[self.twins[place]] += amount
                    if -amount < self.excess[y] <= 0:
                        push(cython.address(self.active), y)
                    self.excess[x] -= amount
                    self.excess[y] += amount
            if self.excess[x]:
                self.distances[x] = nearest + 1
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def saturate(self, meter: Meter, size: i64) -> cython.int:
        """Push all that can flow, and return whether that ended. `size` counts nodes and ends of edges."""
        self.measure_distances()
        while self.active.size and not meter.is_out():
            done: i64 = 0
            while done < self.active.size and self.steps < STEPS_PER_NODE * self.k.count:
                self.discharge(self.active.items[done])
                done += 1
            meter.work += FLOW_COST * (self.steps + size)
            self.measure_distances()
        return not self.active.size


def solve_bipartite(graph: Graph, on_right: object, meter: Meter) -> object:
    """Return a heaviest set, or None if it was stopped. No edge may lie within a side."""
    chosen = np.zeros(graph.k.count, bool)
    flags = graph.mask(chosen)
    flow: Flow = Flow(graph)
    flow.on_right = graph.mask(on_right)
    with cython.nogil:
        flow.pair_places()
        ended: cython.bint = flow.saturate(meter, flow.k.count + 2 * graph.edges)
        for x in range(flow.k.count):
            flags[x] = flow.on_right[x] == (flow.distances[x] < flow.k.count)
    return chosen if ended else None
