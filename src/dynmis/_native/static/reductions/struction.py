"""Extended struction (Gellner, Lamm, Schulz, Strash and Zaválnij, ALENEX 2021).

A centre and its neighbours give way to a clique, with a node for each *option*: an independent set of the
neighbours that outweighs the centre. The centre is taken unless one of them is.
"""

import cython
from cython.cimports.dynmis._native.structs import Id, Kernel, Node, NodePtr, Rules, i32, i64, lowest_bit, u64
from cython.cimports.libc.stdint import INT32_MAX

if not cython.compiled:
    from ...support.bits import bit
    from ...support.memory import grow_region, push, push_if, reserve
    from ..kernel import add_edge, drop, note_changed, open_neighbors, secure
    from .way_back import note_brings, note_ousts


MAX_OPTIONS = cython.declare(i32, 256)  # for which a Ring has room
MAX_SUBSETS = cython.declare(i32, 2000)  # that are looked at for one centre
MAX_RING_DEGREES = cython.declare(i64, 8192)  # together, so that hubs are not read again and again
MAX_TOTAL = cython.declare(i64, cython.cast(i64, 1) << 61)  # of all weights, so that no sum overflows

Ring = cython.struct(  # the centre's neighbours; sets of them are bits
    size=i32,
    nodes=Id[64],
    weights=i64[64],
    adjacent=u64[64],
    options=u64[256],
    surplus=i64[256],  # of each option over the centre
    count=i32,
    most=i32,
    steps=i32,
)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def find_options(ring: cython.pointer[Ring], chosen: u64, candidates: u64, surplus: i64) -> cython.bint:
    """List the options that extend `chosen` by some of the candidates. Return False if there are too many."""
    ring.steps += 1
    if ring.steps > MAX_SUBSETS or (surplus > 0 and ring.count == ring.most):
        return False
    if surplus > 0:
        ring.options[ring.count], ring.surplus[ring.count] = chosen, surplus
        ring.count += 1
    while candidates:
        i = lowest_bit(candidates)
        candidates &= candidates - 1
        if not find_options(ring, chosen | bit(i), candidates & ~ring.adjacent[i], surplus + ring.weights[i]):
            return False
    return True


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def read_ring(k: Kernel, ring: cython.pointer[Ring]) -> cython.void:
    """Fill in the ring's weights and edges. Its nodes must be marked with their positions, from 1."""
    for i in range(ring.size):
        y = ring.nodes[i]
        ring.weights[i], ring.adjacent[i] = k.nodes[y].weight, 0
        for z in open_neighbors(k, y)[: k.nodes[y].degree]:
            if k.nodes[z].marked:
                ring.adjacent[i] |= bit(k.nodes[z].marked - 1)


@cython.cfunc
@cython.nogil
def list_outer_neighbors(k: Kernel, ring: cython.pointer[Ring], option: u64) -> cython.int:
    """Add the unmarked neighbours of an option's nodes to `k.marked`, each once, and then -1."""
    found = cython.address(k.marked)
    first = found.size
    while option:
        node = k.nodes + ring.nodes[lowest_bit(option)]
        option &= option - 1
        reserve(found, node.degree)
        k.budget -= node.degree
        for z in node.neighbors[: node.degree]:
            if not k.nodes[z].marked:
                push_if(found, z, True)
                k.nodes[z].marked = True
    for z in found.items[first : found.size]:
        k.nodes[z].marked = False
    return push(found, -1)


@cython.cfunc
@cython.nogil
def plan_struction(k: Kernel, x: Id, ring: cython.pointer[Ring], most_edges: cython.double) -> cython.int:
    """Find the options and their neighbours. Return whether they are few enough."""
    read_ring(k, ring)
    few: cython.bint = find_options(ring, 0, ~cython.cast(u64, 0) >> (64 - ring.size), -k.nodes[x].weight)
    k.budget -= ring.steps
    k.nodes[x].marked, k.marked.size = True, 0
    total = k.total
    for i in range(ring.count if few else 0):
        list_outer_neighbors(k, ring, ring.options[i])
        total += ring.surplus[i]
        if k.marked.size - i + ring.count * (ring.count - 1) // 2 > most_edges + 1 or total >= MAX_TOTAL:
            return False
    return few


@cython.cfunc
@cython.nogil
def add_node(k: Kernel, weight: i64) -> Id:
    if k.count == k.capacity:
        capacity: Id = min(k.count + cython.cast(i64, k.count) // 2 + 16, INT32_MAX)
        k.nodes = cython.cast(NodePtr, grow_region(k.nodes, capacity * cython.sizeof(Node), True))
        k.capacity = capacity
    k.nodes[k.count].weight = weight
    k.total += weight
    k.open += 1
    k.count += 1
    note_changed(k, k.count - 1)
    return k.count - 1


@cython.cfunc
@cython.nogil
def make_struction(k: Kernel, x: Id, ring: cython.pointer[Ring]) -> cython.int:
    secure(k, x)
    for i in range(ring.size):
        drop(k, ring.nodes[i])
    first, outer = k.count, k.marked.items
    for i in range(ring.count):
        y = add_node(k, ring.surplus[i])
        note_ousts(k, y, x)
        for j in range(ring.size):
            if ring.options[i] & bit(j):
                note_brings(k, y, ring.nodes[j])
        for z in range(first, y):
            add_edge(k, y, z)
        while outer[0] >= 0:
            add_edge(k, y, outer[0])
            outer += 1
        outer += 1
    return 0


@cython.cfunc
@cython.nogil
def try_struction(k: Kernel, x: Id, rules: Rules) -> cython.int:
    ring = cython.declare(Ring)
    ring.size = k.nodes[x].degree
    if not rules.growth or not 0 < ring.size <= 64 or k.count > INT32_MAX - MAX_OPTIONS:
        return False
    degrees: i64 = 0
    for i in range(ring.size):
        ring.nodes[i] = open_neighbors(k, x)[i]
        degrees += k.nodes[ring.nodes[i]].degree
    if degrees > MAX_RING_DEGREES:
        return False
    k.budget -= degrees
    ring.count, ring.steps, ring.most = 0, 0, min(ring.size + rules.slack, MAX_OPTIONS)
    for i in range(ring.size):
        k.nodes[ring.nodes[i]].marked = i + 1
    worthwhile: cython.bint = plan_struction(k, x, cython.address(ring), rules.growth * degrees)
    k.nodes[x].marked = False
    for i in range(ring.size):
        k.nodes[ring.nodes[i]].marked = False
    if worthwhile:
        make_struction(k, x, cython.address(ring))
    return worthwhile
