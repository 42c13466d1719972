"""Long rows, for which no tree helps. A *join* in Python names the candidates, a block of slots at a time."""

import cython
import numpy as np
from cython.cimports.dynmis._native.joins.nearness import FINGERPRINT, HASH, POINT, is_conflict, nearness_of
from cython.cimports.dynmis._native.structs import (
    NO_LIMIT,
    BytePtr,
    Id,
    IdPtr,
    Ids,
    IdsPtr,
    LongPtr,
    i64,
    prefetch,
)
from cython.cimports.libc.math import acos

if not cython.compiled:
    from ...support.buffers import as_array, data_of, ids_in
    from ...support.memory import clear, push
    from ..table import Table
    from .base import Index
    from .cells import Cells
    from .shapes import SAFETY

FEW_TO_MEASURE = cython.declare(i64, 16)  # pairs, which take less time than any search of a join
ANGLE_ROUNDING = cython.declare(cython.double, 1e-6)  # radians; acos is that blunt near 1
MOST_STRAYS = cython.declare(i64, 256)  # which each asker measures, before the join is asked anew
SPARE_CANDIDATES = cython.declare(i64, 16)  # beyond twice an asker's limit, as some may go before its turn


@cython.final
@cython.cclass
class Joined(Index):
    """`kind` is a letter of joins/nearness.h, which measures the rows. _items/joins/base.py has the joins."""

    join: object
    speedup: cython.double  # of the join
    threshold: cython.double
    kind: cython.int
    news: IdsPtr  # slots that have come or gone since the join last heard
    is_news: BytePtr
    expected_array: object
    expected: Ids  # a view of that
    turns: IdPtr  # by slot, its position in `expected` if it is there
    first: i64  # the part of `expected` whose candidates are known
    end: i64
    cursor: i64  # the turn of the last slot that asked in order
    lists: object  # keeps the next three alive
    starts: LongPtr
    candidates: IdPtr
    is_complete: BytePtr
    strays: IdsPtr  # slots from outside that part which have come since

    def __init__(self, table: Table, join: object, threshold: cython.double, kind: str) -> None:
        self.table, self.join, self.threshold, self.kind = table, join, threshold, ord(kind)
        self.is_distance = self.kind in (POINT, HASH)
        self.cells, self.speedup = Cells(table), join.speedup
        self.news, self.strays = self.new_list(), self.new_list()

    @cython.cfunc
    def on_growth(self, capacity: i64) -> cython.void:
        self.fit(cython.address(self.is_news), capacity)
        self.fit(cython.address(self.turns), 4 * capacity)

    @cython.cfunc
    @cython.exceptval(check=False)
    def nearness(self, x: Id, y: Id) -> cython.double:
        return nearness_of(self.kind, self.table.row(x), self.table.row(y), self.table.stride)

    @cython.cfunc
    @cython.exceptval(check=False)
    def are_near(self, x: Id, y: Id) -> cython.bint:
        return is_conflict(self.kind, self.nearness(x, y), self.threshold)

    @cython.cfunc
    def apart(self, x: Id, y: Id) -> cython.double:
        """Vectors that go by their cosine are as far apart as the angle between them."""
        nearness = self.nearness(x, y)
        if self.is_distance:
            return nearness
        return 1 - nearness if self.kind == FINGERPRINT else acos(nearness) + ANGLE_ROUNDING

    @cython.cfunc
    def leeway(self, x: Id, y: Id) -> cython.double:
        if self.is_distance:
            return self.threshold * (1 - SAFETY) - self.apart(x, y)
        reach = 1 - self.threshold - SAFETY if self.kind == FINGERPRINT else acos(self.threshold)
        return reach - self.apart(x, y)

    @cython.cfunc
    def expect(self, slots: IdPtr, count: i64) -> cython.void:
        given: Ids = Ids(slots, count, 0)
        if self.lists is not None:
            self.tell_join()
            self.join.end_block()
        self.first, self.end, self.lists, self.expected.size = 0, 0, None, 0
        if count < 2:
            return
        self.expected_array = as_array(cython.address(given))
        self.expected = ids_in(self.expected_array)
        for i in range(count):
            self.turns[slots[i]] = i

    @cython.cfunc
    @cython.exceptval(check=False)
    def turn_of(self, x: Id) -> i64:
        turn = self.turns[x]
        return turn if turn < self.expected.size and self.expected.items[turn] == x else -1

    @cython.cfunc
    @cython.exceptval(-1)
    def on_departure(self, x: Id) -> cython.int:
        if not self.is_news[x]:
            push(self.news, x)
            self.is_news[x] = True
        return 0

    @cython.cfunc
    @cython.exceptval(-1)
    def on_arrival(self, x: Id) -> cython.int:
        turn = self.turn_of(x)
        if self.end and not self.first <= turn <= self.cursor:
            has_many_strays = self.strays.size > MOST_STRAYS + (self.end - self.first) // 64
            if has_many_strays or self.cursor < turn < self.end:
                self.first = self.end = 0
            push(self.strays, x)
        return self.on_departure(x)

    @cython.cfunc
    def tell_join(self) -> cython.void:
        if not self.news.size:
            return
        slots, held = as_array(self.news), np.empty(self.news.size, bool)
        is_held = cython.cast(BytePtr, data_of(held, self.news.size))
        for i in range(self.news.size):
            is_held[i] = self.held[self.news.items[i]]
        self.join.follow(slots, held)
        for x in self.news.items[: self.news.size]:
            self.is_news[x] = False
        clear(self.news)

    @cython.cfunc
    def foresee(self, turn: i64, most: i64) -> cython.void:
        """Learn the candidates of the expected slots from this turn on, as far as the join likes."""
        self.tell_join()
        self.first = self.end = self.strays.size = 0
        self.lists = self.join.block(self.expected_array[turn:], self.must_not_miss, most)
        starts, candidates, is_complete = self.lists
        self.starts = cython.cast(LongPtr, data_of(starts, 8 * (len(is_complete) + 1)))
        self.candidates = ids_in(candidates).items
        self.is_complete = cython.cast(BytePtr, data_of(is_complete, len(is_complete)))
        self.first, self.cursor, self.end = turn, turn, turn + len(is_complete)

    @cython.cfunc
    @cython.exceptval(-1)
    def search(self, x: Id) -> cython.int:
        turn, mates = self.turn_of(x), self.found.size
        most: i64 = min(2 * self.limit + SPARE_CANDIDATES, NO_LIMIT)
        allowance = FEW_TO_MEASURE + cython.cast(i64, self.count / self.speedup)
        if not self.cursor <= turn < self.end and self.search_cells(allowance):
            return 0
        if turn >= self.end and self.expected.size - turn > 1:
            self.foresee(turn, most)
        if self.cursor <= turn < self.end:
            self.cursor = turn
            start = self.starts[turn - self.first]
            self.consider_all(self.candidates + start, self.starts[turn - self.first + 1] - start)
            self.consider_all(self.strays.items, self.strays.size)
            if self.is_complete[turn - self.first] or self.found.size >= self.limit:
                return 0
            self.found.size = mates
            if self.search_cells(allowance):
                return 0
        if not self.count:
            return 0
        self.tell_join()
        while True:
            candidates = self.join.single(x, self.must_not_miss, most)
            ids = ids_in(candidates)
            self.consider_all(ids.items, ids.size)
            if ids.size != most or self.found.size >= self.limit:
                return 0
            self.found.size, most = mates, NO_LIMIT

    @cython.cfunc
    def consider_all(self, slots: IdPtr, count: i64) -> cython.void:
        for i in range(count):
            if self.found.size >= self.limit:
                break
            self.steps += 1
            if i + 1 < count:
                prefetch(self.table.row(slots[i + 1]))
            if self.held[slots[i]]:
                self.consider(slots[i])
