"""A quick upper bound, from a partition into cliques."""

import cython
from cython.cimports.dynmis._native.structs import Kernel, i32, i64


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def cover_by_cliques(k: Kernel, shared: cython.pointer[i32]) -> i64:
    """Split the graph greedily into cliques, and return the sum of each clique's largest weight.

    `shared` starts at zero, and counts a node's neighbours in the clique being grown, or is negative once it
    is in one.
    """
    total: i64 = 0
    for x in range(k.count):
        if shared[x] < 0:
            continue
        first = k.nodes + x
        shared[x], heaviest = -1, first.weight
        size: i32 = 1
        for y in first.neighbors[: first.length]:
            shared[y] = 1 if shared[y] >= 0 else -1
        for y in first.neighbors[: first.length]:
            if shared[y] == size:
                shared[y], heaviest = -1, max(heaviest, k.nodes[y].weight)
                for z in k.nodes[y].neighbors[: k.nodes[y].length]:
                    shared[z] += shared[z] == size
                size += 1
        for y in first.neighbors[: first.length]:
            shared[y] = min(shared[y], 0)
        total += heaviest
    return total
