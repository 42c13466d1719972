"""Brodal and Fagerberg's orientation, with a bound D on out-degrees that finds its own size.

D doubles only on proof that the arboricity α exceeds D/8, so D = O(α) for the largest α so far.
"""

import cython
from cython.cimports.dynmis._core.structs import MARKED, Engine, Id, highest_bit, i64

if not cython.compiled:
    from ..mis.buckets import loosen, needs_place, note_resolved
    from ..mis.chain import enlist, unmark
    from ..sets.membership import shift_cover
    from ..support.memory import pop, push
    from .graph import reverse_arc
    from .out_lists import out_list


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def flip(e: Engine, u: Id, w: Id) -> cython.int:
    """Turn u → w round (the paper's phase 4). The ends may be left pending."""
    loosen(e, u, w)
    loosen(e, w, -1)
    reverse_arc(e, u, w)
    shift_cover(e, u, w, -1)
    shift_cover(e, w, u, 1)
    note_resolved(e, u)
    if needs_place(e.vertices + w):
        push(cython.address(e.pending), w)
    e.counts.flips += 1
    e.counts.steps += 1
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def too_dense(e: Engine, edges: i64, vertices: i64) -> cython.bint:
    """More than D/4 edges a vertex, in any subgraph, proves α > D/4."""
    return 4 * edges > e.out_bound * vertices and not e.tuning.skip_density_tests


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def sample_too_dense(e: Engine) -> cython.bint:
    """Test the subgraph on the sample, and empty the sample."""
    edges: i64 = 0
    for x in e.sample.items[: e.sample.size]:
        e.counts.steps += e.vertices[x].out_degree
        for y in out_list(e.vertices + x)[: e.vertices[x].out_degree]:
            edges += (e.vertices[y].flags & MARKED) != 0
    unmark(e, cython.address(e.sample))
    vertices, e.sample.size = e.sample.size, 0
    return too_dense(e, edges, vertices)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def too_many_flips(e: Engine) -> cython.bint:
    """With α ≤ D/8 there are at most 2 flips for each edge at the start and 2(log n + 2) for each update."""
    allowance: i64 = 2 * (highest_bit(e.slots) + 2)
    return e.counts.flips > e.flip_limit + allowance * (e.clock - e.bound_since)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def double_bound(e: Engine) -> cython.void:
    e.out_bound *= 2
    e.bound_since = e.clock
    e.flip_limit = e.counts.flips + 2 * e.edges


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def cascade(e: Engine, start: Id) -> cython.int:
    """While a vertex has more than D out-edges, flip them all. The caller drains."""
    sample, overfull = cython.address(e.sample), cython.address(e.overfull)
    enlist(e, sample, start, MARKED)
    for y in out_list(e.vertices + start)[: e.vertices[start].out_degree]:
        enlist(e, sample, y, MARKED)
    if sample_too_dense(e) or too_dense(e, e.edges, e.nodes):
        double_bound(e)
    resets: i64 = 0
    push(overfull, start)
    while overfull.size:
        x = pop(overfull)
        vertex = e.vertices + x
        if vertex.out_degree <= e.out_bound:
            continue
        while vertex.out_degree:
            w = out_list(vertex)[vertex.out_degree - 1]
            flip(e, x, w)
            if e.vertices[w].out_degree == e.out_bound + 1:
                push(overfull, w)
        enlist(e, sample, x, MARKED)
        resets += 1
        if (resets & (resets - 1) == 0 and sample_too_dense(e)) or too_many_flips(e):
            double_bound(e)
    unmark(e, sample)
    sample.size = 0
    return 0
