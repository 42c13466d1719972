"""A node that outweighs all its neighbours together is in a best set."""

import cython
from cython.cimports.dynmis._native.structs import Id, Kernel

if not cython.compiled:
    from ..kernel import open_neighbors, take


@cython.cfunc
@cython.nogil
def try_neighborhood(k: Kernel, x: Id) -> cython.int:
    spare = k.nodes[x].weight
    for y in open_neighbors(k, x)[: k.nodes[x].degree]:
        spare -= k.nodes[y].weight
        if spare < 0:
            return False
    take(k, x)
    return True
