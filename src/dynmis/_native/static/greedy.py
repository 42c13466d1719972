"""The minimum-degree greedy independent set (the paper's Lemma "MIS"), with weights."""

import cython
from cython.cimports.dynmis._native.structs import OPEN, IdsPtr, Kernel, NodePtr, u64

if not cython.compiled:
    from ..support.heap import bits_of, heap_pop, heap_push
    from .kernel import take


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def greedy_key(node: NodePtr) -> u64:
    return bits_of((node.degree + 1.0) / node.weight)


@cython.cfunc
@cython.nogil
def take_cheapest(k: Kernel, moved: IdsPtr) -> cython.int:
    """Take the node that shuts out the fewest for its weight. `moved` lists those whose key is new."""
    heap = cython.address(k.heap)
    for x in moved.items[: moved.size]:
        k.nodes[x].queued = 0
        if k.nodes[x].state == OPEN:
            heap_push(heap, greedy_key(k.nodes + x), x)
    moved.size = 0
    while k.open:
        key = heap.entries[0].key
        x = heap_pop(heap)
        if k.nodes[x].state == OPEN and key == greedy_key(k.nodes + x):
            return take(k, x)
    return 0
