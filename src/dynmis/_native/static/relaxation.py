"""An upper bound from the clique relaxation.

Give cliques prices. A set has at most one node of each, so it weighs no more than the prices together, plus
what each node weighs beyond the prices of its cliques. Good prices come from a smoothed linear program: a
node's *share* is exp((weight - prices) / heat), and a clique's shares are scaled in turn to a sum of at most
one.
"""

import cython
from cython.cimports.dynmis._native.structs import Id, Ids, LongPtr, i32, i64, region_free, u64
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memset

if not cython.compiled:
    from ..support.memory import discard, enlarge, push, push_if, reserve, zeros
    from ..support.scramble import next_random
    from .elementary import portable_exp, portable_log
    from .graph import Graph
    from .meter import Meter, slowdown


# A clique's factor is the scaling of its shares since the last `settle`, which turns that into a price.
Clique = cython.struct(start=i64, size=i32, price=cython.double, factor=cython.double)
LEAST_SHARE = cython.declare(cython.double, 0.01)  # of a node that is worth starting a clique from
LEAST_SUM = cython.declare(cython.double, 1.03)  # of a new clique's shares; nearer 1 it would hardly tighten
MAX_ENTRIES = cython.declare(i64, 24)  # in all cliques, for each node, besides one for each end of an edge
NODE_COST = cython.declare(i64, 40)  # the work for each node in a step, apart from its cliques
ENTRY_COST = cython.declare(i64, 4)  # the work of scaling one node of a clique


@cython.final
@cython.cclass
class Relaxation:
    graph: Graph
    heat: cython.double
    shares: cython.p_double
    loads: LongPtr  # the prices of each node's cliques, rounded, in units of 1 / `scale`
    stamps: LongPtr
    stamp: i64
    cliques: cython.pointer[Clique]
    count: i64
    capacity: i64
    entries: Ids
    candidates: Ids
    random: u64
    slowdown: cython.double

    def __cinit__(self, graph: Graph) -> None:
        self.graph, self.slowdown = graph, slowdown(graph.k)
        self.shares = cython.cast(cython.p_double, zeros(graph.k.count, 8))
        self.loads = cython.cast(LongPtr, zeros(graph.k.count, 8))
        self.stamps = cython.cast(LongPtr, zeros(graph.k.count, 8))

    def __dealloc__(self) -> None:
        region_free(self.shares)
        region_free(self.loads)
        region_free(self.stamps)
        free(self.cliques)
        discard(cython.address(self.entries))
        discard(cython.address(self.candidates))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def pick(self) -> Id:
        """Return a candidate with a large share. A little noise varies the choice."""
        best: Id = 0
        most: cython.double = -1
        for y in self.candidates.items[: self.candidates.size]:
            share = self.shares[y] * (256 + (next_random(cython.address(self.random)) >> 56))
            if share > most:
                best, most = y, share
        return best

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def add_clique_at(self, x: Id) -> i64:
        """Grow a clique greedily, and keep it if its shares add up to more than 1. Return the work done."""
        nodes = self.graph.k.nodes
        candidates, entries = cython.address(self.candidates), cython.address(self.entries)
        candidates.size = 0
        reserve(candidates, nodes[x].length)
        start, total = entries.size, self.shares[x]
        possible = total
        for y in nodes[x].neighbors[: nodes[x].length]:
            push_if(candidates, y, True)
            possible += self.shares[y]
        push(entries, x)
        work: i64 = nodes[x].length
        while candidates.size and possible > LEAST_SUM:
            x = self.pick()
            push(entries, x)
            total += self.shares[x]
            self.stamp += 1
            work += nodes[x].length + 2 * candidates.size
            for y in nodes[x].neighbors[: nodes[x].length]:
                self.stamps[y] = self.stamp
            count, candidates.size, possible = candidates.size, 0, total
            for y in candidates.items[:count]:
                push_if(candidates, y, self.stamps[y] == self.stamp)
            for y in candidates.items[: candidates.size]:
                possible += self.shares[y]
        if possible <= LEAST_SUM:
            entries.size = start
            return work
        if self.count == self.capacity:
            grown = enlarge(self.cliques, cython.address(self.capacity), 0, cython.sizeof(Clique))
            self.cliques = cython.cast(cython.pointer[Clique], grown)
        self.cliques[self.count] = Clique(start, entries.size - start, 0, 1)
        self.count += 1
        self.rescale(self.cliques + self.count - 1)
        return work

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def rescale(self, clique: cython.pointer[Clique]) -> cython.void:
        items, shares = self.entries.items + clique.start, self.shares
        total: cython.double = 1e-100
        for x in items[: clique.size]:
            total += shares[x]
        factor = 1 / total
        if 0.5 < factor < 2:
            factor *= 0.3 + 0.7 * factor  # overshooting converges sooner
        factor = min(factor, 1 / clique.factor)
        clique.factor = max(clique.factor * factor, 1e-200)
        for x in items[: clique.size]:
            shares[x] *= factor

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def settle(self, heat: cython.double) -> i64:
        """Drop the cliques that are free, and go on at this heat. Return the bound, which is exact."""
        k, items = self.graph.k, self.entries.items
        scale: i64 = max((cython.cast(i64, 1) << 60) // max(k.total, 1), 1)
        count, self.count, self.entries.size = self.count, 0, 0
        bound: i64 = 0
        memset(self.loads, 0, 8 * cython.cast(i64, k.count))
        for i in range(count):
            clique = self.cliques[i]
            clique.price -= self.heat * portable_log(clique.factor)
            if clique.price < 1e-3 * self.heat or bound + clique.price * scale > 2.0**62:
                continue
            price: i64 = cython.cast(i64, clique.price * scale)
            bound += price
            for x in items[clique.start : clique.start + clique.size]:
                self.loads[x] += price
                push_if(cython.address(self.entries), x, True)
            kept: cython.double = min(clique.price / heat, 200)  # the rest is beyond a double's range
            factor: cython.double = portable_exp(-kept)
            start: i64 = self.entries.size - clique.size
            self.cliques[self.count] = Clique(start, clique.size, clique.price - kept * heat, factor)
            self.count += 1
        for x in range(k.count):
            uncovered: i64 = k.nodes[x].weight * scale - self.loads[x]
            bound += max(uncovered, 0)
            self.shares[x] = portable_exp(max(min(uncovered / (heat * scale), 30), -200))
        self.heat = heat
        return bound // scale

    def improve(self, heat: cython.double, sweeps: i32, meter: Meter) -> int:
        """Add cliques, scale every clique so many times, and change to this heat. Return a bound."""
        k = self.graph.k
        room: i64 = MAX_ENTRIES * cython.cast(i64, k.count) + 2 * self.graph.edges
        with cython.nogil:
            for x in range(k.count):
                if self.shares[x] > LEAST_SHARE and self.entries.size < room and not meter.is_out():
                    meter.work += cython.cast(i64, self.add_clique_at(x) * self.slowdown)
            for _ in range(sweeps):
                for i in range(0 if meter.is_out() else self.count):
                    self.rescale(self.cliques + i)
                meter.work += cython.cast(i64, ENTRY_COST * self.entries.size * self.slowdown)
            meter.work += NODE_COST * k.count
            bound = self.settle(heat)
        return bound
