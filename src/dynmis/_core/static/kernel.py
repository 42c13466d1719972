"""A static weighted graph whose vertices are decided one by one. What is still open is the kernel."""

import cython
from cython.cimports.dynmis._core.structs import (
    DROPPED,
    OPEN,
    TAKEN,
    BytePtr,
    Id,
    IdPtr,
    Kernel,
    KernelState,
    Node,
    NodePtr,
    i32,
    i64,
    region_free,
)
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memcpy, memset

if not cython.compiled:
    from ..support.memory import discard, grow_region, push, resize


@cython.cfunc
@cython.nogil
def build_kernel(k: Kernel, count: Id, ends: IdPtr, edges: i64) -> cython.int:
    """Fill a zeroed kernel from pairs of ends, with no loops or repeats. Every weight starts as 1."""
    k.nodes = cython.cast(NodePtr, grow_region(cython.NULL, count * cython.sizeof(Node), True))
    k.storage = cython.cast(IdPtr, grow_region(cython.NULL, 2 * edges * cython.sizeof(Id), True))
    k.count = k.open = count
    for x in ends[: 2 * edges]:
        k.nodes[x].degree += 1
    room = k.storage
    for x in range(count):
        k.nodes[x].neighbors, k.nodes[x].weight = room, 1
        room += k.nodes[x].degree
        note_changed(k, x)
    for i in range(2 * edges):
        node = k.nodes + ends[i]
        node.neighbors[node.length] = ends[i ^ 1]
        node.length += 1
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def discard_kernel(k: Kernel) -> cython.void:
    for x in range(k.count):
        if k.nodes[x].capacity:
            free(k.nodes[x].neighbors)
    region_free(k.nodes)
    region_free(k.storage)
    discard(cython.address(k.changed))
    discard(cython.address(k.dense))
    discard(cython.address(k.folds))
    free(k.heap.entries)
    memset(k, 0, cython.sizeof(KernelState))


@cython.cfunc
@cython.inline
@cython.nogil
def note_changed(k: Kernel, x: Id) -> cython.int:
    if not k.nodes[x].queued & 1:
        push(cython.address(k.changed), x)
        k.nodes[x].queued |= 1
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def open_neighbors(k: Kernel, x: Id) -> IdPtr:
    """Prune the list of x, which then has `degree` entries."""
    node = k.nodes + x
    if node.length > node.degree:
        length, node.length = node.length, 0
        for y in node.neighbors[:length]:
            node.neighbors[node.length] = y
            node.length += k.nodes[y].state == OPEN
    return node.neighbors


@cython.cfunc
@cython.nogil
def add_neighbor(k: Kernel, x: Id, y: Id) -> cython.int:
    node = k.nodes + x
    if node.length >= node.capacity:
        capacity: i32 = min(2 * cython.cast(i64, node.length) + 2, 0x7FFFFFFF)
        items = memcpy(
            resize(cython.NULL, capacity * cython.sizeof(Id)), node.neighbors, node.length * cython.sizeof(Id)
        )
        if node.capacity:
            free(node.neighbors)
        node.neighbors, node.capacity = cython.cast(IdPtr, items), capacity
    node.neighbors[node.length] = y
    node.length += 1
    node.degree += 1
    return 0


@cython.cfunc
@cython.nogil
def drop(k: Kernel, x: Id) -> cython.int:
    node = k.nodes + x
    node.state = DROPPED
    k.open -= 1
    for y in node.neighbors[: node.length]:
        if k.nodes[y].state == OPEN:
            k.nodes[y].degree -= 1
            note_changed(k, y)
    return 0


@cython.cfunc
@cython.nogil
def take(k: Kernel, x: Id) -> cython.int:
    node = k.nodes + x
    node.state = TAKEN
    k.open -= 1
    k.secured += node.weight
    for y in node.neighbors[: node.length]:
        if k.nodes[y].state == OPEN:
            drop(k, y)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def unfold(k: Kernel, chosen: BytePtr) -> cython.void:
    """Complete a choice among the open nodes to one among all."""
    for x in range(k.count):
        if k.nodes[x].state != OPEN:
            chosen[x] = k.nodes[x].state == TAKEN
    for i in range(k.folds.size - 3, -1, -3):
        x, kept, merged = k.folds.items[i], k.folds.items[i + 1], k.folds.items[i + 2]
        chosen[x] = not chosen[kept]
        chosen[merged] = chosen[kept]
