"""Simulated annealing over the ways to share out a graph's vertices. goals.py has the moves and their costs.

The *excess* is the number of rows by which the parts miss their shares, beyond a small tolerance. Each row of
it is charged for. The charge rises while there is any excess and falls while there is none, so the walk keeps
crossing the border, near which the best ways lie.
"""

import cython
import numpy as np
from cython.cimports.dynmis._native.structs import Doubles, Id, IdPtr, i64, u64
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.string import memcpy

if not cython.compiled:
    from ..support.buffers import data_of
    from ..support.scramble import scramble
    from .clusters import Arcs
    from .dice import draw_luck

TOLERANCE = cython.declare(cython.double, 0.01)  # of a share; half of what is promised, as groups come whole
STRETCH = cython.declare(i64, 64)  # steps between two adjustments of the heat and the charge
CHARGE_STEP = cython.declare(cython.double, 1.02)  # the factor of one adjustment
CHARGES = cython.declare(cython.double[2], [1e-3, 1e3])  # the least and the most, in rows of cost
CLASS_CHARGE = cython.declare(cython.double, 0.2)  # rows of cost, for each by which a class misses its share
CLASS_TOLERANCE = cython.declare(cython.double, 0.05)  # of a class's share, within which it costs nothing
STEP_WORK = cython.declare(i64, 6)  # the time that a step takes for each part, in visits to an edge


