"""The greedy set in rank order (Censor-Hillel, Haramaty and Karnin, PODC 2016).

Every edge points from its earlier end to its later one. A vertex then belongs to the set exactly if its
cover is 0. Vertices are looked at again in rank order, so each changes sides at most once in an update.
"""

import cython
from cython.cimports.dynmis._native.structs import (
    ALIVE,
    BLOCKED,
    EXCLUDED,
    MEMBER,
    RANK_CHANGED,
    Entry,
    Heap,
    Id,
    IdsPtr,
    Tally,
    i32,
    i64,
    prefetch,
    u64,
    unlikely,
)
from cython.cimports.libc.stdlib import free

if not cython.compiled:
    from ..graph.graph import add_arc, list_neighbors, reverse_arc
    from ..graph.out_lists import out_list, position
    from ..graph.undo import link, record, unlink_pair
    from ..sets.batch import run_row
    from ..sets.engine import Engine
    from ..sets.membership import change_sides, shift_cover
    from ..sets.updates import derive_covers, store_rules
    from ..support.heap import discard_heap, heap_pop, heap_push, precedes


@cython.final
@cython.cclass
class OrderedEngine(Engine):
    queue: Heap  # vertices to look at again, by rank

    def __cinit__(self) -> None:
        self.out_bound = 0  # the order decides where edges point

    def __dealloc__(self) -> None:
        free(self.queue.entries)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def on_birth(self, x: Id) -> cython.int:
        return change_sides(self, x)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def update(self, ask: cython.int, u: Id, w: Id) -> cython.int:
        return run_row(self, ask, u, w)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1)
    def insert_edge(self, u: Id, w: Id) -> cython.int:
        if unlikely((self.vertices[u].flags & self.vertices[w].flags & ALIVE) == 0 or u == w):
            self.create(u)
            self.create(w)
            if u == w:
                self.counts.loops += 1
                return 0
        first: Id = u if comes_before(self, u, w) else w
        second: Id = u ^ w ^ first
        if not position(self.vertices + first, second):
            link(self, first, second)
            shift_cover(self, first, second, 1)
            put_right(self, second)
        return 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1)
    def delete_edge(self, u: Id, w: Id) -> cython.int:
        second = unlink_pair(self, u, w)
        if second:
            shift_cover(self, u ^ w ^ second, second, -1)
            put_right(self, second)
        return second != 0

    @cython.cfunc
    def shut_out(self, x: Id) -> cython.void:
        if not self.vertices[x].flags & EXCLUDED:
            store_rules(self, x, EXCLUDED)
            self.vertices[x].cover |= BLOCKED
        put_right(self, x)

    @cython.cfunc
    def admit(self, newcomers: IdsPtr) -> cython.int:
        for x in newcomers.items[: newcomers.size]:
            store_rules(self, x, 0)
            self.vertices[x].cover &= ~BLOCKED
            review(self, x)
        return propagate(self)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def load_edge(self, u: Id, w: Id) -> cython.int:
        return add_arc(self, u, w) if comes_before(self, u, w) else add_arc(self, w, u)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def rebuild(self) -> cython.int:
        self.stale, self.queue.size = True, 0
        for x in range(1, self.slots):  # a change of rank may have been taken back half-way
            vertex = self.vertices + x
            for i in range(vertex.out_degree - 1, -1, -1):
                if comes_before(self, out_list(vertex)[i], x):
                    reverse_arc(self, x, out_list(vertex)[i])
        derive_covers(self)
        for x in range(1, self.slots):
            if self.vertices[x].flags & ALIVE:
                review(self, x)
        propagate(self)
        discard_heap(cython.address(self.queue))
        self.counts.steps += self.slots + self.edges
        self.stale = False
        return 0

    @cython.cfunc
    def leader_among(self, members: IdsPtr) -> Id:
        first = members.items[0]
        for x in members.items[1 : members.size]:
            if comes_before(self, x, first):
                first = x
        return first

    @cython.cfunc
    def audit_structure(self, x: Id, tally: Tally) -> object:
        for y in out_list(self.vertices + x)[: self.vertices[x].out_degree]:
            if comes_before(self, y, x):
                return "the edge from {} to {} points against the order", x, y
        if on_wrong_side(self, x):
            return "{} is not a member, and no earlier member keeps it out", x, x
        return None


@cython.cfunc
@cython.inline
@cython.nogil
def comes_before(e: OrderedEngine, x: Id, y: Id) -> cython.int:
    return precedes(cython.address(e.queue), Entry(e.vertices[x].rank, x), Entry(e.vertices[y].rank, y))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def on_wrong_side(e: OrderedEngine, x: Id) -> cython.bint:
    return (e.vertices[x].cover != 0) == e.vertices[x].flags & MEMBER


@cython.cfunc
@cython.inline
@cython.nogil
def review(e: OrderedEngine, x: Id) -> cython.int:
    if on_wrong_side(e, x):
        prefetch(out_list(e.vertices + x))
        heap_push(cython.address(e.queue), e.vertices[x].rank, x)
    return 0


@cython.cfunc
@cython.nogil
def propagate(e: OrderedEngine) -> cython.int:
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
@cython.inline
@cython.nogil
def put_right(e: OrderedEngine, x: Id) -> cython.int:
    if on_wrong_side(e, x):
        review(e, x)
        propagate(e)
    return 0


@cython.cfunc
def change_rank(e: OrderedEngine, x: Id, rank: u64) -> cython.void:
    record(e, RANK_CHANGED, x, 0, e.vertices[x].rank)
    e.vertices[x].rank = rank
    list_neighbors(e, x, cython.address(e.neighbors))
    for y in e.neighbors.items[: e.neighbors.size]:
        u, w = x, y
        if comes_before(e, x, y):
            u, w = y, x
        if position(e.vertices + u, w):
            reverse_arc(e, u, w)
            shift_cover(e, u, w, -1)
            shift_cover(e, w, u, 1)
            review(e, y)
            e.counts.flips += 1
    review(e, x)
    propagate(e)
