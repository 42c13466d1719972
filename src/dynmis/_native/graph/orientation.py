"""Brodal and Fagerberg's orientation, with a bound D on out-degrees that finds its own size.

D doubles only on proof that the arboricity α exceeds D/8, so D = O(α) for the largest α so far.
"""

import cython
from cython.cimports.dynmis._native.structs import MARKED, Id, highest_bit, i64

if not cython.compiled:
    from ..support.memory import pop, push
    from .graph import OrientedGraph, add_arc, enlist, reverse_arc, unmark
    from .out_lists import out_list


@cython.cfunc
@cython.nogil
def flip(g: OrientedGraph, u: Id, w: Id) -> cython.int:
    """Turn u → w round."""
    g.before_flip(u, w)
    reverse_arc(g, u, w)
    g.counts.flips += 1
    g.counts.steps += 1
    return g.after_flip(u, w)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def too_dense(g: OrientedGraph, edges: i64, vertices: i64) -> cython.bint:
    """Return whether a subgraph has more than D/4 edges a vertex, which proves that α > D/4."""
    return 4 * edges > g.out_bound * vertices and not g.skip_density_tests


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def sample_too_dense(g: OrientedGraph) -> cython.bint:
    """Return whether the sample's vertices induce a subgraph that is too dense, and empty the sample."""
    edges: i64 = 0
    for x in g.sample.items[: g.sample.size]:
        g.counts.steps += g.vertices[x].out_degree
        for y in out_list(g.vertices + x)[: g.vertices[x].out_degree]:
            edges += (g.vertices[y].flags & MARKED) != 0
    unmark(g, cython.address(g.sample))
    vertices, g.sample.size = g.sample.size, 0
    return too_dense(g, edges, vertices)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def too_many_flips(g: OrientedGraph) -> cython.bint:
    """Return whether the flips exceed what α ≤ D/8 allows: 2 for each edge, 2(log n + 2) for each update."""
    allowance: i64 = 2 * (highest_bit(g.slots) + 2)
    return g.counts.flips > g.flip_limit + allowance * (g.clock - g.bound_since)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def double_bound(g: OrientedGraph) -> cython.void:
    g.out_bound *= 2
    g.bound_since = g.clock
    g.flip_limit = g.counts.flips + 2 * g.edges


@cython.cfunc
@cython.nogil
def cascade(g: OrientedGraph, start: Id) -> cython.int:
    """While a vertex has more than D out-edges, flip them all."""
    sample, overfull = cython.address(g.sample), cython.address(g.overfull)
    enlist(g, sample, start, MARKED)
    for y in out_list(g.vertices + start)[: g.vertices[start].out_degree]:
        enlist(g, sample, y, MARKED)
    if sample_too_dense(g) or too_dense(g, g.edges, g.nodes):
        double_bound(g)
    resets: i64 = 0
    push(overfull, start)
    while overfull.size:
        x = pop(overfull)
        vertex = g.vertices + x
        if vertex.out_degree <= g.out_bound:
            continue
        while vertex.out_degree:
            w = out_list(vertex)[vertex.out_degree - 1]
            flip(g, x, w)
            if g.vertices[w].out_degree == g.out_bound + 1:
                push(overfull, w)
        enlist(g, sample, x, MARKED)
        resets += 1
        if (resets & (resets - 1) == 0 and sample_too_dense(g)) or too_many_flips(g):
            double_bound(g)
    unmark(g, sample)
    sample.size = 0
    return 0


@cython.cfunc
@cython.nogil
def load_arc(g: OrientedGraph, u: Id, w: Id) -> cython.int:
    """Add an edge to a stale graph, within the bound."""
    if g.vertices[u].out_degree > g.vertices[w].out_degree:
        u, w = w, u
    add_arc(g, u, w)
    if g.vertices[u].out_degree > g.out_bound > 0:
        cascade(g, u)
    return 0


@cython.cfunc
@cython.nogil
def finish_cascades(g: OrientedGraph) -> cython.int:
    """Restore the bound on out-degrees, after an update that was taken back half-way."""
    g.overfull.size = g.sample.size = 0
    for x in range(1, g.slots):
        if g.vertices[x].out_degree > g.out_bound:
            cascade(g, x)
    return 0