@cython.cclass
class Walk(Arcs):
    """The part with the number `parts` is that of the vertices that are left out.

    `spare` is the number of rows outside the graph, in groups so small that they can fill any part. `grain`
    is the number of rows by which any part may miss its share.
    """

    arrays: list  # that the pointers below point into
    parts: i64
    shares: Doubles
    spare: i64
    grain: i64
    total: i64  # of the rows, the spare ones too
    part: IdPtr  # by vertex
    sizes: cython.pointer[i64]  # by part
    trial: cython.pointer[i64]  # the sizes after a move that is being weighed
    around: cython.pointer[i64]  # by vertex and part, the strengths of the edges that come from there
    held: cython.pointer[i64]  # by part and class, the rows that are there
    class_totals: cython.pointer[i64]
    cost: cython.double  # in rows, apart from that of the classes
    excess: cython.double
    charge: cython.double
    work: i64
    random: u64

    # The best way so far, and the vertices that have moved since
    best_part: IdPtr
    best_excess: cython.double
    best_cost: cython.double
    moved: IdPtr
    has_moved: IdPtr
    moved_count: i64

    def __init__(
        self, graph: object, parts: object, shares: object, spare: i64, seed: u64, grain: i64 = 1
    ) -> None:
        self.grain = grain
        self.point_into(graph)
        self.arrays, self.parts, self.spare = [shares], len(shares), spare
        self.shares = cython.cast(Doubles, data_of(shares, 8 * self.parts))
        self.sizes, self.trial = self.counters(self.parts + 1), self.counters(self.parts + 1)
        self.around = self.counters(self.count * (self.parts + 1))
        self.held = self.counters((self.parts + 1) * self.classes)
        self.class_totals = self.counters(self.classes)
        self.part, self.best_part, self.moved, self.has_moved = self.ids(), self.ids(), self.ids(), self.ids()
        self.total, self.random, self.charge = spare + graph.weights.sum(), scramble(seed + 1), 1
        given = cython.cast(IdPtr, data_of(parts, 4 * self.count))
        for v in range(self.count):
            self.part[v] = self.best_part[v] = given[v]
            self.sizes[given[v]] += self.weights[v]
            for c in range(self.classes):
                self.held[given[v] * self.classes + c] += self.loads[v * self.classes + c]
                self.class_totals[c] += self.loads[v * self.classes + c]
            for i in range(self.starts[v], self.starts[v + 1]):
                self.around_of(self.heads[i])[given[v]] += self.strengths[i]
        self.best_excess = self.best_cost = INFINITY
        self.begin()
        self.note()

    @cython.cfunc
    def counters(self, count: i64) -> cython.pointer[i64]:
        self.arrays.append(np.zeros(count, np.int64))
        return cython.cast(cython.pointer[i64], data_of(self.arrays[-1], 8 * count))

    @cython.cfunc
    def ids(self) -> IdPtr:
        """Return an array with an entry for each vertex."""
        return cython.cast(IdPtr, self.counters(self.count // 2 + 1))

    # What a goal supplies

    @cython.cfunc
    def begin(self) -> cython.int:
        """Work out the cost of the start."""
        raise NotImplementedError

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(self, allowed: cython.double) -> cython.void:
        """Weigh a random move, and make it if it costs no more than is allowed."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def finish(self) -> cython.void:
        """Make the present way a valid one, and note it."""
        self.note()

    # What the goals share

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def around_of(self, v: i64) -> cython.pointer[i64]:
        return self.around + v * (self.parts + 1)

    @cython.cfunc
    @cython.final
    @cython.nogil
    @cython.exceptval(check=False)
    def excess_of(self, sizes: cython.pointer[i64], tolerance: cython.double) -> cython.double:
        over: cython.double = 0
        short: cython.double = 0
        for p in range(self.parts):
            wanted = self.shares[p] * (self.total - sizes[self.parts])
            slack = max(wanted * tolerance, self.grain) if tolerance else 0
            over += max(sizes[p] - wanted - slack, 0)
            short += max(max(wanted - slack, 1) - sizes[p], 0)
        return over + max(short - self.spare, 0)

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def charge_for(self, v: i64, part: i64) -> cython.double:
        """Return what the excess would cost more if v alone went to this part."""
        self.sizes[self.part[v]] -= self.weights[v]
        self.sizes[part] += self.weights[v]
        excess = self.excess_of(self.sizes, TOLERANCE)
        self.sizes[self.part[v]] += self.weights[v]
        self.sizes[part] -= self.weights[v]
        return self.charge * (excess - self.excess)

    @cython.cfunc
    @cython.final
    @cython.nogil
    @cython.exceptval(check=False)
    def move(self, v: i64, part: Id) -> cython.void:
        home, self.part[v] = self.part[v], part
        self.sizes[home] -= self.weights[v]
        self.sizes[part] += self.weights[v]
        for c in range(self.classes):
            self.held[home * self.classes + c] -= self.loads[v * self.classes + c]
            self.held[part * self.classes + c] += self.loads[v * self.classes + c]
        for i in range(self.starts[v], self.starts[v + 1]):
            around = self.around_of(self.heads[i])
            around[home] -= self.strengths[i]
            around[part] += self.strengths[i]
        self.work += self.starts[v + 1] - self.starts[v]
        if not self.has_moved[v]:
            self.has_moved[v], self.moved[self.moved_count] = True, v
            self.moved_count += 1

    @cython.cfunc
    @cython.final
    @cython.nogil
    @cython.exceptval(check=False)
    def class_cost(self, part: i64, v: i64, sign: i64) -> cython.double:
        """Return the charge for this part's classes, if it gained or lost the vertex."""
        miss: cython.double = 0
        for c in range(self.classes):
            held = self.held[part * self.classes + c] + sign * self.loads[v * self.classes + c]
            wanted = self.shares[part] * self.class_totals[c]
            miss += max(fabs(held - wanted) - CLASS_TOLERANCE * wanted, 0)
        return CLASS_CHARGE * miss

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_valid(self) -> cython.bint:
        return True

    @cython.cfunc
    @cython.final
    @cython.nogil
    @cython.exceptval(check=False)
    def note(self) -> cython.void:
        """Keep the state after a move if it is the best: by excess, then by cost, then by its shares."""
        self.excess = self.excess_of(self.sizes, TOLERANCE)
        if self.excess > self.best_excess or (self.excess == self.best_excess and self.cost > self.best_cost):
            return
        cost = self.cost + self.excess_of(self.sizes, 0) / (4.0 * self.total)
        for p in range(self.parts if self.classes else 0):
            cost += self.class_cost(p, 0, 0)
        if (self.excess < self.best_excess or cost < self.best_cost) and self.is_valid():
            self.best_excess, self.best_cost = self.excess, cost
            for v in self.moved[: self.moved_count]:
                self.best_part[v], self.has_moved[v] = self.part[v], False
            self.moved_count = 0

    def run(self, work: i64, hot: cython.double, cold: cython.double) -> None:
        """Walk for so many visits to an edge, while the heat falls. A rise by about the heat is common."""
        with cython.nogil:
            self.work = 0
            while self.work < work:
                heat = hot + (cold - hot) * self.work / work
                for _ in range(STRETCH):
                    self.step(heat * draw_luck(cython.address(self.random)))
                self.work += STRETCH * STEP_WORK * self.parts
                charge = self.charge * CHARGE_STEP if self.excess else self.charge / CHARGE_STEP
                self.charge = min(max(charge, CHARGES[0]), CHARGES[1])
            self.finish()

    def best(self) -> tuple:
        """Return the excess, the cost and the parts of the best way so far."""
        parts = np.empty(self.count, np.int32)
        memcpy(data_of(parts, 4 * self.count), self.best_part, 4 * self.count)
        return self.best_excess, self.best_cost, parts
