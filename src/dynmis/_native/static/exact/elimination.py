"""For graphs with small separators, such as roads: dynamic programming along an elimination order.

Eliminating a node joins its neighbours, which are its *bag*, and hangs it under the first of them to follow.
What the nodes under it can add depends only on which of the bag are chosen, so that is remembered.
"""

import cython
import numpy as np
from cython.cimports.dynmis._native.structs import (
    OPEN,
    BytePtr,
    Id,
    Ids,
    Map,
    i32,
    i64,
    lowest_bit,
    region_free,
    u64,
)

if not cython.compiled:
    from ...support.bits import bit
    from ...support.hashmap import map_discard, map_get, map_put
    from ...support.heap import heap_pop, heap_push
    from ...support.memory import discard, push, zeros
    from ..graph import Graph
    from ..kernel import add_edge, drop, mark_neighbors, open_neighbors
    from ..meter import Meter


MAX_BAG = cython.declare(i32, 63)
MAX_HEIGHT = cython.declare(i32, 3000)  # of the tree, and so of the call stack
# The work of one unit of the budget. It rises as the graph outgrows the caches.
LEAST_CHOICE_COST = cython.declare(i64, 65)
MOST_CHOICE_COST = cython.declare(i64, 250)

Bag = cython.struct(
    start=i64,  # in Elimination.bags
    size=i32,
    adjacent=u64,  # those of the bag that are neighbours in the graph itself
    child=Id,  # the first, or -1
    sibling=Id,
    height=i32,
    turn=Id,  # its place in the order
    remembers=cython.bint,  # False if no choice in the bag can come twice
    key=u64,  # that of its entry in the heap which counts
    values=Map,
)


