"""A sliding window: turns a log of timed pairs into insertions and deletions."""

import cython
import numpy as np
from cython.cimports.dynmis._core.structs import DELETE, INSERT, BytePtr, Id, IdPtr, Table, i64, u64
from cython.cimports.libc.float import DBL_EPSILON
from cython.cimports.libc.math import fabs
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memmove

if not cython.compiled:
    from ..._binding.buffers import data_of
    from ..._core.support.hashmap import pair_key, table_discard, table_erase, table_get, table_put
    from ..._core.support.memory import enlarge


Sighting = cython.struct(u=Id, v=Id, time=cython.double)  # u < v, or u == v once a later one replaces it


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def edge_key(sighting: Sighting) -> u64:
    return pair_key(sighting.u, sighting.v)


@cython.final
@cython.cclass
class Window:
    span: cython.double
    queue: cython.pointer[Sighting]  # oldest first, from `head` to `tail`
    head: i64
    tail: i64
    capacity: i64
    dropped: i64  # sightings that the queue has been moved down by
    latest: Table  # for each live edge, 1 + the number of its latest sighting

    def __cinit__(self, span: cython.double) -> None:
        self.span = span

    def __dealloc__(self) -> None:
        free(self.queue)
        table_discard(cython.address(self.latest))

    @cython.cfunc
    @cython.exceptval(-1)
    def make_room(self, more: i64) -> cython.int:
        if 2 * self.head > self.tail:
            memmove(self.queue, self.queue + self.head, (self.tail - self.head) * cython.sizeof(Sighting))
            self.dropped, self.head, self.tail = self.dropped + self.head, 0, self.tail - self.head
        if self.tail + more > self.capacity:
            grown = enlarge(
                self.queue, cython.address(self.capacity), self.tail + more, cython.sizeof(Sighting)
            )
            self.queue = cython.cast(cython.pointer[Sighting], grown)
        return 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def expired(self, then: cython.double, now: cython.double) -> cython.bint:
        """Allows for rounding: 0.3 is a full window of 0.2 after 0.1."""
        return now > then and now - then >= self.span - DBL_EPSILON * max(fabs(now), fabs(then), self.span)

    def slide(self, pairs: object, asks: object, times: object) -> tuple:
        """Rows in time order to (pairs, asks, times, the row behind each), with the deletions put in."""
        count: i64 = len(times)
        ends = cython.cast(IdPtr, data_of(pairs, 8 * count))
        ask = cython.cast(BytePtr, data_of(asks, count))
        time = cython.cast(cython.p_double, data_of(times, 8 * count))
        self.make_room(count)
        most: i64 = 2 * count + self.latest.size  # pages that are not written cost nothing
        result = (
            np.empty((most, 2), np.int32),
            np.empty(most, np.uint8),
            np.empty(most),
            np.empty(most, np.int64),
        )
        new_ends = cython.cast(IdPtr, data_of(result[0], 8 * most))
        new_ask = cython.cast(BytePtr, data_of(result[1], most))
        new_time = cython.cast(cython.p_double, data_of(result[2], 8 * most))
        cause = cython.cast(cython.pointer[i64], data_of(result[3], 8 * most))
        latest = cython.address(self.latest)
        n: i64 = 0
        with cython.nogil:
            for i in range(count):
                while self.head < self.tail and self.expired(self.queue[self.head].time, time[i]):
                    old = self.queue[self.head]
                    self.head += 1
                    if old.u != old.v:
                        table_erase(latest, edge_key(old))
                        new_ends[2 * n], new_ends[2 * n + 1], new_ask[n] = old.u, old.v, DELETE
                        new_time[n], cause[n] = min(old.time + self.span, time[i]), i
                        n += 1
                u, v = ends[2 * i], ends[2 * i + 1]
                earlier: i64 = 0
                if ask[i] == INSERT and u != v:
                    sighting = self.queue[self.tail] = Sighting(min(u, v), max(u, v), time[i])
                    self.tail += 1
                    earlier = table_get(latest, edge_key(sighting))
                    table_put(latest, edge_key(sighting), self.dropped + self.tail)
                if earlier:
                    self.queue[earlier - 1 - self.dropped].u = max(u, v)
                else:
                    new_ends[2 * n], new_ends[2 * n + 1], new_ask[n], new_time[n], cause[n] = (
                        u,
                        v,
                        ask[i],
                        time[i],
                        i,
                    )
                    n += 1
        return tuple([array[:n] for array in result])

    def live(self) -> list:
        """The live edges as (u, v, latest time), oldest first."""
        return [(s.u, s.v, s.time) for s in self.queue[self.head : self.tail] if s.u != s.v]
