"""Nodes of degree up to 2, in time that does not depend on the hubs next to them."""

import cython
from cython.cimports.dynmis._native.structs import Id, Kernel

if not cython.compiled:
    from ..kernel import add_edge, drop, open_neighbors, secure, take
    from .way_back import note_brings, note_ousts


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def are_neighbors(k: Kernel, x: Id, y: Id) -> cython.bint:
    if k.nodes[x].length > k.nodes[y].length:
        x, y = y, x
    k.budget -= k.nodes[x].length
    for z in k.nodes[x].neighbors[: k.nodes[x].length]:  # noqa: SIM110 (a generator would not compile to C)
        if z == y:
            return True
    return False


@cython.cfunc
@cython.nogil
def fold(k: Kernel, x: Id, kept: Id, merged: Id) -> cython.int:
    """A best set holds either x or all its neighbours, of which it has one or two. `kept` stands for them."""
    secure(k, x)
    note_ousts(k, kept, x)
    gain = -k.nodes[x].weight
    if merged != kept:
        note_brings(k, kept, merged)
        gain += k.nodes[merged].weight
        for y in open_neighbors(k, merged)[: k.nodes[merged].degree]:
            if not are_neighbors(k, kept, y):
                add_edge(k, kept, y)
        drop(k, merged)
    k.nodes[kept].weight += gain
    k.total += gain
    return 0


@cython.cfunc
@cython.nogil
def try_folding(k: Kernel, x: Id) -> cython.int:
    node = k.nodes + x
    if node.degree > 2:
        return False
    items = open_neighbors(k, x)
    if not node.degree:
        take(k, x)
        return True
    a, b = items[0], items[node.degree - 1]
    if k.nodes[a].degree < k.nodes[b].degree:
        a, b = b, a
    heavier = max(k.nodes[a].weight, k.nodes[b].weight)
    if a == b and node.weight < heavier:
        fold(k, x, a, a)
    elif a == b or node.weight >= k.nodes[a].weight + k.nodes[b].weight:
        take(k, x)
    elif node.weight < heavier or k.budget <= 0:
        return False
    elif are_neighbors(k, a, b):
        take(k, x)
    else:
        fold(k, x, a, b)
    return True
