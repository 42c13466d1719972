"""The compiled steps of farthest-first traversal, which _items/farthest.py describes.

A *gap* rises with the distance of two rows. It is the square of the distance of points, the number of bits in
which hashes differ, and the negative of a similarity. A row's own gap is that to its nearest *centre*.
"""

import cython
import numpy as np
from cython.cimports.dynmis._native.joins.nearness import HASH, POINT, bits_between, nearness_of, shared_bits
from cython.cimports.dynmis._native.structs import Bits, BytePtr, Doubles, IdPtr, i64, larger, smaller
from cython.cimports.libc.math import INFINITY

if not cython.compiled:
    from ..support.buffers import data_of, ids_in

LEAF_ROWS = cython.declare(i64, 48)  # the fewest in a leaf; testing a box costs as much as a few rows
ROWS_AT_ONCE = cython.declare(i64, 1_000_000)  # that `pick` visits before it lets Python hear Ctrl-C


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def gap_between(kind: cython.int, a: BytePtr, b: BytePtr, size: i64) -> cython.double:
    """Return the gap of two rows. Beside the kinds of nearness.h, "r" is points with rests."""
    x, y = cython.cast(Doubles, a), cython.cast(Doubles, b)
    gap: cython.double = 0
    if kind == POINT:
        for k in range(size >> 3):
            gap += (x[k] - y[k]) * (x[k] - y[k])
    elif kind == ord("r"):
        for k in range(size >> 4):
            side: cython.double = (x[k] - y[k]) + (x[k + (size >> 4)] - y[k + (size >> 4)])
            gap += side * side
    elif kind == HASH:
        gap = bits_between(cython.cast(Bits, a), cython.cast(Bits, b), size >> 3)
    else:
        gap = -nearness_of(kind, a, b, size)
    return gap


def catch_up(
    kind: str, rows: object, gaps: object, seen: object, centres: object, cutoff: cython.double, due: object
) -> int:
    """Compare each due row with the centres that it has not seen, until its gap is below the cutoff.

    It updates `gaps` and `seen`, and returns the number of comparisons.
    """
    code: cython.int = ord(kind)
    size: i64 = rows.shape[1] * rows.itemsize
    count: i64 = len(centres)
    data = cython.cast(BytePtr, data_of(rows, rows.nbytes))
    targets = cython.cast(BytePtr, data_of(centres, count * size))
    gap_of, seen_by, ids = cython.cast(Doubles, data_of(gaps, 8 * len(rows))), ids_in(seen).items, ids_in(due)
    is_fingerprint: cython.bint = kind == "t"
    compared: i64 = 0
    bits = np.empty(count, np.int32)
    bits_of_centre = ids_in(bits).items
    with cython.nogil:
        for i in range(count if is_fingerprint else 0):
            bits_of_centre[i] = shared_bits(targets + i * size, targets + i * size, size)
        for x in ids.items[: ids.size]:
            row, gap, centre = data + x * size, gap_of[x], seen_by[x]
            own_bits = shared_bits(row, row, size) if is_fingerprint else 0
            while centre < count and gap >= cutoff:
                if is_fingerprint:  # the bits that either has follow from those that both have
                    both = shared_bits(row, targets + centre * size, size)
                    either: cython.double = max(own_bits + bits_of_centre[centre] - both, 1)
                    if both + 0.001 > -gap * either:  # this spares most divisions, with room for rounding
                        gap = smaller(gap, -(both / either))
                else:
                    gap = smaller(gap, gap_between(code, row, targets + centre * size, size))
                centre += 1
            compared += centre - seen_by[x]
            gap_of[x], seen_by[x] = gap, centre
    return compared


