"""From a choice in the reduced graph to one in the original. Every rule's way back is made of two steps."""

import cython
from cython.cimports.dynmis._native.structs import OPEN, TAKEN, BytePtr, Id, Kernel

if not cython.compiled:
    from ...support.memory import push


@cython.cfunc
@cython.nogil
def note_brings(k: Kernel, x: Id, y: Id) -> cython.int:
    """Record that if x ends up chosen, so is y."""
    push(cython.address(k.way_back), x)
    return push(cython.address(k.way_back), y)


@cython.cfunc
@cython.nogil
def note_ousts(k: Kernel, x: Id, y: Id) -> cython.int:
    """Record that if x ends up chosen, y is not."""
    return note_brings(k, x, ~y)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def go_back(k: Kernel, chosen: BytePtr) -> cython.void:
    """Complete a choice among the open nodes to one among all."""
    for x in range(k.count):
        if k.nodes[x].state != OPEN:
            chosen[x] = k.nodes[x].state == TAKEN
    for i in range(k.way_back.size - 2, -1, -2):
        x, y = k.way_back.items[i], k.way_back.items[i + 1]
        if chosen[x]:
            chosen[max(y, ~y)] = y >= 0
