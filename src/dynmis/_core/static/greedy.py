"""The minimum-degree greedy independent set (the paper's Lemma "MIS"), with weights."""

import cython
from cython.cimports.dynmis._core.structs import OPEN, IdsPtr, Kernel

if not cython.compiled:
    from ..support.heap import bits_of, heap_pop, heap_push
    from .kernel import take
    from .reductions import reduce_changed


@cython.cfunc
@cython.nogil
def choose_greedily(k: Kernel, reducing: cython.bint) -> cython.int:
    """Take the node that shuts out the fewest for its weight, until none is open.

    With `reducing`, the cheap reductions go first whenever they apply.
    """
    heap = cython.address(k.heap)
    moved: IdsPtr = cython.address(k.dense) if reducing else cython.address(k.changed)
    while k.open:
        if reducing:
            reduce_changed(k)
        for x in moved.items[: moved.size]:
            node = k.nodes + x
            node.queued = 0
            if node.state == OPEN:
                heap_push(heap, bits_of((node.degree + 1) / node.weight), x)
        moved.size = 0
        while k.open:
            key = heap.entries[0].key
            x = heap_pop(heap)
            if k.nodes[x].state == OPEN and key == bits_of((k.nodes[x].degree + 1) / k.nodes[x].weight):
                take(k, x)
                break
    return 0
