"""Simulated annealing. A move puts a node in and its chosen neighbours out.

A node moves if its loss is below a threshold drawn from the logistic distribution, so an even move is made
half the time: always making it would go in circles. Thresholds come from a table, sixteen at a time, except
for the rare ones beyond its range.
"""

import cython
import numpy as np
from cython.cimports.dynmis._native.structs import (
    BytePtr,
    Id,
    below,
    i32,
    i64,
    lowest_bit,
    region_free,
    u64,
    unlikely,
)
from cython.cimports.libc.math import ceil, floor, sqrt
from cython.cimports.libc.string import memcpy

if not cython.compiled:
    from ..support.memory import zeros
    from ..support.scramble import next_random, scramble
    from .elementary import portable_exp, portable_log
    from .graph import Graph
    from .meter import Meter, slowdown


CHOSEN = cython.declare(i32, 1 << 30)  # in a loss
# The work of putting a node in or out, apart from its edges. It rises as the graph outgrows the caches.
LEAST_SHIFT_COST = cython.declare(i64, 13)
MOST_SHIFT_COST = cython.declare(i64, 33)
SETUP_COST = cython.declare(i64, 3000)  # the work of filling the table of thresholds
ESTIMATE_COST = cython.declare(i64, 60)  # the work for each node that `heat_for` looks at
TABLE = cython.declare(i32, 1024)
QUANTILES = cython.declare(cython.double[1024])
for position in range(TABLE):
    odds = (position * 633 % TABLE + 1) / (TABLE - position * 633 % TABLE)
    QUANTILES[position] = portable_log(odds)  # in steps of the golden ratio, which spread any stretch evenly


@cython.final
@cython.cclass
class Annealer:
    """Anneals from the empty set, on rounded weights in arrays of its own, so several can share a graph."""

    graph: Graph
    count: Id
    unit: cython.double  # of true weight
    weights: cython.pointer[i32]
    losses: cython.pointer[i32]  # the weight of a node's chosen neighbours less its own, plus CHOSEN if it is
    chosen: BytePtr
    total: i64
    best: BytePtr
    best_set = cython.declare(object, visibility="readonly")  # the array that holds `best`
    best_total: i64
    unsaved_steps: i64  # work since `best` was written, which must pay for writing it again
    thresholds: i32[1040]
    random: u64
    shift_cost: i64
    slowdown: cython.double
    work: i64  # of the shifts in this sweep

    def __cinit__(self, graph: Graph, seed: u64) -> None:
        k = graph.k
        self.graph, self.count, self.random = graph, k.count, scramble(seed + 1)
        self.weights = cython.cast(cython.pointer[i32], zeros(k.count, 4))
        self.losses = cython.cast(cython.pointer[i32], zeros(k.count + 16, 4))
        self.chosen = cython.cast(BytePtr, zeros(k.count, 1))
        self.best_set = np.zeros(k.count, bool)
        self.best = graph.mask(self.best_set)
        with cython.nogil:
            self.shift_cost = min(LEAST_SHIFT_COST + k.count // 2500, MOST_SHIFT_COST)
            self.slowdown = slowdown(k)
            self.round_weights()
            for x in range(k.count, k.count + 16):
                self.losses[x] = CHOSEN

    def __dealloc__(self) -> None:
        region_free(self.weights)
        region_free(self.losses)
        region_free(self.chosen)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def round_weights(self) -> cython.void:
        """Scale the weights to 32 bits, so that no loss comes near CHOSEN."""
        k = self.graph.k
        heaviest: i64 = 1
        for x in range(k.count):
            around = k.nodes[x].weight
            for y in k.nodes[x].neighbors[: k.nodes[x].length]:
                around += k.nodes[y].weight
            heaviest = max(heaviest, around)
        self.unit = 1 / floor(2.0**27 / heaviest) if heaviest < 1 << 27 else heaviest / 2.0**27
        for x in range(k.count):
            self.weights[x] = max(cython.cast(i32, k.nodes[x].weight / self.unit + 0.5), 1)
            self.losses[x] = -self.weights[x]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def shift(self, x: Id, sign: i32) -> cython.void:
        node, losses = self.graph.k.nodes + x, self.losses
        weight = sign * self.weights[x]
        self.chosen[x] = sign > 0
        self.total += weight
        self.work += self.shift_cost + node.length - node.length // 4
        losses[x] += sign * CHOSEN
        for y in node.neighbors[: node.length]:
            losses[y] += weight

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def move(self, x: Id) -> cython.void:
        neighbor = self.graph.k.nodes[x].neighbors
        while self.losses[x] > -self.weights[x]:
            while not self.chosen[neighbor[0]]:
                neighbor += 1
            self.shift(neighbor[0], -1)
        self.shift(x, 1)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def offer(self, x: Id, threshold: cython.double) -> cython.void:
        if self.losses[x] < threshold:
            if unlikely(self.total > self.best_total) and self.unsaved_steps > self.count >> 6:
                self.save_if_best()
            self.unsaved_steps += 1
            self.move(x)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def save_if_best(self) -> cython.void:
        if self.total > self.best_total:
            memcpy(self.best, self.chosen, self.count)
            self.best_total, self.unsaved_steps = self.total, 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def sweep(self, heat: cython.double) -> cython.void:
        for first in range(0, self.count, 16):
            random = next_random(cython.address(self.random))
            thresholds = cython.address(self.thresholds[random >> 54])
            movers = below(self.losses + first, thresholds)
            while movers:
                i = lowest_bit(movers)
                movers &= movers - 1
                self.offer(first + i, thresholds[i])
            if unlikely(random >> 48 & 63 == 0):  # 1 in 1,024 lies beyond the table
                chance: cython.double = ((next_random(cython.address(self.random)) >> 12) + 1) / 2.0**62
                threshold: cython.double = min(-heat * portable_log(chance), 2.0**28)
                self.offer(first + cython.cast(Id, random >> 44 & 15), threshold)

    def run(self, heat: cython.double, sweeps: i64, meter: Meter) -> None:
        """Make so many sweeps at this heat, which is in units of weight."""
        heat = min(heat / self.unit, 2.0**25)
        meter.work += SETUP_COST
        with cython.nogil:
            for i in range(TABLE + 16):
                self.thresholds[i] = cython.cast(i32, ceil(heat * QUANTILES[i % TABLE]))
            for _ in range(sweeps):
                if meter.is_out():
                    break
                self.work = 0
                self.sweep(heat)
                meter.work += self.count // 4 + 1 + cython.cast(i64, self.work * self.slowdown)
            self.save_if_best()

    def heat_for(self, churn: cython.double, meter: Meter) -> float:
        """Return the heat at which a sweep would now give up this share of the set's weight."""
        stride: Id = self.count // 2048 + 1
        meter.work += ESTIMATE_COST * (self.count // stride)
        low: cython.double = 0.5
        high: cython.double = 2.0**25
        with cython.nogil:
            while high > 1.01 * low:
                heat = sqrt(low * high)
                given_up: cython.double = 0
                x: Id = 0
                while x < self.count:
                    if 0 < self.losses[x] < min(30 * heat, CHOSEN // 2):
                        given_up += self.losses[x] / (1 + portable_exp(self.losses[x] / heat))
                    x += stride
                if given_up * stride > churn * self.total:
                    high = heat
                else:
                    low = heat
        return low * self.unit
