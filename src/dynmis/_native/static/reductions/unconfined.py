"""Unconfined nodes, with weights (Xiao, Huang, Zhou and Ding, WWW 2021). Domination is the first step.

Suppose that every best set holds S, which starts as {x}. A neighbour that outweighs its neighbours in S must
be kept out by nodes beyond those next to S. If they are too light, the supposition is false and x can go. If
there is just one, it joins S.
"""

import cython
from cython.cimports.dynmis._native.structs import OPEN, Id, Kernel, i32, i64, u8

if not cython.compiled:
    from ...support.memory import push_if, reserve
    from ..kernel import drop, open_neighbors


NEXT_TO = cython.declare(u8, 1)  # Node.marked
SUPPOSED = cython.declare(u8, 2)
CONTRADICTION = cython.declare(Id, -2)
NO_NODE = cython.declare(Id, -3)


@cython.cfunc
@cython.nogil
def suppose(k: Kernel, x: Id) -> cython.int:
    marked = cython.address(k.marked)
    reserve(marked, k.nodes[x].degree + 1)
    push_if(marked, x, True)
    k.nodes[x].marked = SUPPOSED
    for y in open_neighbors(k, x)[: k.nodes[x].degree]:
        push_if(marked, y, not k.nodes[y].marked)
        k.nodes[y].marked = NEXT_TO
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def consequence_at(k: Kernel, y: Id) -> Id:
    """Return the node that must join S to keep y out, or CONTRADICTION, or NO_NODE."""
    spare = k.nodes[y].weight
    beyond: i64 = 0
    count: i32 = 0
    last: Id = NO_NODE
    for z in k.nodes[y].neighbors[: k.nodes[y].length]:
        node = k.nodes + z
        k.budget -= 1
        if node.marked == NEXT_TO or node.state != OPEN:
            continue
        if node.marked:
            spare -= node.weight
        else:
            beyond += node.weight
            count += 1
            last = z
        if spare < 0 or (count > 1 and beyond > spare):
            return NO_NODE
    return CONTRADICTION if spare >= beyond else last


@cython.cfunc
@cython.nogil
def try_unconfined(k: Kernel, x: Id, most: i32) -> cython.int:
    """Drop x if it is unconfined, and return whether it was. S may grow to `most` nodes."""
    marked = cython.address(k.marked)
    marked.size = 0
    following, degree, weight = x, k.nodes[x].degree, k.nodes[x].weight
    at_once: cython.bint = most == 1
    while most and following >= 0:
        suppose(k, following)
        following = NO_NODE
        most -= 1
        for y in marked.items[: marked.size]:
            node = k.nodes + y
            if node.marked != NEXT_TO or (at_once and node.degree > degree and node.weight <= weight):
                continue
            found = consequence_at(k, y)
            following = following if found == NO_NODE else found
            if found == CONTRADICTION:
                break
    for y in marked.items[: marked.size]:
        k.nodes[y].marked = 0
    if following == CONTRADICTION:
        drop(k, x)
    return following == CONTRADICTION
