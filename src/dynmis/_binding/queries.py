"""The calls that only read."""

import cython
import numpy as np
from cython.cimports.dynmis._core.structs import ALIVE, MEMBER, Id, Ids, i64

if not cython.compiled:
    from .._core.graph.graph import adjacent, list_neighbors
    from .._core.graph.out_lists import out_list
    from .._core.ordered.engine import comes_before
    from .._core.sets.audit import audit
    from .._core.sets.membership import list_member_neighbors
    from .._core.sets.weights import total_weight
    from .._core.support.memory import clear, discard
    from .buffers import data_of
    from .guard import Guarded
    from .labels import NO_NUMBER


PAGE = cython.declare(i64, 1024)  # items that an iterator fetches at a time


@cython.cclass
class Queries(Guarded):
    found: Ids

    def __dealloc__(self) -> None:
        discard(cython.address(self.found))

    def __len__(self) -> int:
        self.enter()
        self.exit()
        return self.e.size

    def __contains__(self, v: object) -> bool:
        self.enter()
        try:
            x = self.labels.find(v)
            return self.e.vertices[x].flags & MEMBER
        finally:
            self.exit()

    def has_edge(self, u: object, v: object) -> bool:
        """has_edge($self, u, v)
        --

        Whether u and v are neighbours. False if either is unknown. O(1).
        """
        self.enter()
        try:
            x, y = self.find(u), self.find(v)
            return x != 0 and y != 0 and adjacent(self.e, x, y)
        finally:
            self.exit()

    @cython.cfunc
    def found_labels(self) -> list:
        labels = [self.labels.label(x) for x in self.found.items[: self.found.size]]
        clear(cython.address(self.found))
        return labels

    def why(self, v: object) -> frozenset:
        """why($self, v)
        --

        The members next to v: the reason that it is out. Empty for a member. O(degree).

        Raises KeyError if v is unknown.
        """
        self.enter()
        try:
            x = self.need(v)
            self.refresh()
            list_member_neighbors(self.e, x, cython.address(self.found))
            return frozenset(self.found_labels())
        finally:
            self.exit()

    def leader(self, v: object) -> object:
        """leader($self, v)
        --

        v if it is a member, else a member next to it: in an OrderedMIS, the first in order. O(degree).

        None for an excluded vertex with no member next to it. Raises KeyError if v is unknown.
        """
        self.enter()
        try:
            x = self.need(v)
            if not self.e.vertices[x].flags & MEMBER:
                self.refresh()
                list_member_neighbors(self.e, x, cython.address(self.found))
                x = self.found.items[0] if self.found.size else 0
                for y in self.found.items[1 : self.found.size if self.e.ordered else 0]:
                    x = y if comes_before(self.e, y, x) else x
            return self.labels.label(x) if x else None
        finally:
            self.exit()

    def verify(self) -> None:
        """verify($self)
        --

        Check the set, and every structure behind it, from scratch. O(n + m).

        Raises AssertionError, naming the vertex, if anything is wrong. That would be a bug in dynmis.
        """
        self.enter()
        try:
            self.refresh()
            fault = audit(self.e)
            if fault is not None:
                message, x, y = fault
                raise AssertionError(message.format(*[repr(self.labels.label(z)) for z in (x, y) if z]))
        finally:
            self.exit()

    def _flags(self, v: object) -> int:
        """The vertex's flags, or 0 if it is unknown."""
        self.enter()
        try:
            x = self.find(v)
            return self.e.vertices[x].flags
        finally:
            self.exit()

    def _degree(self, v: object) -> int:
        self.enter()
        try:
            x = self.need(v)
            return self.e.vertices[x].degree
        finally:
            self.exit()

    def _neighbors(self, v: object) -> list:
        self.enter()
        try:
            list_neighbors(self.e, self.need(v), cython.address(self.found))
            return self.found_labels()
        finally:
            self.exit()

    def _totals(self) -> dict:
        self.enter()
        try:
            e = self.e
            totals: dict = e.counts
            totals["steps"] += e.clock - self.started_at
            totals.update(
                nodes=e.nodes, edges=e.edges, updates=e.clock - self.started_at, effort=e.search.effort
            )
            totals.update(out_degree_bound=0 if e.ordered else e.out_bound)
            return totals
        finally:
            self.exit()

    def _sizes(self) -> tuple:
        self.enter()
        self.exit()
        return self.e.nodes, self.e.edges, self.e.size

    def _weight(self) -> object:
        self.enter()
        try:
            return total_weight(self.e)
        finally:
            self.exit()

    def _page_of_vertices(self, start: Id, mask: cython.int, wanted: cython.int) -> tuple:
        """Some labels whose flags match, from this slot on, and the slot to go on from, or 0."""
        self.enter()
        try:
            page = []
            for x in range(start, self.e.slots):
                if len(page) == PAGE:
                    return page, x
                if self.e.vertices[x].flags & (mask | ALIVE) == wanted | ALIVE:
                    page.append(self.labels.label(x))
            return page, 0
        finally:
            self.exit()

    def _page_of_edges(self, start: Id) -> tuple:
        self.enter()
        try:
            page = []
            for x in range(start, self.e.slots):
                if len(page) >= PAGE:
                    return page, x
                for y in out_list(self.e.vertices + x)[: self.e.vertices[x].out_degree]:
                    page.append((self.labels.label(min(x, y)), self.labels.label(max(x, y))))
            return page, 0
        finally:
            self.exit()

    @cython.cfunc
    def labels_with(self, flag: cython.int, count: i64) -> object:
        """The labels of the `count` vertices with this flag: an int64 array if they fit one, else a list."""
        array = np.empty(count, np.int64)
        numbers = cython.cast(cython.pointer[i64], data_of(array, 8 * count))
        for x in range(1, self.e.slots):
            if self.e.vertices[x].flags & flag:
                if self.labels.numbers[x] == NO_NUMBER:
                    return [
                        self.labels.label(y)
                        for y in range(1, self.e.slots)
                        if self.e.vertices[y].flags & flag
                    ]
                numbers[0] = self.labels.numbers[x]
                numbers += 1
        return array

    def _members(self) -> object:
        self.enter()
        try:
            return self.labels_with(MEMBER, self.e.size)
        finally:
            self.exit()
