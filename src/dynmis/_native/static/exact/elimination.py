"""For narrow graphs, such as strips, rings and most small ones: dynamic programming in the nodes' order.

What the nodes from x on can add depends only on which of them earlier choices have ruled out, so that is
remembered. Such *states* are few if neighbours have similar numbers, as they do in breadth-first order.
"""

import cython
import numpy as np
from cython.cimports.dynmis._native.structs import Bits, BytePtr, Id, Kernel, Map, i32, i64, region_free, u64

if not cython.compiled:
    from ...support.bits import bit
    from ...support.hashmap import map_discard, map_get, map_put
    from ...support.memory import zeros
    from ..graph import Graph
    from ..meter import Meter


NODE_BITS = cython.declare(i32, 12)  # of a state's key. They limit the nodes, and so the call stack.
REACH = cython.declare(i32, 64 - NODE_BITS)  # the other bits stand for the nodes from that one on
# A node ahead that has a neighbour behind at most doubles the states. On lattices the factor is near this.
STATES_PER_NODE = cython.declare(cython.double, 1.4)
STATE_COST = cython.declare(i64, 100)  # the work of finding the value of one state


@cython.final
@cython.cclass
class Elimination:
    """In a set of nodes that belongs to x, bit i stands for the node x + i."""

    k: Kernel
    closed: Bits  # for each node, itself and its later neighbours
    values: Map  # by state, plus 1
    budget: i64  # of states; negative once it has given up
    meter: Meter

    def __cinit__(self, graph: Graph, budget: i64, meter: Meter) -> None:
        self.k, self.budget, self.meter = graph.k, budget, meter
        self.closed = cython.cast(Bits, zeros(graph.k.count, 8))

    def __dealloc__(self) -> None:
        map_discard(cython.address(self.values))
        region_free(self.closed)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_narrow(self) -> cython.bint:
        """Fill in `closed`. Return whether all neighbours are within reach, and the budget may suffice."""
        ahead: u64 = 0
        states: cython.double = 1
        total: cython.double = 0
        for x in range(self.k.count):
            self.closed[x] = 1
            for y in self.k.nodes[x].neighbors[: self.k.nodes[x].length]:
                if y - x >= REACH:
                    return False
                if y > x:
                    self.closed[x] |= bit(y - x)
                    states *= 1 if ahead & bit(y - x) else STATES_PER_NODE
            states /= STATES_PER_NODE if ahead & 1 else 1
            total += states
            ahead = (ahead | self.closed[x]) >> 1
        return total <= self.budget and self.k.count < 1 << NODE_BITS

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def value(self, x: Id, ruled_out: u64) -> i64:
        """Return the most that the nodes from x on can add, or any number once the budget is spent."""
        while ruled_out & 1:
            x, ruled_out = x + 1, ruled_out >> 1
        if self.meter.is_out():
            self.budget = -1
        if x == self.k.count or self.budget < 0:
            return 0
        key: u64 = ruled_out << NODE_BITS | x + 1
        known = map_get(cython.address(self.values), key)
        if known:
            return known - 1
        self.budget -= 1
        self.meter.work += STATE_COST
        taken = self.k.nodes[x].weight + self.value(x, ruled_out | self.closed[x])
        best = max(taken, self.value(x, ruled_out | 1))
        map_put(cython.address(self.values), key, best + 1)
        return best

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def decide(self, chosen: BytePtr) -> cython.int:
        """Take each node without which the rest is worth less. Return whether the budget sufficed."""
        ruled_out: u64 = 0
        for x in range(self.k.count):
            chosen[x] = self.value(x, ruled_out) > self.value(x, ruled_out | 1)
            ruled_out = (ruled_out | self.closed[x] * chosen[x]) >> 1
        return self.budget >= 0


def solve_by_elimination(graph: Graph, budget: i64, meter: Meter) -> object:
    """Return a heaviest set, or None if that takes more than this budget of states."""
    chosen = np.zeros(graph.k.count, bool)
    flags = graph.mask(chosen)
    solver: Elimination = Elimination(graph, budget, meter)
    with cython.nogil:
        is_solved: cython.bint = solver.is_narrow() and solver.decide(flags)
    return chosen if is_solved else None
