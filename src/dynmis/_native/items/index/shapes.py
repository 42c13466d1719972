"""When two points, balls or boxes conflict, and the box by which a tree knows each."""

import cython
from cython.cimports.dynmis._native.structs import BytePtr, Doubles, Id, i64
from cython.cimports.libc.math import INFINITY, atan2, fabs, sqrt

if not cython.compiled:
    from ..table import Table
    from .base import Index

SLACK = cython.declare(cython.double, 1e-15)  # several times the rounding of a double, as a share of it
SAFETY = cython.declare(cython.double, 1e-9)  # the share by which a bound is loosened for rounding


@cython.cclass
class Shapes(Index):
    """A row is doubles: a point, or the low and then the high corner of a box.

    If `has_rests`, as many doubles follow, with what rounding took from each of those. Points conflict if
    the square of their distance is below `reach`, or, with radii, if they are closer than `gap` plus both.
    Boxes conflict if they overlap, and if `share` is not negative, by more than that share of their union
    or, with `of_smaller`, of the smaller box.
    """

    axes: i64
    upper: i64  # where a row's high corner starts: 0 for a point
    rests: i64  # where its rests start, or 0
    gap: cython.double
    reach: cython.double
    has_radii: cython.bint
    sphere: cython.double  # if not 0, points are on the unit sphere, which stands for one of this radius
    share: cython.double
    of_smaller: cython.bint
    is_iou: cython.bint  # with a share above 0, for which 1 less the overlap obeys the triangle inequality

    def __init__(
        self,
        table: Table,
        axes: i64,
        *,
        boxes: cython.bint = False,
        has_rests: cython.bint = False,
        has_radii: cython.bint = False,
        gap: cython.double = 0,
        reach: cython.double = 0,
        sphere: cython.double = 0,
        share: cython.double = -1,
        of_smaller: cython.bint = False,
    ) -> None:
        self.table, self.axes, self.upper = table, axes, axes * boxes
        self.rests = (axes + self.upper) * has_rests
        self.gap, self.reach, self.has_radii, self.sphere, self.share = gap, reach, has_radii, sphere, share
        self.of_smaller, self.is_iou = of_smaller, share > 0 and not of_smaller
        self.is_distance = not boxes

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def numbers(self, x: Id) -> Doubles:
        return cython.cast(Doubles, self.table.data + (x - 1) * self.table.stride)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def minus(self, a: Doubles, b: Doubles) -> cython.double:
        """Return the first number less the second, with their rests."""
        return (a[0] - b[0]) + (a[self.rests] - b[self.rests]) if self.rests else a[0] - b[0]

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def square_between(self, a: Doubles, b: Doubles) -> cython.double:
        square: cython.double = 0
        for k in range(self.axes):
            square += self.minus(a + k, b + k) * self.minus(a + k, b + k)
        return square

    @cython.cfunc
    @cython.final
    @cython.exceptval(check=False)
    def distance(self, a: Doubles, b: Doubles) -> cython.double:
        chord = sqrt(self.square_between(a, b))
        if not self.sphere:
            return chord
        to_antipode = sqrt((a[0] + b[0]) ** 2 + (a[1] + b[1]) ** 2 + (a[2] + b[2]) ** 2)
        return 2 * self.sphere * atan2(chord, to_antipode)

    @cython.cfunc
    @cython.final
    @cython.exceptval(check=False)
    def overlap(self, a: Doubles, b: Doubles) -> cython.double:
        """Return the intersection of two boxes, as a share of their union or of the smaller one."""
        shared: cython.double = 1
        first: cython.double = 1
        second: cython.double = 1
        for k in range(self.axes):
            high = self.upper + k
            start = a + k if self.minus(a + k, b + k) > 0 else b + k
            end = a + high if self.minus(a + high, b + high) < 0 else b + high
            shared *= max(self.minus(end, start), 0)
            first *= self.minus(a + high, a + k)
            second *= self.minus(b + high, b + k)
        whole = min(first, second) if self.of_smaller else first + second - shared
        return shared / whole if shared else 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def are_near(self, x: Id, y: Id) -> cython.bint:
        if not self.axes:
            return True
        a, b = self.numbers(x), self.numbers(y)
        if self.upper and self.share >= 0:
            return self.overlap(a, b) > self.share
        if self.upper:
            for k in range(self.axes):
                if self.minus(a + self.upper + k, b + k) <= 0 or self.minus(b + self.upper + k, a + k) <= 0:
                    return False
            return True
        radii = self.table.extents[x].radius + self.table.extents[y].radius if self.has_radii else 0
        return self.distance(a, b) < self.gap + radii if radii else self.square_between(a, b) < self.reach

    @cython.cfunc
    @cython.exceptval(check=False)
    def nearness(self, x: Id, y: Id) -> cython.double:
        if not self.axes:
            return self.table.time_between(x, y)
        a, b = self.numbers(x), self.numbers(y)
        return self.overlap(a, b) if self.upper else self.distance(a, b)

    @cython.cfunc
    def apart(self, x: Id, y: Id) -> cython.double:
        """Boxes are as far apart as the two corresponding sides that differ the most."""
        a, b = self.numbers(x), self.numbers(y)
        if self.is_iou:
            return 1 - self.overlap(a, b)
        if not self.upper:
            radii = fabs(self.table.extents[x].radius - self.table.extents[y].radius) if self.has_radii else 0
            return self.distance(a, b) + radii
        widest: cython.double = 0
        for k in range(2 * self.axes):
            widest = max(widest, fabs(self.minus(a + k, b + k)))
        return widest

    @cython.cfunc
    def leeway(self, x: Id, y: Id) -> cython.double:
        a, b = self.numbers(x), self.numbers(y)
        if not self.axes:
            return INFINITY
        if self.share > 0:
            return self.overlap(a, b) - self.share - SAFETY if self.is_iou else 0
        if not self.upper:
            radii = self.table.extents[x].radius + self.table.extents[y].radius if self.has_radii else 0
            return (self.gap + radii) * (1 - SAFETY) - self.distance(a, b)
        least: cython.double = 0 if self.is_void(y) else INFINITY
        for k in range(self.axes):
            high = self.upper + k
            least = min(least, self.minus(a + high, b + k), self.minus(b + high, a + k))
            if self.share == 0:  # the other row must not be empty
                least = min(least, self.minus(a + high, a + k) / 2)
        return least * (1 - SAFETY)

    @cython.cfunc
    @cython.exceptval(check=False)
    def pace(self, x: Id, row: BytePtr) -> cython.int:
        """Return 255 for a step as long as the item is wide. A square root tells shorter steps apart."""
        old = self.numbers(x)
        width = old[self.upper] - old[0] if self.upper else sqrt(self.reach) + 2 * self.radius(x)
        step = sqrt(self.square_between(old, cython.cast(Doubles, row)))
        return cython.cast(cython.int, 255 * sqrt(step / width)) if step < width else 255

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def is_void(self, x: Id) -> cython.bint:
        """Return whether x is an empty box where a conflict needs a share, so that its row has none."""
        row = self.numbers(x)
        for k in range(self.axes if self.share >= 0 else 0):
            if self.minus(row + self.upper + k, row + k) <= 0:
                return True
        return False

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def radius(self, x: Id) -> cython.double:
        """Return the radius in the unit of the rows. On a sphere it is an arc, which exceeds its chord."""
        return self.table.extents[x].radius / (self.sphere or 1) if self.has_radii else 0

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def side(self, x: Id, k: i64, is_high: cython.bint) -> cython.double:
        """Return an end of the box round x. The axis after the last is time."""
        if k == self.axes:
            return self.table.extents[x].time
        value = self.numbers(x)[self.upper + k if is_high else k]
        if not (self.radius(x) or self.rests):
            return value
        margin = self.radius(x) + SLACK * (self.radius(x) + fabs(value))
        return value + margin if is_high else value - margin

    @cython.cfunc
    @cython.final
    @cython.exceptval(check=False)
    def frame(self, x: Id, low: Doubles, high: Doubles) -> cython.double:
        """Write the corners of a box, and return the square of a distance within which all rivals of x come.

        With a `share`, a rival reaches so far into x from each side that the corners may pass each other.
        """
        row = self.numbers(x)
        for k in range(self.axes):
            low[k], high[k] = row[k], row[self.upper + k]
            if self.rests or self.is_iou:
                inset = self.share * self.is_iou * (1 - SAFETY) * (high[k] - low[k])
                inset -= SLACK * (fabs(low[k]) + fabs(high[k]))
                low[k], high[k] = low[k] + inset, high[k] - inset
        if self.table.span:
            time = self.table.extents[x].time
            span = self.table.span + SLACK * (self.table.span + fabs(time))
            low[self.axes], high[self.axes] = time - span, time + span
        if not (self.has_radii or self.rests):
            return self.reach
        return max((self.gap / (self.sphere or 1) + self.radius(x)) ** 2, self.reach) * (1 + SAFETY)
