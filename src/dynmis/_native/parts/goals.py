"""The three things that a walk can aim for, each with its move."""

import cython
from cython.cimports.dynmis._native.structs import Id, IdPtr, i64
from cython.cimports.libc.string import memcpy

if not cython.compiled:
    from .dice import draw
    from .walk import TOLERANCE, Walk

ROW = cython.declare(cython.double, 1 << 16)  # the strength of the edges whose cutting costs about one row
STRENGTH_OF_A_ROW = int(ROW)
ANY_VERTEX = cython.declare(i64, 16)  # one move in so many starts from any vertex, and so can open a new part


@cython.final
@cython.cclass
class FewEdges(Walk):
    """Cuts the weakest edges, and shares out the classes. It gives the other goals their start."""

    @cython.cfunc
    def begin(self) -> cython.int:
        for v in range(self.count):
            for p in range(self.parts):
                self.cost += self.around_of(v)[p] * (p != self.part[v]) / (2 * ROW)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(self, allowed: cython.double) -> cython.void:
        v = draw(cython.address(self.random), self.count)
        home = self.part[v]
        part: Id = draw(cython.address(self.random), self.parts - 1)
        part += part >= home
        cut = (self.around_of(v)[home] - self.around_of(v)[part]) / ROW
        rise = cut
        if self.classes:
            rise += self.class_cost(home, v, -1) - self.class_cost(home, v, 0)
            rise += self.class_cost(part, v, 1) - self.class_cost(part, v, 0)
        if rise - self.charge * self.excess > allowed or rise + self.charge_for(v, part) > allowed:
            return
        self.move(v, part)
        self.cost += cut
        self.note()


@cython.final
@cython.cclass
class FewLeftOut(Walk):
    """Leaves out few rows, so that no edge joins two parts. An edge is as strong as its tail is heavy.

    A move puts a vertex into a part, and leaves out its neighbours in the other parts.
    """

    out: IdPtr  # the vertices that are left out
    place: IdPtr  # by vertex, its position among those
    out_count: i64

    @cython.cfunc
    def begin(self) -> cython.int:
        self.out, self.place = self.ids(), self.ids()
        for v in range(self.count):
            if self.part[v] == self.parts:
                self.enlist(v)
        for v in range(self.count):
            if self.part[v] != self.parts:
                self.put(v, self.part[v])
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def enlist(self, v: i64) -> cython.void:
        self.place[v], self.out[self.out_count] = self.out_count, v
        self.out_count += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def put(self, v: i64, part: Id) -> cython.void:
        """Put a vertex into a part, and leave out its neighbours in the other parts."""
        if self.part[v] == self.parts:
            self.out_count -= 1
            last = self.out[self.place[v]] = self.out[self.out_count]
            self.place[last] = self.place[v]
        for u in self.heads[self.starts[v] : self.starts[v + 1]]:
            if self.part[u] != part and self.part[u] != self.parts:
                self.enlist(u)
                self.move(u, self.parts)
        self.work += self.starts[v + 1] - self.starts[v]
        self.move(v, part)
        self.cost = self.sizes[self.parts]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(self, allowed: cython.double) -> cython.void:
        if self.out_count and draw(cython.address(self.random), ANY_VERTEX):
            v: i64 = self.out[draw(cython.address(self.random), self.out_count)]
        else:
            v = draw(cython.address(self.random), self.count)
        part, trial = draw(cython.address(self.random), self.parts), self.trial
        if part == self.part[v]:
            return
        memcpy(trial, self.sizes, 8 * (self.parts + 1))
        trial[self.part[v]] -= self.weights[v]
        trial[part] += self.weights[v]
        for p in range(self.parts):
            if p != part:
                trial[p] -= self.around_of(v)[p]
                trial[self.parts] += self.around_of(v)[p]
        rise = trial[self.parts] - self.sizes[self.parts]
        if rise - self.charge * self.excess > allowed:
            return
        if rise + self.charge * (self.excess_of(trial, TOLERANCE) - self.excess) <= allowed:
            self.put(v, part)
            self.note()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def only_part_near(self, v: i64) -> Id:
        """Return the one part that has neighbours of v, any if none has, or -1 if several have."""
        found: Id = -1
        for p in range(self.parts):
            if self.around_of(v)[p]:
                if found >= 0:
                    return -1
                found = p
        return max(found, 0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_valid(self) -> cython.bint:
        """Return whether every row that is left out has to be, and is not out just to meet the shares."""
        for v in self.out[: self.out_count]:
            self.work += self.parts
            if self.only_part_near(v) >= 0:
                return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def finish(self) -> cython.void:
        for i in range(self.out_count - 1, -1, -1):
            part = self.only_part_near(self.out[i])
            if part >= 0:
                self.put(self.out[i], part)
        self.note()


@cython.final
@cython.cclass
class FewNeighbors(Walk):
    """For folds: a row costs one for each other part that has a neighbour of it, and so cannot train on it.

    An edge is as strong as its tail is heavy. A move sends a vertex to the part of one of its neighbours.
    """

    @cython.cfunc
    def begin(self) -> cython.int:
        for v in range(self.count):
            for p in range(self.parts):
                self.cost += self.weights[v] * (p != self.part[v] and self.around_of(v)[p] > 0)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(self, allowed: cython.double) -> cython.void:
        v = draw(cython.address(self.random), self.count)
        home, degree, weight = self.part[v], self.starts[v + 1] - self.starts[v], self.weights[v]
        if not degree:
            return
        part = self.part[self.heads[self.starts[v] + draw(cython.address(self.random), degree)]]
        if part == home:
            return
        rise: i64 = 0 if self.around_of(v)[home] else -weight
        for u in self.heads[self.starts[v] : self.starts[v + 1]]:
            is_new: i64 = self.part[u] != part and not self.around_of(u)[part]
            is_freed: i64 = self.part[u] != home and self.around_of(u)[home] == weight
            rise += self.weights[u] * (is_new - is_freed)
        self.work += 2 * degree
        if rise + self.charge_for(v, part) <= allowed:
            self.move(v, part)
            self.cost += rise
            self.note()
