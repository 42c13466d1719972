"""A sliding window: an edge that it has seen goes when its latest sighting is a full span old."""

import cython
from cython.cimports.dynmis._native.structs import (
    DELETE,
    GROUP,
    INSERT,
    ChunkPtr,
    Id,
    Map,
    Sighting,
    i64,
    region_free,
)
from cython.cimports.libc.float import DBL_EPSILON
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memmove

if not cython.compiled:
    from ..support.hashmap import map_discard, map_erase, map_fetch, map_get, map_put, map_reserve, pair_key
    from ..support.memory import enlarge, grow_region
    from .batch import fetch_records
    from .changes import commit_row
    from .engine import Engine


@cython.final
@cython.cclass
class Sightings:
    """The occurrences of edges in a window. They are numbered from 1, in time order."""

    span: cython.double
    now: cython.double
    now_rest: cython.double
    queue: cython.pointer[Sighting]  # oldest first, from `head` to `tail`
    head: i64
    tail: i64
    capacity: i64
    first: i64  # the number of the one at the start of the queue
    latest: Map  # for each edge, the number of its latest sighting
    vacated: cython.pointer[i64]  # by slot: sightings with a lower number were of an earlier vertex
    slots: i64  # for which that has room

    def __cinit__(self, span: cython.double) -> None:
        self.span, self.now, self.first = span, -INFINITY, 1

    def __dealloc__(self) -> None:
        free(self.queue)
        map_discard(cython.address(self.latest))
        region_free(self.vacated)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def make_room(self, more: i64, slots: i64) -> cython.int:
        """Make room, so that this many sightings can be recorded without fail."""
        if 2 * self.head > self.tail:
            memmove(self.queue, self.queue + self.head, (self.tail - self.head) * cython.sizeof(Sighting))
            self.first += self.head
            self.head, self.tail = 0, self.tail - self.head
        if self.tail + more > self.capacity:
            size: i64 = cython.sizeof(Sighting)
            grown = enlarge(self.queue, cython.address(self.capacity), self.tail + more, size)
            self.queue = cython.cast(cython.pointer[Sighting], grown)
        self.vacated = cython.cast(cython.pointer[i64], grow_region(self.vacated, 8 * slots, False))
        self.slots = slots
        return map_reserve(cython.address(self.latest), more)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def see(self, u: Id, v: Id, time: cython.double, rest: cython.double) -> cython.void:
        key = pair_key(min(u, v), max(u, v))
        earlier = map_get(cython.address(self.latest), key)
        if earlier:
            self.queue[earlier - self.first].u = max(u, v)
        map_put(cython.address(self.latest), key, self.first + self.tail)
        self.queue[self.tail] = Sighting(min(u, v), max(u, v), time, rest)
        self.tail += 1

    @cython.cfunc
    def forget_slot(self, x: Id) -> cython.void:
        if x < self.slots:
            self.vacated[x] = self.first + self.tail

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def is_live(self, i: i64) -> cython.bint:
        u, v = self.queue[i].u, self.queue[i].v
        return u != v and self.first + i >= max(self.vacated[u], self.vacated[v])

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def has_expired(self, seen: Sighting, now: cython.double, rest: cython.double) -> cython.bint:
        """Return whether a full span has passed. Fractions may be rounded: 0.3 is 0.2 after 0.1."""
        gap, more = now - seen.time, rest - seen.rest
        size = max(self.span, 1.0)  # the rest of a date is itself rounded, as a fraction of a second
        if not (rest or seen.rest):
            size = max(fabs(now), fabs(seen.time), self.span)
        return gap + more > 0 and (gap - self.span) + more >= -min(DBL_EPSILON * size, 0.5)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def fetch(self, e: Engine, u: Id, v: Id) -> cython.void:
        fetch_records(e, u, v)
        map_fetch(cython.address(self.latest), pair_key(min(u, v), max(u, v)))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def expire(self, e: Engine, now: cython.double, rest: cython.double, row: i64) -> cython.int:
        while self.head < self.tail and self.has_expired(self.queue[self.head], now, rest):
            old, coming = self.queue[self.head], self.queue[min(self.head + GROUP, self.tail - 1)]
            self.fetch(e, coming.u, coming.v)
            if self.is_live(self.head):
                e.trace_time = min(old.time + self.span, now)
                e.update(DELETE, old.u, old.v)
                commit_row(e, row)
            if old.u != old.v:
                map_erase(cython.address(self.latest), pair_key(old.u, old.v))
            self.head += 1
        self.now = e.trace_time = now
        self.now_rest = rest
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def slide(self, e: Engine, chunk: ChunkPtr, times: cython.p_double, rests: cython.p_double) -> cython.int:
        """Apply and commit each row, after what expires by its time. A DELETE only lets time pass."""
        self.make_room(chunk.count, e.capacity)
        for i in range(chunk.count):
            self.fetch(e, chunk.us[i + GROUP], chunk.ws[i + GROUP])
            rest: cython.double = rests[i] if rests else 0
            self.expire(e, times[i], rest, chunk.first + i)
            u, v = chunk.us[i], chunk.ws[i]
            if chunk.asks[i] != DELETE:
                e.update(chunk.asks[i], u, v)
            commit_row(e, chunk.first + i)
            if chunk.asks[i] == INSERT and u != v:
                self.see(u, v, times[i], rest)
            chunk.done = i + 1
        return 0
