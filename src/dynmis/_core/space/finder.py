"""Finds a site's conflicts among the sites that it holds. Sites are numbered from 1."""

import cython
import numpy as np
from cython.cimports.dynmis._core.structs import BytePtr, Id, IdPtr, Ids, i64, region_free

if not cython.compiled:
    from ..support.buffers import as_array, data_of, ids_in
    from ..support.memory import clear, discard, grow_region, push
    from .chains import Chains


@cython.cclass
class Finder:
    """It knows of teams, whose sites all conflict. A subclass knows which sites are near."""

    arrays: tuple  # keeps the next two, and a subclass's rows, alive
    groups: IdPtr
    teams: IdPtr  # 0 for none
    teammates: Chains
    held: BytePtr
    found: Ids
    pairs: Ids

    def __cinit__(self) -> None:
        self.teammates = Chains()

    def __dealloc__(self) -> None:
        region_free(self.held)
        discard(cython.address(self.found))
        discard(cython.address(self.pairs))

    def look_at(self, rows: object, groups: object, teams: object) -> None:
        """The arrays of all sites. Needed again whenever they have moved."""
        self.held = cython.cast(BytePtr, grow_region(self.held, len(rows), True))
        self.groups, self.teams = ids_in(groups).items, ids_in(teams).items
        self.arrays = rows, groups, teams

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def find_near(self, x: Id, position: i64, limit: i64) -> cython.int:
        """Add to `found` the sites near x that are `strangers`. It may stop once `found` has `limit`."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def on_arrival(self, x: Id) -> cython.int:
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def on_departure(self, x: Id) -> cython.int:
        return 0

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def strangers(self, x: Id, y: Id) -> cython.bint:
        return self.teams[x] != self.teams[y] if self.teams[x] else x != y

    @cython.cfunc
    @cython.final
    @cython.nogil
    @cython.exceptval(-1)
    def find(self, x: Id, position: i64, limit: i64) -> cython.int:
        self.found.size = 0
        y = self.teammates.first(self.teams[x])
        while y and self.found.size < limit:
            if y != x:
                push(cython.address(self.found), y)
            y = self.teammates.links[y].next
        return self.find_near(x, position, limit)

    @cython.cfunc
    @cython.final
    @cython.nogil
    @cython.exceptval(-1)
    def hold(self, x: Id) -> cython.int:
        if self.teams[x]:
            self.teammates.attach(x, self.teams[x])
        self.held[x] = True
        return self.on_arrival(x)

    @cython.cfunc
    @cython.final
    @cython.nogil
    @cython.exceptval(-1)
    def pair_up(self, first: Id) -> cython.int:
        for y in self.found.items[: self.found.size]:
            push(cython.address(self.pairs), first)
            push(cython.address(self.pairs), y)
        return 0

    @cython.cfunc
    @cython.final
    def take_pairs(self) -> object:
        pairs = as_array(cython.address(self.pairs)).reshape(-1, 2)
        clear(cython.address(self.pairs))
        return pairs

    def insert(self, sites: object) -> None:
        ids = ids_in(sites)
        for x in ids.items[: ids.size]:
            self.hold(x)

    def remove(self, sites: object) -> None:
        ids = ids_in(sites)
        for x in ids.items[: ids.size]:
            self.teammates.detach(x)
            self.held[x] = False
            self.on_departure(x)

    def admit(self, sites: object, limit: i64, room: i64) -> tuple:
        """Insert, in turn, each that has under `limit` conflicts, until there are more than `room` in all.

        Returns which were inserted, and their conflicts as pairs.
        """
        ids, mask = ids_in(sites), np.zeros(len(sites), bool)
        admitted = cython.cast(BytePtr, data_of(mask, ids.size))
        with cython.nogil:
            for i in range(ids.size):
                if self.pairs.size // 2 > room:
                    break
                self.find(ids.items[i], i, limit)
                if self.found.size < limit:
                    self.pair_up(ids.items[i])
                    self.hold(ids.items[i])
                    admitted[i] = True
        return mask, self.take_pairs()

    def conflicts(self, sites: object) -> object:
        """Pairs of a position in `sites` and another site, by position."""
        ids = ids_in(sites)
        with cython.nogil:
            for i in range(ids.size):
                self.find(ids.items[i], i, 1 << 30)
                self.pair_up(i)
        return self.take_pairs()


@cython.final
@cython.cclass
class ListFinder(Finder):
    """It is told, before each call, which sites are near each of those that the call is about."""

    lists: tuple
    starts: IdPtr
    near: IdPtr

    def tell(self, starts: object, near: object) -> None:
        self.starts, self.near, self.lists = ids_in(starts).items, ids_in(near).items, (starts, near)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def find_near(self, x: Id, position: i64, limit: i64) -> cython.int:
        for y in self.near[self.starts[position] : self.starts[position + 1]]:
            if self.held[y] and self.strangers(x, y):
                push(cython.address(self.found), y)
        return 0
