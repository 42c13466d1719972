"""A static graph, and its reduction, on NumPy arrays. Nodes are int32, and sets are boolean arrays."""

import cython
import numpy as np
from cython.cimports.dynmis._native.structs import (
    OPEN,
    TIERS,
    BytePtr,
    Id,
    IdPtr,
    Ids,
    Kernel,
    KernelState,
    LongPtr,
    Rules,
    i32,
    i64,
)

if not cython.compiled:
    from ..support.buffers import as_array, data_of, ids_in
    from ..support.memory import discard, push
    from .cover import cover_by_cliques
    from .kernel import build_kernel, copy_part, discard_kernel, note_all_changed
    from .merging import climb, merge_gains
    from .reductions.schedule import choose_greedily, reduce_kernel
    from .reductions.way_back import go_back
    from .walks import grow_patch, walk_all


@cython.cfunc
def ids_of(array: object) -> IdPtr:
    return ids_in(array).items


@cython.final
@cython.cclass
class Graph:
    """Several threads may read a graph. Only `reduce`, `choose_greedily`, `merge` and `climb` change it."""

    state: KernelState
    k: Kernel
    edges = cython.declare(i64, visibility="readonly")  # when it was made
    steps = cython.declare(i64, visibility="readonly")  # that `reduce` has taken

    def __cinit__(self) -> None:
        self.k = cython.address(self.state)

    def __dealloc__(self) -> None:
        discard_kernel(cython.address(self.state))

    @staticmethod
    def of(weights: object, edges: object) -> object:
        """Build a graph from int64 weights, and an (m, 2) array of distinct edges."""
        graph: Graph = Graph()
        count: Id = len(weights)
        graph.edges = len(edges)
        ends = cython.cast(IdPtr, data_of(edges, 8 * graph.edges))
        given = cython.cast(LongPtr, data_of(weights, weights.nbytes))
        with cython.nogil:
            build_kernel(graph.k, count, ends, graph.edges)
            for x in range(count):
                graph.k.nodes[x].weight = given[x]
                graph.k.total += given[x]
        return graph

    def __len__(self) -> int:
        return self.k.count

    @property
    def open(self) -> int:
        return self.k.open

    @property
    def total(self) -> int:
        return self.k.total

    @property
    def secured(self) -> int:
        return self.k.secured

    @cython.cfunc
    def mask(self, array: object) -> BytePtr:
        return cython.cast(BytePtr, data_of(array, self.k.count))

    def weight_of(self, chosen: object) -> int:
        flags = self.mask(chosen)
        total: i64 = 0
        for x in range(self.k.count):
            total += flags[x] * self.k.nodes[x].weight
        return total

    def degrees(self) -> object:
        found = np.empty(self.k.count, np.int32)
        degrees = ids_of(found)
        for x in range(self.k.count):
            degrees[x] = self.k.nodes[x].degree if self.k.nodes[x].state == OPEN else 0
        return found

    def is_independent(self, chosen: object) -> bool:
        flags = self.mask(chosen)
        for x in range(self.k.count):
            for y in self.k.nodes[x].neighbors[: flags[x] * self.k.nodes[x].length]:
                if flags[y]:
                    return False
        return True

    def part(self, nodes: object, positions: object = None) -> object:
        """Return the subgraph on these open nodes, in their order. Many parts may share `positions`."""
        if positions is None:
            positions = np.full(self.k.count, -1, np.int32)
            positions[nodes] = np.arange(len(nodes), dtype=np.int32)
        graph: Graph = Graph()
        count: Id = len(nodes)
        listed, numbers = ids_of(nodes), ids_of(positions)
        with cython.nogil:
            copy_part(graph.k, self.k, listed, count, numbers)
            for x in range(count):
                graph.edges += graph.k.nodes[x].degree
            graph.edges //= 2
        return graph

    def copy(self) -> object:
        return self.part(np.arange(self.k.count, dtype=np.int32))

    def walk(self) -> tuple:
        """Return the open nodes breadth first, and their depths, which are 1 where a component starts."""
        order, depths = np.empty(self.k.open, np.int32), np.zeros(self.k.count, np.int32)
        listed, reached = ids_of(order), ids_of(depths)
        with cython.nogil:
            walk_all(self.k, listed, reached)
        return order, depths[order]

    def patch(self, seeds: object, most: Id, chosen: object, scratch: object) -> tuple:
        """Return about `most` nodes round the seeds, where the set may change freely, and their subgraph.

        `scratch` is -1 for every node, before and after.
        """
        patch: Ids = Ids(cython.NULL, 0, 0)
        flags, positions = self.mask(chosen), ids_of(scratch)
        try:
            for x in ids_of(seeds)[: len(seeds)]:
                push(cython.address(patch), x)
            with cython.nogil:
                grow_patch(self.k, cython.address(patch), most, flags, positions)
            nodes = as_array(cython.address(patch))
        finally:
            discard(cython.address(patch))
        part = self.part(nodes, scratch)
        scratch[nodes] = -1
        return nodes, part

    def cover_bound(self) -> int:
        array = np.zeros(self.k.count, np.int32)
        shared = ids_of(array)
        with cython.nogil:
            bound = cover_by_cliques(self.k, shared)
        return bound

    def reconsider(self) -> None:
        """Let the rules see every node again: a change two steps away does not queue it."""
        note_all_changed(self.k)

    def reduce(self, confining: i32, slack: i32, growth: cython.double, budget: i64) -> bool:
        """Go on reducing for about this many steps. Return whether no node waits any more."""
        with cython.nogil:
            ended = reduce_kernel(self.k, Rules(confining, slack, growth), budget)
        self.steps += budget - self.k.budget
        return bool(ended)

    def choose_greedily(self, budget: i64) -> None:
        """Decide every open node. Reductions may take this many more steps."""
        with cython.nogil:
            choose_greedily(self.k, budget)

    def go_back(self, chosen: object) -> None:
        """Complete, in place, a choice among the open nodes."""
        go_back(self.k, self.mask(chosen))

    def merge(self, old: object, new: object, merits: object) -> None:
        """Change `old`, in place, wherever `new` is better by the merits, which have a row for each node."""
        copy = new.copy()
        before, after = self.mask(old), self.mask(copy)
        tiers = cython.cast(cython.p_double, data_of(merits, 8 * TIERS * len(old)))
        with cython.nogil:
            merge_gains(self.k, before, after, tiers)

    def climb(self, chosen: object, weights: object) -> None:
        """Make every move that gains by these float64 weights, in place."""
        flags, given = self.mask(chosen), cython.cast(cython.p_double, data_of(weights, 8 * len(chosen)))
        with cython.nogil:
            climb(self.k, flags, given)
