"""The static solver's compiled steps, on NumPy arrays."""

import cython
import numpy as np
from cython.cimports.dynmis._core.structs import (
    OPEN,
    TIERS,
    BytePtr,
    Id,
    IdPtr,
    Kernel,
    KernelState,
    i32,
    i64,
    u64,
)

if not cython.compiled:
    from .._core.static.greedy import choose_greedily
    from .._core.static.kernel import build_kernel, discard_kernel, open_neighbors, unfold
    from .._core.static.polish import anneal, climb, cover_by_cliques, merge_gains
    from .._core.static.reductions import reduce_kernel, requeue_all
    from .buffers import data_of


@cython.cclass
class KernelOwner:
    """Float64 weights, and an (m, 2) int32 array of distinct edges. Sets are boolean arrays."""

    state: KernelState
    k: Kernel

    def __cinit__(self, weights: object, edges: object) -> None:
        self.k = k = cython.address(self.state)
        count: Id = len(weights)
        size: i64 = len(edges)
        ends = cython.cast(IdPtr, data_of(edges, 8 * size))
        given = cython.cast(cython.p_double, data_of(weights, 8 * len(weights)))
        with cython.nogil:
            build_kernel(k, count, ends, size)
        for x in range(count):
            k.nodes[x].weight = given[x]

    def __dealloc__(self) -> None:
        discard_kernel(cython.address(self.state))

    @cython.cfunc
    def mask(self, array: object) -> BytePtr:
        return cython.cast(BytePtr, data_of(array, self.k.count))


@cython.final
@cython.cclass
class Reducer(KernelOwner):
    @property
    def secured(self) -> float:
        return self.k.secured

    @property
    def open(self) -> int:
        return self.k.open

    def reduce(self, budget: i64) -> bool:
        """Go on reducing for about this many steps. Returns whether a pass over the graph has ended."""
        k = self.k
        if not k.changed.size and not k.dense.size:
            requeue_all(k)
        with cython.nogil:
            ended = reduce_kernel(k, budget)
        return bool(ended)

    def choose_greedily(self, budget: i64) -> None:
        """Decide every open node. Reductions may take this many more steps."""
        k = self.k
        requeue_all(k)
        k.budget = budget
        with cython.nogil:
            choose_greedily(k, True)

    def kernel(self) -> tuple:
        """The open nodes, their weights, and their edges by position among them."""
        k = self.k
        ends: i64 = 0
        for x in range(k.count):
            ends += k.nodes[x].degree if k.nodes[x].state == OPEN else 0
        is_open, weights, edges = (
            np.zeros(k.count, bool),
            np.empty(k.count),
            np.empty((ends // 2, 2), np.int32),
        )
        flag = self.mask(is_open)
        weight = cython.cast(cython.p_double, data_of(weights, weights.nbytes))
        end = cython.cast(IdPtr, data_of(edges, edges.nbytes))
        for x in range(k.count):
            flag[x], weight[x] = k.nodes[x].state == OPEN, k.nodes[x].weight
            if flag[x]:
                for y in open_neighbors(k, x)[: k.nodes[x].degree]:
                    if x < y:
                        end[0], end[1] = x, y
                        end += 2
        return is_open, weights[is_open], (np.cumsum(is_open, dtype=np.int32) - 1)[edges]

    def unfold(self, chosen: object) -> None:
        """Complete, in place, a choice among the open nodes."""
        unfold(self.k, self.mask(chosen))


@cython.final
@cython.cclass
class Polisher(KernelOwner):
    def anneal(self, chosen: object, heat: cython.double, sweeps: i64, seed: u64) -> None:
        k, flags, zeros = self.k, self.mask(chosen), np.zeros(self.k.count)
        pressure = cython.cast(cython.p_double, data_of(zeros, zeros.nbytes))
        with cython.nogil:
            anneal(k, flags, pressure, heat, sweeps, seed)

    def merge(self, old: object, new: object, merits: object) -> None:
        """Change `old`, in place, wherever `new` is better by the merits, which have a row for each node."""
        copy = new.copy()
        k, before, after = self.k, self.mask(old), self.mask(copy)
        tiers = cython.cast(cython.p_double, data_of(merits, 8 * TIERS * len(old)))
        with cython.nogil:
            merge_gains(k, before, after, tiers)

    def climb(self, chosen: object) -> None:
        """Make every move that gains, in place."""
        k, flags = self.k, self.mask(chosen)
        with cython.nogil:
            climb(k, flags)

    def clique_bounds(self) -> object:
        """Numbers whose sum over any component bounds the weight of its independent sets."""
        zeros, worth = np.zeros(self.k.count, np.int32), np.zeros(self.k.count)
        shared = cython.cast(cython.pointer[i32], data_of(zeros, zeros.nbytes))
        cover_by_cliques(self.k, shared, cython.cast(cython.p_double, data_of(worth, worth.nbytes)))
        return worth