@cython.final
@cython.cclass
class Elimination:
    graph: Graph
    filled: Graph  # a copy, which gains edges and loses nodes
    nodes: cython.pointer[Bag]
    bags: Ids
    order: Ids
    chosen: BytePtr
    budget: i64
    gave_up: cython.bint
    meter: Meter

    def __cinit__(self, graph: Graph) -> None:
        self.graph, self.filled = graph, graph.copy()
        self.nodes = cython.cast(cython.pointer[Bag], zeros(graph.k.count, cython.sizeof(Bag)))

    def __dealloc__(self) -> None:
        for x in self.order.items[: self.order.size]:
            map_discard(cython.address(self.nodes[x].values))
        region_free(self.nodes)
        discard(cython.address(self.bags))
        discard(cython.address(self.order))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def is_spent(self) -> cython.bint:
        self.gave_up |= self.budget < 0 or self.meter.is_out()
        return self.gave_up

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def rate(self, x: Id) -> cython.int:
        """Queue x by the edges that eliminating it would add."""
        k = self.filled.k
        degree: i64 = k.nodes[x].degree
        missing: i64 = degree * (degree - 1)
        if degree <= MAX_BAG:
            self.budget -= degree // 4
            mark_neighbors(k, x, True)
            for y in k.nodes[x].neighbors[:degree]:
                self.budget -= k.nodes[y].length // 32
                for z in open_neighbors(k, y)[: k.nodes[y].degree]:
                    missing -= k.nodes[z].marked
            mark_neighbors(k, x, False)
        self.nodes[x].key = missing * 64 + degree
        return heap_push(cython.address(k.heap), self.nodes[x].key, x)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def eliminate(self, x: Id) -> cython.int:
        k, bag = self.filled.k, self.nodes + x
        bag.start, bag.size, bag.turn, bag.child = self.bags.size, k.nodes[x].degree, self.order.size, -1
        push(cython.address(self.order), x)
        for y in open_neighbors(k, x)[: bag.size]:
            push(cython.address(self.bags), y)
        drop(k, x)
        items = self.bags.items + bag.start
        for i in range(bag.size):
            mark_neighbors(k, items[i], True)
            for y in items[i + 1 : bag.size]:
                if not k.nodes[y].marked:
                    add_edge(k, items[i], y)
            mark_neighbors(k, items[i], False)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def count_choices(self, x: Id) -> cython.double:
        """Bound the number of independent sets in the bag, which take at most one node of each clique."""
        k, bag, graph = self.filled.k, self.nodes + x, self.graph.k
        items = self.bags.items + bag.start
        adjacent = cython.declare(u64[64])
        for i in range(bag.size):
            k.nodes[items[i]].marked = i + 1
        for i in range(bag.size + 1):
            node = graph.nodes + (items[i] if i < bag.size else x)
            adjacent[i] = 0
            for y in node.neighbors[: node.length]:
                adjacent[i] |= bit(k.nodes[y].marked) >> 1
        for y in items[: bag.size]:
            k.nodes[y].marked = 0
        bag.adjacent = adjacent[bag.size]
        left: u64 = bit(bag.size) - 1
        choices: cython.double = 1
        while left:
            candidates, size = left, 1
            while candidates:
                left ^= bit(lowest_bit(candidates))
                candidates &= adjacent[lowest_bit(candidates)]
                size += 1
            choices *= size
        return choices

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def find_order(self, most_choices: cython.double) -> cython.int:
        """Eliminate first the nodes that add the fewest edges. Return False if the bags grow too large."""
        k = self.filled.k
        for x in range(k.count):
            if self.is_spent():
                return False
            self.rate(x)
        while k.open:
            key = k.heap.entries[0].key
            x = heap_pop(cython.address(k.heap))
            if k.nodes[x].state != OPEN or key != self.nodes[x].key:
                continue
            if k.nodes[x].degree > MAX_BAG or self.is_spent():
                return False
            self.eliminate(x)
            most_choices -= self.count_choices(x)
            if most_choices < 0:
                return False
            for y in self.bags.items[self.nodes[x].start : self.bags.size]:
                self.rate(y)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def build_tree(self) -> cython.bint:
        """Hang each node under its parent. Return False if the tree is too high."""
        for x in self.order.items[: self.order.size]:
            bag = self.nodes + x
            if bag.height > MAX_HEIGHT:
                return False
            if bag.size:
                parent = self.nodes + self.bags.items[bag.start]
                for y in self.bags.items[bag.start : bag.start + bag.size]:
                    parent = self.nodes + y if self.nodes[y].turn < parent.turn else parent
                bag.sibling, parent.child = parent.child, x
                bag.remembers = bag.size <= parent.size
                parent.height = max(parent.height, bag.height + 1)
        return True

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def choice_in(self, bag: cython.pointer[Bag]) -> u64:
        items = self.bags.items + bag.start
        choice: u64 = 0
        for i in range(bag.size):
            choice |= cython.cast(u64, self.chosen[items[i]]) << i
        return choice

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1)
    def value_below(self, x: Id, taken: cython.bint) -> i64:
        self.chosen[x] = taken
        total: i64 = self.graph.k.nodes[x].weight if taken else 0
        child = self.nodes[x].child
        while child >= 0:
            total += self.value(child)
            child = self.nodes[child].sibling
        return total

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def value(self, x: Id) -> i64:
        """Return the most that x and the nodes under it can add, or any number once the budget is spent."""
        bag = self.nodes + x
        choice = self.choice_in(bag)
        known = map_get(cython.address(bag.values), 2 * choice + 1)
        if known:
            return known - 1
        self.budget -= 1
        if self.is_spent():
            return 0
        best = self.value_below(x, False)
        if not choice & bag.adjacent:
            best = max(best, self.value_below(x, True))
        if bag.remembers:
            map_put(cython.address(bag.values), 2 * choice + 1, best + 1)
        return best

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def decide(self) -> cython.int:
        """Choose the nodes from the roots down. Return whether the budget sufficed."""
        for turn in range(self.order.size - 1, -1, -1):
            x = self.order.items[turn]
            if self.choice_in(self.nodes + x) & self.nodes[x].adjacent:
                self.chosen[x] = False
            else:
                self.chosen[x] = self.value_below(x, True) >= self.value_below(x, False)
        return not self.gave_up


def solve_by_elimination(graph: Graph, budget: i64, meter: Meter) -> object:
    """Return a heaviest set, or None. A unit of the budget is one choice in one bag."""
    chosen = np.zeros(graph.k.count, bool)
    solver: Elimination = Elimination(graph)
    solver.chosen, solver.budget, solver.meter = graph.mask(chosen), budget, meter
    with cython.nogil:
        solved: cython.bint = solver.find_order(30.0 * budget) and solver.build_tree() and solver.decide()
    meter.work += min(LEAST_CHOICE_COST + graph.k.count // 100, MOST_CHOICE_COST) * (budget - solver.budget)
    return chosen if solved else None
