"""A maximal matching, after Neiman and Solomon (STOC 2013). A vertex's value is its mate, or 0 if it is free.

A vertex that many edges point at lists the free ones among their tails, so a vertex that becomes free tells
only its out-neighbours. Nobody is told when it is matched again: the entry is dropped when it is read.
"""

import cython
from cython.cimports.dynmis._native.structs import (
    ABSENT,
    INDEX_FROM,
    WATCHED,
    Id,
    Ids,
    IdsPtr,
    Tally,
    i64,
    unlikely,
)

if not cython.compiled:
    from ..graph.graph import adjacent
    from ..graph.in_lists import entries_of, exact_in_list, need_in_lists
    from ..graph.orientation import finish_cascades
    from ..graph.out_lists import out_list, position
    from ..graph.undo import unlink_pair
    from ..sets.batch import run_row
    from ..support.memory import discard, pop, push
    from .augmenting import augment_from, augment_through
    from .engine import ValueEngine, assign, connect


@cython.final
@cython.cclass
class MatchingEngine(ValueEngine):
    pairs: i64
    free_tails: IdsPtr  # by slot; of a WATCHED vertex, at least its free in-neighbours
    tree: Ids  # of the search for an augmenting path
    savings: i64  # credits for that search
    paid_until: i64  # the clock when they were last topped up

    def __cinit__(self) -> None:
        self.are_mates = True

    def __dealloc__(self) -> None:
        for x in range(1, self.slots):
            stop_watching(self, x)
        discard(cython.address(self.tree))

    @cython.cfunc
    def on_growth(self, capacity: i64) -> cython.void:
        self.fit(cython.address(self.free_tails), capacity * cython.sizeof(Ids), False)
        ValueEngine.on_growth(self, capacity)

    @cython.cfunc
    def on_vacancy(self, x: Id) -> cython.void:
        self.values[x] = 0
        if self.free_tails[x].items:
            discard(self.free_tails + x)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def after_flip(self, u: Id, w: Id) -> cython.int:
        return 0 if self.values[w] else tell(self, w, u)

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
        if not connect(self, u, w):
            return 0
        if not self.values[u] | self.values[w]:
            self.pairs += 1
            return wed(self, u, w)
        if self.effort and (self.values[u] | self.values[w]) > 0:
            augment_through(self, u, w)
        if not self.values[u]:
            tell(self, u, w)
        elif not self.values[w]:
            tell(self, w, u)
        return 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1)
    def delete_edge(self, u: Id, w: Id) -> cython.int:
        if not unlink_pair(self, u, w):
            return False
        if self.values[u] == w:
            assign(self, u, 0)
            assign(self, w, 0)
            self.pairs -= 1
            match_neighbor(self, u)
            match_neighbor(self, w)
            search_further(self, u)
            search_further(self, w)
        return True

    @cython.cfunc
    def shut_out(self, x: Id) -> cython.void:
        mate = self.values[x]
        assign(self, x, ABSENT)
        if mate > 0:
            assign(self, mate, 0)
            self.pairs -= 1
            push(cython.address(self.pending), mate)

    @cython.cfunc
    def fill_in(self) -> cython.void:
        for x in self.pending.items[: self.pending.size]:
            if not self.values[x]:
                match_neighbor(self, x)
        while self.pending.size:
            search_further(self, pop(cython.address(self.pending)))

    @cython.cfunc
    def admit(self, newcomers: IdsPtr) -> cython.int:
        for x in newcomers.items[: newcomers.size]:
            assign(self, x, 0)
            match_neighbor(self, x)
            search_further(self, x)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def rebuild(self) -> cython.int:
        self.pairs = 0
        for x in range(1, self.slots):
            stop_watching(self, x)
            self.pairs += self.values[x] > x
        finish_cascades(self)
        need_in_lists(self)
        self.stale = False
        return 0

    @cython.cfunc
    def audit_structure(self, x: Id, tally: Tally) -> object:
        mate, listed = self.values[x], self.free_tails + x
        if mate and not (mate > 0 and self.values[mate] == x and adjacent(self, x, mate)):
            return "{} has a mate that is not a neighbour, or has another", x, x
        for y in out_list(self.vertices + x)[: self.vertices[x].out_degree]:
            if not mate and not self.values[y]:
                return "{} and {} are both free, and are neighbours", x, y
        if self.vertices[x].flags & WATCHED:
            known = {y for y in listed.items[: listed.size]}  # noqa: C416
            for y in entries_of(self.in_lists + x)[: self.in_lists[x].length]:
                if not self.values[y] and position(self.vertices + y, x) and y not in known:
                    return "{} has not heard that {} is free", x, y
        return None


@cython.cfunc
@cython.inline
@cython.nogil
def wed(e: MatchingEngine, u: Id, w: Id) -> cython.int:
    assign(e, u, w)
    return assign(e, w, u)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def stop_watching(e: MatchingEngine, x: Id) -> cython.void:
    if e.vertices[x].flags & WATCHED:
        e.vertices[x].flags &= ~WATCHED
        discard(e.free_tails + x)


@cython.cfunc
@cython.inline
@cython.nogil
def tell(e: MatchingEngine, free: Id, x: Id) -> cython.int:
    """Tell x of a free neighbour. A list that is mostly stale is dropped, and built anew when needed."""
    vertex = e.vertices + x
    if unlikely(vertex.flags & WATCHED):
        push(e.free_tails + x, free)
        if e.free_tails[x].size > 2 * cython.cast(i64, vertex.degree):
            stop_watching(e, x)
    return 0


@cython.cfunc
@cython.nogil
def free_tail(e: MatchingEngine, x: Id) -> Id:
    """Return a free in-neighbour of x, or 0."""
    vertex, listed = e.vertices + x, e.free_tails + x
    if not vertex.flags & WATCHED:
        in_list = exact_in_list(e, x)
        e.counts.steps += in_list.length
        is_long: cython.bint = in_list.length > INDEX_FROM
        vertex.flags |= WATCHED * is_long
        for y in entries_of(in_list)[: in_list.length]:
            if e.values[y]:
                continue
            if not is_long:
                return y
            push(listed, y)
    while vertex.flags & WATCHED and listed.size:
        e.counts.steps += 1
        y = pop(listed)
        if not e.values[y] and position(e.vertices + y, x):
            return y
    return 0


@cython.cfunc
@cython.nogil
def match_neighbor(e: MatchingEngine, x: Id) -> cython.int:
    """Give the free vertex x a free neighbour, if it has one."""
    vertex = e.vertices + x
    mate: Id = 0
    e.counts.steps += vertex.out_degree
    for y in out_list(vertex)[: vertex.out_degree]:
        mate = mate if e.values[y] else y
    mate = mate or free_tail(e, x)
    if mate:
        e.pairs += 1
        wed(e, x, mate)
    return 0


@cython.cfunc
@cython.nogil
def search_further(e: MatchingEngine, x: Id) -> cython.int:
    """Seek a path from x after `match_neighbor`. If x stays free, its out-neighbours hear of it."""
    if e.values[x] or (e.effort and augment_from(e, x)):
        return 0
    for y in out_list(e.vertices + x)[: e.vertices[x].out_degree]:
        tell(e, x, y)
    return 0
