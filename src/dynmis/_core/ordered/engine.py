"""The greedy set in rank order (Censor-Hillel, Haramaty and Karnin, PODC 2016).

Every edge points from its earlier end to its later one. A vertex then belongs to the set exactly if its
cover is 0. Vertices are looked at again in rank order, so each changes sides at most once in an update.
"""

import cython
from cython.cimports.dynmis._core.structs import MEMBER, Engine, Entry, Id, i32, i64, prefetch

if not cython.compiled:
    from ..graph.graph import list_neighbors, reverse_arc
    from ..graph.out_lists import out_list, position
    from ..sets.membership import change_sides, shift_cover
    from ..support.heap import heap_pop, heap_push, precedes


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def comes_before(e: Engine, x: Id, y: Id) -> cython.int:
    return precedes(cython.address(e.queue), Entry(e.vertices[x].rank, x), Entry(e.vertices[y].rank, y))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def on_wrong_side(e: Engine, x: Id) -> cython.bint:
    return (e.vertices[x].cover != 0) == e.vertices[x].flags & MEMBER


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def review(e: Engine, x: Id) -> cython.int:
    if on_wrong_side(e, x):
        prefetch(out_list(e.vertices + x))
        heap_push(cython.address(e.queue), e.vertices[x].rank, x)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def propagate(e: Engine) -> cython.int:
    """Put right the vertices under review, and whatever follows from them."""
    turns: i64 = 2 * cython.cast(i64, e.slots)  # far more than a real order can need
    while e.queue.size:
        x = heap_pop(cython.address(e.queue))
        if not on_wrong_side(e, x):
            continue
        turns -= 1
        if turns < 0:
            with cython.gil:
                raise ValueError("the keys have no consistent order: their comparisons go round in a circle")
        vertex = e.vertices + x
        for y in out_list(vertex)[: vertex.out_degree]:
            prefetch(e.vertices + y)
        change_sides(e, x)
        sign: i32 = 1 if vertex.flags & MEMBER else -1
        e.counts.steps += vertex.out_degree + 1
        for y in out_list(vertex)[: vertex.out_degree]:
            e.vertices[y].cover += sign
            e.vertices[y].coverers ^= x
            review(e, y)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def reorient(e: Engine, x: Id) -> cython.int:
    """Point the edges of x the right way after its rank has changed, and put their ends under review."""
    list_neighbors(e, x, cython.address(e.sample))
    for y in e.sample.items[: e.sample.size]:
        u, w = x, y
        if comes_before(e, x, y):
            u, w = y, x
        if position(e.vertices + u, w):
            reverse_arc(e, u, w)
            shift_cover(e, u, w, -1)
            shift_cover(e, w, u, 1)
            review(e, y)
            e.counts.flips += 1
    return review(e, x)
