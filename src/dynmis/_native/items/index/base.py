"""What every index does alike: groups, teams, times, and the calls that take arrays of slots."""

import cython
import numpy as np
from cython.cimports.dynmis._native.structs import (
    EVERY_GROUP,
    NO_LIMIT,
    Bits,
    BytePtr,
    Doubles,
    Id,
    IdPtr,
    Ids,
    IdsPtr,
    Mate,
    i64,
)

if not cython.compiled:
    from ...support.buffers import as_array, data_of, ids_in
    from ...support.memory import push
    from ...support.owner import Owner
    from ...support.pulse import pulse
    from ..table import LOOK_AHEAD, Table
    from .cells import Cells

CREDIT_SHARE = cython.declare(i64, 16)  # one search may spend 1/16 of the credit, to leave some for others


@cython.cclass
class Index(Owner):
    """A subclass says which rows are near each other, and offers to `consider` all that may be.

    An index need not survive an error or Ctrl-C. One through which an exception has passed is thrown away.
    """

    table: Table
    capacity: i64
    held: BytePtr  # by slot
    count: i64
    mates: cython.pointer[Mate]
    first_mates: IdPtr  # by team
    team_count: i64  # one more than the highest team that it has held
    cells: Cells  # None if the subclass itself keeps groups and times apart
    credit: i64  # slots of other groups or times, and whole groups, that searches have looked at in vain
    is_distance: cython.bint  # then a lower `nearness` is nearer
    has_obstacles = cython.declare(cython.bint, visibility="public")  # one with no group is in every group
    must_not_miss = cython.declare(cython.bint, visibility="public")  # for an index that otherwise may
    allows_all = cython.declare(cython.bint, visibility="public")  # then only obstacles find conflicts in it
    is_interdependent: cython.bint  # whether a held slot conflicts with an asker depends on the others
    steps = cython.declare(i64, visibility="readonly")  # counted work: entries and branches looked at

    # The search that is under way
    asker: Id
    group: Id
    team: Id
    only: Bits  # if not NULL, the slots that count
    limit: i64
    found: IdsPtr

    def __cinit__(self, *arguments: object, **keywords: object) -> None:
        self.found = self.new_list()

    # What a subclass supplies

    @cython.cfunc
    def on_growth(self, capacity: i64) -> cython.void:
        """Make room for so many slots."""

    @cython.cfunc
    @cython.exceptval(-1)
    def on_arrival(self, x: Id) -> cython.int:
        raise NotImplementedError

    @cython.cfunc
    def hold_all(self, slots: Ids) -> cython.void:
        for i in range(slots.size):
            pulse(None, i, slots.size)
            self.hold(slots.items[i])

    @cython.cfunc
    @cython.exceptval(-1)
    def on_departure(self, x: Id) -> cython.int:
        raise NotImplementedError

    @cython.cfunc
    @cython.exceptval(-1)
    def search(self, x: Id) -> cython.int:
        """Offer each held slot that may be near x once. It may stop when `found` has reached the limit."""
        raise NotImplementedError

    @cython.cfunc
    @cython.exceptval(check=False)
    def are_near(self, x: Id, y: Id) -> cython.bint:
        """Return whether their rows conflict."""

    @cython.cfunc
    @cython.exceptval(check=False)
    def nearness(self, x: Id, y: Id) -> cython.double:
        """Return the distance or the similarity of their rows."""

    @cython.cfunc
    def apart(self, x: Id, y: Id) -> cython.double:
        """Return a distance between their rows that obeys the triangle inequality."""
        return 0

    @cython.cfunc
    def leeway(self, x: Id, y: Id) -> cython.double:
        """Return a distance such that every row that is less far `apart` from x conflicts with y."""
        return 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def pace(self, x: Id, row: BytePtr) -> cython.int:
        """Return a number from 0 to 255 that rises with the way from the row of x to this new one."""
        return 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def shift(self, x: Id) -> cython.bint:
        """Follow a held slot to its new row, if that is quicker than to let it go and hold it again."""
        return False

    @cython.cfunc
    def put_neighbors_together(self, slots: IdsPtr) -> cython.void:
        """Reorder slots that are about to ask, if that makes their searches quicker."""

    @cython.cfunc
    def expect(self, slots: IdPtr, count: i64) -> cython.void:
        """Hear which slots will ask next, in order. It must be called again after any row has changed."""

    # One slot at a time

    @cython.cfunc
    def make_room(self) -> cython.void:
        capacity = self.table.capacity
        if capacity > self.capacity:
            self.fit(cython.address(self.held), capacity)
            self.fit(cython.address(self.mates), capacity * cython.sizeof(Mate))
            if self.cells is not None:
                self.cells.make_room(capacity)
            self.on_growth(capacity)
            self.capacity = capacity

    @cython.cfunc
    @cython.final
    @cython.exceptval(-1)
    def hold(self, x: Id) -> cython.int:
        self.enrol(x)
        return self.on_arrival(x)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1)
    def enrol(self, x: Id) -> cython.int:
        team = self.table.tags[x].team
        if team:
            if team >= self.team_count:
                self.fit(cython.address(self.first_mates), (team + 1) * cython.sizeof(Id))
                self.team_count = team + 1
            first = self.first_mates[team]
            self.mates[x] = Mate(first, 0, team)
            self.mates[first].previous = self.first_mates[team] = x
        if self.cells is not None:
            self.cells.add(x)
        self.held[x] = True
        self.count += 1
        return 0

    @cython.cfunc
    @cython.final
    @cython.exceptval(-1)
    def let_go(self, x: Id) -> cython.int:
        mate = self.mates + x
        if self.team_count and mate.team:
            self.mates[mate.next].previous = mate.previous
            if mate.previous:
                self.mates[mate.previous].next = mate.next
            else:
                self.first_mates[mate.team] = mate.next
            mate.team = 0
        if self.cells is not None:
            self.cells.remove(x)
        self.held[x] = False
        self.count -= 1
        return self.on_departure(x)

    @cython.cfunc
    @cython.final
    @cython.exceptval(-1)
    def find(self, x: Id, limit: i64, only: Bits) -> i64:
        """Fill `found` with the held slots that conflict with x, and count them. It may stop at the limit."""
        self.found.size = 0
        return 0 if self.allows_all else self.find_in(self.table.tags[x].group, x, limit, only)

    @cython.cfunc
    @cython.final
    @cython.exceptval(-1)
    def find_in(self, group: Id, x: Id, limit: i64, only: Bits) -> i64:
        self.asker, self.group, self.team = x, group, self.table.tags[x].team
        self.limit, self.only, self.found.size = limit, only, 0
        y: Id = self.first_mates[self.team] if self.team < self.team_count else 0
        while y and self.found.size < limit:
            if y != x and (not only or only[y >> 6] >> (y & 63) & 1):
                push(self.found, y)
            y = self.mates[y].next
        if self.found.size < limit:
            self.search(x)
        return self.found.size

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def counts(self, y: Id) -> cython.bint:
        """Return whether y is wanted in this search, and has not been found as a team-mate."""
        if self.only and not self.only[y >> 6] >> (y & 63) & 1:
            return False
        return self.table.tags[y].team != self.team if self.team else y != self.asker

    @cython.cfunc
    @cython.final
    @cython.exceptval(-1)
    def consider(self, y: Id) -> cython.int:
        group = self.table.tags[y].group
        in_group: cython.bint = (
            group == self.group or self.group == EVERY_GROUP or (self.has_obstacles and not group)
        )
        if not in_group or (self.table.span and not self.table.are_close_in_time(self.asker, y)):
            self.credit += 1
        elif self.counts(y) and self.are_near(self.asker, y):
            push(self.found, y)
        return 0

    @cython.cfunc
    @cython.exceptval(-1)
    def search_cells(self, allowance: i64) -> cython.bint:
        """Consider all the slots of the asker's group and time if they are few, and return whether it did.

        Up to `allowance` are few. More are paid from the credit, so that a row that recurs in many groups or
        at many times costs about as much as its cells hold, and other rows at most twice their own searches.
        """
        if not allowance and not self.credit:
            return False
        cells, credit = self.cells, self.credit
        count = cells.gather(self.asker, self.group, self.has_obstacles)
        if count == NO_LIMIT or count > max(allowance, credit // CREDIT_SHARE):
            return False
        for first in cells.firsts.items[: cells.firsts.size]:
            y: Id = first
            while y and self.found.size < self.limit:
                self.steps += 1
                self.consider(y)
                y = cells.tenants[y].next
        self.credit = credit - count if count > allowance else credit
        return True

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def are_close(self, x: Id, y: Id) -> cython.bint:
        return (not self.table.span or self.table.are_close_in_time(x, y)) and self.are_near(x, y)

    @cython.cfunc
    @cython.final
    @cython.exceptval(check=False)
    def conflict(self, x: Id, y: Id) -> cython.bint:
        """Return whether x conflicts with y, which is a slot of the kind that this index holds."""
        a, b = self.table.tags[x], self.table.tags[y]
        if self.allows_all:
            return False
        if a.team and a.team == b.team:
            return True
        return (a.group == b.group or (self.has_obstacles and not b.group)) and self.are_close(x, y)

    @cython.cfunc
    def pair_with_found(self, x: Id, pairs: IdsPtr) -> cython.void:
        for y in self.found.items[: self.found.size]:
            push(pairs, x)
            push(pairs, y)

    # Arrays of slots, as int32

    @cython.cfunc
    def begin(self, slots: object) -> Ids:
        ids = ids_in(slots)
        self.make_room()
        self.expect(ids.items, ids.size)
        return ids

    def insert(self, slots: object) -> None:
        self.hold_all(self.begin(slots))

    def admit(self, slots: object, limit: i64 = NO_LIMIT, room: i64 = -1, progress: object = None) -> tuple:
        """Insert, in turn, each slot that has fewer conflicts than the limit.

        It stops once there are more than `room` conflicts in all, unless that is negative. Returns which
        slots were inserted, and their conflicts as pairs.
        """
        ids, mask = self.begin(slots), np.zeros(len(slots), bool)
        admitted = cython.cast(BytePtr, data_of(mask, ids.size))
        scratch: Owner = Owner()
        pairs = scratch.new_list()
        for i in range(ids.size):
            pulse(progress, i, ids.size)
            self.table.fetch(ids.items[min(i + LOOK_AHEAD, ids.size - 1)])
            if 0 <= room < pairs.size // 2:
                break
            if self.find(ids.items[i], limit, cython.NULL) < limit:
                self.pair_with_found(ids.items[i], pairs)
                self.hold(ids.items[i])
                admitted[i] = True
        return mask, as_array(pairs).reshape(-1, 2)

    def conflicts(self, slots: object, limit: i64 = NO_LIMIT, progress: object = None) -> object:
        """Return pairs of one of these slots and a held one that it conflicts with, up to `limit` each."""
        ids = self.begin(slots)
        scratch: Owner = Owner()
        pairs = scratch.new_list()
        for i in range(ids.size):
            pulse(progress, i, ids.size)
            count = self.find(ids.items[i], limit, cython.NULL)
            self.found.size = min(count, limit)
            self.pair_with_found(ids.items[i], pairs)
        return as_array(pairs).reshape(-1, 2)

    def drain(self, slots: object) -> object:
        """For each of these slots in turn, let go of the held ones that it conflicts with. Return those."""
        ids = self.begin(slots)
        scratch: Owner = Owner()
        gone = scratch.new_list()
        for i in range(ids.size):
            pulse(None, i, ids.size)
            count = self.find(ids.items[i], NO_LIMIT, cython.NULL)
            for y in self.found.items[:count]:
                push(gone, y)
                self.let_go(y)
        return as_array(gone)

    def nearness_of(self, pairs: object) -> object:
        """Return the distance or the similarity of each pair of slots, whether they are held or not."""
        ends, values = np.ascontiguousarray(pairs, np.int32).ravel(), np.empty(len(pairs))
        end, value = ids_in(ends).items, cython.cast(Doubles, data_of(values, 4 * len(ends)))
        for i in range(len(values)):
            pulse(None, i, len(values))
            value[i] = self.nearness(end[2 * i], end[2 * i + 1])
        return values

    def nearest(self, slots: object) -> tuple:
        """Return for each slot the nearest held one that it conflicts with, or 0, and how near, or NaN."""
        return self.nearest_among(slots, cython.NULL)

    @cython.cfunc
    def nearest_among(self, slots: object, only: Bits) -> tuple:
        """Do as `nearest`, among the slots in `only` unless it is NULL. Of equals, the lowest slot wins."""
        ids, others, values = self.begin(slots), np.zeros(len(slots), np.int32), np.full(len(slots), np.nan)
        other, value = ids_in(others).items, cython.cast(Doubles, data_of(values, 8 * ids.size))
        sign: cython.double = -1 if self.is_distance else 1
        for i in range(ids.size):
            pulse(None, i, ids.size)
            count = self.find(ids.items[i], NO_LIMIT, only)
            for y in self.found.items[:count]:
                nearness = self.nearness(ids.items[i], y)
                if (
                    not other[i]
                    or sign * nearness > sign * value[i]
                    or (nearness == value[i] and y < other[i])
                ):
                    other[i], value[i] = y, nearness
        return others, values