@cython.final
@cython.cclass
class Tournament:
    """A binary tree over rows, in which each node knows the row with the widest gap below it.

    Of equal gaps, the lower rank wins. Gaps below the cutoff are not kept up to date. With `axes`, each node
    has the bounding box of its points, so that a new centre visits only the nodes that it can change.
    """

    arrays: tuple  # keeps alive what the pointers point into
    kind: cython.int
    rows: BytePtr
    count: i64
    size: i64  # of a row, in bytes
    axes: i64
    cutoff: cython.double
    gaps: Doubles
    ranks: IdPtr
    owners: IdPtr  # by row, the number of its nearest centre
    depth: i64
    leaves: i64  # 2 to the depth; the root is node 1, and the leaves are the nodes from this number on
    winners: IdPtr
    boxes: Doubles  # by node, the negative of the low corner, and then the high corner
    visited = cython.declare(i64, visibility="readonly")  # rows, in all

    def __cinit__(
        self, kind: str, axes: i64, rows: object, gaps: object, ranks: object, cutoff: cython.double
    ) -> None:
        self.kind, self.axes, self.cutoff = ord(kind), axes, cutoff
        self.count, self.size = len(rows), rows.shape[1] * rows.itemsize
        self.depth = (len(rows) // (2 * LEAF_ROWS)).bit_length()
        self.leaves = 1 << self.depth
        owners, winners = np.zeros(self.count, np.int32), np.zeros(2 * self.leaves, np.int32)
        boxes = np.full((2 * self.leaves, 2 * axes), -np.inf)
        self.arrays = owners, winners, boxes, rows, gaps, ranks
        self.rows = cython.cast(BytePtr, data_of(rows, rows.nbytes))
        self.gaps = cython.cast(Doubles, data_of(gaps, 8 * self.count))
        self.ranks = ids_in(ranks).items
        self.owners, self.winners = ids_in(owners).items, ids_in(winners).items
        self.boxes = cython.cast(Doubles, data_of(boxes, boxes.nbytes))
        for node in range(2 * self.leaves - 1, 0, -1):
            self.enclose(node)
            self.elect(node)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def first_row(self, leaf: i64) -> i64:
        return (leaf - self.leaves) * self.count >> self.depth

    @cython.cfunc
    def enclose(self, node: i64) -> cython.void:
        axes, points = self.axes, cython.cast(Doubles, self.rows)
        box, children = self.boxes + 2 * axes * node, self.boxes + 4 * axes * node
        if node < self.leaves:
            for k in range(2 * axes):
                box[k] = larger(children[k], children[2 * axes + k])
            return
        for k in range(axes):
            for x in range(self.first_row(node), self.first_row(node + 1)):
                box[k] = larger(box[k], -points[x * axes + k])
                box[axes + k] = larger(box[axes + k], points[x * axes + k])

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def better_of(self, x: i64, y: i64) -> i64:
        if self.gaps[x] == self.gaps[y]:
            return x if self.ranks[x] < self.ranks[y] else y
        return x if self.gaps[x] > self.gaps[y] else y

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def elect(self, node: i64) -> cython.void:
        if node < self.leaves:
            self.winners[node] = self.better_of(self.winners[2 * node], self.winners[2 * node + 1])
            return
        first, end, gaps = self.first_row(node), self.first_row(node + 1), self.gaps
        winner, widest = first, gaps[first]
        for x in range(first, end):  # without branches, which the processor could not foresee
            widest = larger(widest, gaps[x])
        for x in range(first, end):
            if gaps[x] == widest:
                winner = self.better_of(winner, x)
        self.winners[node] = winner

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def narrow_leaf(
        self, leaf: i64, kind: cython.int, size: i64, centre: BytePtr, number: i64
    ) -> cython.void:
        rows, gaps, owners, cutoff = self.rows, self.gaps, self.owners, self.cutoff
        first, end = self.first_row(leaf), self.first_row(leaf + 1)
        self.visited += end - first
        for x in range(first, end):
            if size <= 24 or gaps[x] >= cutoff:  # short rows go faster without the test, as vectors
                gap = gap_between(kind, rows + x * size, centre, size)
                if number:
                    owners[x] = number if gap < gaps[x] else owners[x]
                gaps[x] = smaller(gap, gaps[x])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def narrow(self, node: i64, centre: BytePtr, number: i64) -> cython.void:
        """Narrow the gaps below a node to those from a new centre."""
        box, point = self.boxes + 2 * self.axes * node, cython.cast(Doubles, centre)
        to_box: cython.double = 0
        for k in range(self.axes):
            side = point[k] - smaller(larger(point[k], -box[k]), box[self.axes + k])
            to_box += side * side
        widest = self.gaps[self.winners[node]]
        if widest < self.cutoff or (self.axes and to_box >= widest):
            return
        if node < self.leaves:
            self.narrow(2 * node, centre, number)
            self.narrow(2 * node + 1, centre, number)
        elif self.axes == 2:  # the compiler makes a loop of its own for each constant size
            self.narrow_leaf(node, POINT, 16, centre, number)
        elif self.axes == 3:
            self.narrow_leaf(node, POINT, 24, centre, number)
        else:
            self.narrow_leaf(node, self.kind, self.size, centre, number)
        if self.gaps[self.winners[node]] < widest:
            self.elect(node)

    def add(self, centres: object) -> object:
        """Narrow the gaps to these centres. Return the position of each row's nearest among them."""
        count: i64 = len(centres)
        data = cython.cast(BytePtr, data_of(centres, count * self.size))
        with cython.nogil:
            for i in range(count):
                self.narrow(1, data + i * self.size, i)
        return self.arrays[0]

    def pick(self, most: i64) -> list:
        """Make the winner a centre, up to so many times. Return the rank and the gap of each."""
        picks, pause = [], self.visited + ROWS_AT_ONCE
        while len(picks) < most and self.visited < pause and self.gaps[self.winners[1]] >= self.cutoff:
            x: i64 = self.winners[1]
            picks.append((self.ranks[x], self.gaps[x]))
            self.gaps[x] = -INFINITY
            node = self.leaves + ((x + 1) * self.leaves - 1) // self.count
            while node:
                self.elect(node)
                node >>= 1
            self.narrow(1, self.rows + x * self.size, 0)
        return picks
