"""A static weighted graph whose vertices are decided one by one. What is still open is the kernel."""

import cython
from cython.cimports.dynmis._native.structs import (
    DROPPED,
    OPEN,
    TAKEN,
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
def allocate_kernel(k: Kernel, count: Id, ends: i64) -> cython.int:
    k.nodes = cython.cast(NodePtr, grow_region(cython.NULL, count * cython.sizeof(Node), True))
    k.storage = cython.cast(IdPtr, grow_region(cython.NULL, ends * cython.sizeof(Id), True))
    k.count = k.capacity = k.open = count
    return 0


@cython.cfunc
@cython.nogil
def build_kernel(k: Kernel, count: Id, ends: IdPtr, edges: i64) -> cython.int:
    """Fill a zeroed kernel from pairs of ends, with no loops or repeats. The caller adds the weights."""
    allocate_kernel(k, count, 2 * edges)
    for x in ends[: 2 * edges]:
        k.nodes[x].degree += 1
    room = k.storage
    for x in range(count):
        k.nodes[x].neighbors = room
        room += k.nodes[x].degree
    for i in range(2 * edges):
        node = k.nodes + ends[i]
        node.neighbors[node.length] = ends[i ^ 1]
        node.length += 1
    return 0


@cython.cfunc
@cython.nogil
def copy_part(k: Kernel, source: Kernel, part: IdPtr, count: Id, positions: IdPtr) -> cython.int:
    """Fill a zeroed kernel with these open nodes of another. A neighbour outside has a negative position."""
    ends: i64 = 1
    for x in part[:count]:
        ends += source.nodes[x].degree
    allocate_kernel(k, count, ends)
    room: IdPtr = k.storage
    for i in range(count):
        old, node = source.nodes + part[i], k.nodes + i
        node.neighbors, node.weight = room, old.weight
        for y in old.neighbors[: old.length]:
            room[0] = positions[y]
            room += cython.cast(i32, positions[y] >= 0)
        node.length = node.degree = room - node.neighbors
        k.total += node.weight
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
    discard(cython.address(k.waiting))
    discard(cython.address(k.way_back))
    discard(cython.address(k.marked))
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
    if node.length >= node.capacity and node.length > 2 * node.degree:
        open_neighbors(k, x)
    if node.length >= node.capacity:
        capacity: i32 = min(2 * cython.cast(i64, node.length) + 2, 0x7FFFFFFF)
        items = resize(cython.NULL, capacity * cython.sizeof(Id))
        if node.length:  # a new node has no list at all
            memcpy(items, node.neighbors, node.length * cython.sizeof(Id))
        if node.capacity:
            free(node.neighbors)
        node.neighbors, node.capacity = cython.cast(IdPtr, items), capacity
    node.neighbors[node.length] = y
    node.length += 1
    node.degree += 1
    return 0


@cython.cfunc
@cython.nogil
def add_edge(k: Kernel, x: Id, y: Id) -> cython.int:
    add_neighbor(k, x, y)
    return add_neighbor(k, y, x)


@cython.cfunc
@cython.nogil
def note_all_changed(k: Kernel) -> cython.int:
    for x in range(k.count - 1, -1, -1):
        if k.nodes[x].state == OPEN:
            note_changed(k, x)
    return 0


@cython.cfunc
@cython.nogil
def drop(k: Kernel, x: Id) -> cython.int:
    node = k.nodes + x
    node.state = DROPPED
    k.open -= 1
    k.total -= node.weight
    for y in node.neighbors[: node.length]:
        if k.nodes[y].state == OPEN:
            k.nodes[y].degree -= 1
            note_changed(k, y)
    if node.capacity:
        free(node.neighbors)
    node.length = node.capacity = 0
    return 0


@cython.cfunc
@cython.nogil
def secure(k: Kernel, x: Id) -> cython.int:
    """Count x as taken, and leave its neighbours open. The way back must say which of them rule it out."""
    drop(k, x)
    k.nodes[x].state = TAKEN
    k.secured += k.nodes[x].weight
    return 0


@cython.cfunc
@cython.nogil
def take(k: Kernel, x: Id) -> cython.int:
    node = k.nodes + x
    for y in node.neighbors[: node.length]:
        if k.nodes[y].state == OPEN:
            drop(k, y)
    return secure(k, x)
