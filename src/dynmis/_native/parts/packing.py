"""Packs whole groups into parts, so that each part gets its share of the rows, and then of each class."""

import cython
import numpy as np
from cython.cimports.dynmis._native.structs import Doubles, Id, IdPtr, i64, u64
from cython.cimports.libc.math import fabs

if not cython.compiled:
    from ..support.buffers import data_of
    from ..support.scramble import scramble
    from .dice import draw, draw_share

MOST_AT_ONCE = cython.declare(i64, 4)  # groups that one exchange moves, so that unequal ones can be traded
LEAST_EXCHANGES = cython.declare(i64, 50_000)  # enough to try every packing of a dozen groups
EXCHANGES = cython.declare(i64, 10)  # further ones, for each group
EMPTY = cython.declare(cython.double, 1e15)  # the cost of a part without rows, above any other


@cython.final
@cython.cclass
class Packing:
    """Group g has `counts[i]` rows of the class `classes[i]`, for each i from `starts[g]` to the next start.

    `wanted` and `room` have a row for each part, and a column for each class after a first one for all rows.
    They say how many rows the part should have, and how many it still lacks.
    """

    starts: cython.pointer[i64]
    classes: IdPtr
    counts: cython.pointer[i64]
    wanted: Doubles
    room: Doubles
    parts: i64
    width: i64
    random: u64

    @cython.cfunc
    def size_of(self, group: i64) -> i64:
        size: i64 = 0
        for i in range(self.starts[group], self.starts[group + 1]):
            size += self.counts[i]
        return size

    @cython.cfunc
    def put(self, group: i64, part: i64, sign: i64) -> cython.double:
        """Put a group in or take it out. Return how much further the classes then are from their shares."""
        rise: cython.double = 0
        for i in range(self.starts[group], self.starts[group + 1]):
            cell, count = part * self.width + 1 + self.classes[i], sign * self.counts[i]
            rise += count * (count - 2 * self.room[cell]) / self.wanted[cell]
            self.room[cell] -= count
            self.room[part * self.width] -= count
        return rise

    @cython.cfunc
    def misfit(self) -> cython.double:
        """Return how far the parts are from their sizes. A small part's miss counts for more."""
        cost: cython.double = 0
        for part in range(self.parts):
            room, wanted = self.room[part * self.width], self.wanted[part * self.width]
            cost += EMPTY if wanted - room < 0.5 else room * room / wanted
        return cost

    @cython.cfunc
    def drawn_part(self, group: i64) -> i64:
        """Draw a part in which the group fits, by its room for the group's classes. Or take the roomiest."""
        size, roomiest, chosen = self.size_of(group), cython.cast(i64, 0), cython.cast(i64, -1)
        total: cython.double = 0
        for part in range(self.parts):
            room = self.room + part * self.width
            roomiest = part if room[0] > self.room[roomiest * self.width] else roomiest
            chance = room[0] - size + 0.5
            for i in range(self.starts[group], self.starts[group + 1]):
                chance = min(chance, max(room[1 + self.classes[i]] - self.counts[i] + 0.5, 1e-6))
            total += max(chance, 0)
            if chance > 0 and draw_share(cython.address(self.random)) * total < chance:
                chosen = part
        return roomiest if chosen < 0 else chosen

    @cython.cfunc
    def is_exact(self) -> cython.bint:
        for cell in range(self.parts * self.width):  # noqa: SIM110
            if fabs(self.room[cell]) >= 1:
                return False
        return True

    @cython.cfunc
    def exchange(self, part_of: IdPtr, groups: i64) -> cython.void:
        """Send a few groups to random parts. Undo that if the sizes, or else the classes, are worse."""
        moved = cython.declare(i64[4])
        homes = cython.declare(Id[4])
        before, count = self.misfit(), 1 + draw(cython.address(self.random), MOST_AT_ONCE)
        rise: cython.double = 0
        for i in range(count):
            group = moved[i] = draw(cython.address(self.random), groups)
            homes[i], part_of[group] = part_of[group], draw(cython.address(self.random), self.parts)
            rise += self.put(group, homes[i], -1)
            rise += self.put(group, part_of[group], 1)
        after = self.misfit()
        if after > before * (1 + 1e-9) + 1e-12 or (after >= before * (1 - 1e-9) - 1e-12 and rise > 1e-9):
            for i in range(count - 1, -1, -1):
                self.put(moved[i], part_of[moved[i]], -1)
                self.put(moved[i], homes[i], 1)
                part_of[moved[i]] = homes[i]


def pack(starts: object, classes: object, counts: object, room: object, wanted: object, seed: u64) -> object:
    """Return the part of each group. They come largest first. See `Packing`; `room` is used up."""
    groups: i64 = len(starts) - 1
    p: Packing = Packing()
    p.parts, p.width = room.shape
    p.starts = cython.cast(cython.pointer[i64], data_of(starts, 8 * (groups + 1)))
    p.classes = cython.cast(IdPtr, data_of(classes, 4 * p.starts[groups]))
    p.counts = cython.cast(cython.pointer[i64], data_of(counts, 8 * p.starts[groups]))
    p.room = cython.cast(Doubles, data_of(room, 8 * room.size))
    p.wanted = cython.cast(Doubles, data_of(wanted, 8 * room.size))
    p.random, result = scramble(seed + 1), np.empty(groups, np.int32)
    part_of = cython.cast(IdPtr, data_of(result, 4 * groups))
    for group in range(groups):
        part_of[group] = p.drawn_part(group)
        p.put(group, part_of[group], 1)
    for step in range(LEAST_EXCHANGES + EXCHANGES * groups if groups else 0):
        if step and not step % LEAST_EXCHANGES and p.is_exact():
            break
        p.exchange(part_of, groups)
    return result
