"""What decides an item's conflicts, by slot: its row, its group and team, its time and its radius."""

import cython
import numpy as np
from cython.cimports.cpython.buffer import PyBUF_READ
from cython.cimports.cpython.bytes import PyBytes_AS_STRING, PyBytes_GET_SIZE
from cython.cimports.cpython.memoryview import PyMemoryView_FromMemory
from cython.cimports.dynmis._native.structs import (
    BytePtr,
    Doubles,
    Extent,
    Id,
    IdPtr,
    Ids,
    Tag,
    i64,
    prefetch,
    u64,
)
from cython.cimports.libc.math import fabs
from cython.cimports.libc.string import memcmp, memcpy, memset

if not cython.compiled:
    from ..support.buffers import data_of, ids_in
    from ..support.hashmap import pair_key
    from ..support.heap import bits_of
    from ..support.owner import Owner
    from ..support.scramble import scramble

DOUBLE = np.dtype(np.float64)
RAGGED = cython.declare(i64, -1)  # the stride of rows that differ in length
LOOK_AHEAD = cython.declare(i64, 8)  # items by which a prefetch leads, enough to hide a cache miss


@cython.cfunc
def data_or_null(array: object, size: i64) -> cython.p_void:
    return cython.NULL if array is None else data_of(array, size)


@cython.cfunc
def view_of(data: cython.p_void, size: i64) -> object:
    return PyMemoryView_FromMemory(cython.cast(cython.p_char, data), size, PyBUF_READ)


@cython.cfunc
def gathered(data: cython.p_void, stride: i64, size: i64, slots: Ids) -> object:
    """Return an array of bytes with a row for each slot: the first `size` bytes of its record."""
    array = np.empty((slots.size, size), np.uint8)
    source, target = cython.cast(BytePtr, data), cython.cast(BytePtr, data_of(array, slots.size * size))
    for i in range(slots.size):
        memcpy(target + i * size, source + slots.items[i] * stride, size)
    return array


@cython.final
@cython.cclass
class Given:
    """Pointers into a `Batch` (see _items/batch.py). A column that is not given is NULL."""

    batch: object
    count: i64
    rows: BytePtr
    blobs: list  # in place of `rows`, if they differ in length
    times: Doubles  # two for each, as in Extent
    radii: Doubles
    groups: IdPtr
    teams: IdPtr
    weights: Doubles
    scores: Doubles
    score_rests: Doubles

    def __cinit__(self, batch: object, stride: i64) -> None:
        rows, times, radii, groups, teams, weights, scores, score_rests = batch
        self.batch, self.count = batch, len(rows)
        count = self.count
        if stride == RAGGED:
            self.blobs = rows
        else:
            self.rows = cython.cast(BytePtr, data_of(rows, count * stride))
        self.times = cython.cast(Doubles, data_or_null(times, 16 * count))
        self.radii = cython.cast(Doubles, data_or_null(radii, 8 * count))
        self.groups = cython.cast(IdPtr, data_or_null(groups, 4 * count))
        self.teams = cython.cast(IdPtr, data_or_null(teams, 4 * count))
        self.weights = cython.cast(Doubles, data_or_null(weights, 8 * count))
        self.scores = cython.cast(Doubles, data_or_null(scores, 8 * count))
        self.score_rests = cython.cast(Doubles, data_or_null(score_rests, 8 * count))


@cython.final
@cython.cclass
class Table(Owner):
    """Slots count from 1. A row is bytes, which only an index knows how to read."""

    stride = cython.declare(i64, visibility="readonly")  # the bytes of a row, or RAGGED
    form = cython.declare(object, visibility="public")  # the `Form` of the rows, or None before the first
    capacity: i64
    data: BytePtr  # the rows, from slot 1 on
    lender: object  # the array that `data` points into, if the rows are not our own
    blobs: list  # in place of `data`, a bytes object for each slot
    tags: cython.pointer[Tag]
    extents: cython.pointer[Extent]
    span: cython.double  # items conflict only if their times differ by less; 0 if they have no times
    span_rest: cython.double
    has_extents: cython.bint

    def __cinit__(self, stride: i64, span: cython.double, span_rest: cython.double) -> None:
        self.stride, self.span, self.span_rest, self.blobs = stride, span, span_rest, []

    def borrow(self, batch: object) -> None:
        """Fill an empty table from slot 1 on, without copying the rows. It must not be changed afterwards."""
        given: Given = Given(batch, self.stride)
        self.data, self.lender = given.rows, batch
        self.reserve(given.count + 1)
        if self.stride == RAGGED:
            self.blobs[1:] = given.blobs
        for i in range(given.count):
            self.write_tags(i + 1, given, i)

    def rows(self, slots: object) -> object:
        """Return a copy of these rows: an array of bytes with a row for each, or a list of bytes objects."""
        ids = ids_in(slots)
        if self.stride == RAGGED:
            return [self.blobs[x] for x in ids.items[: ids.size]]
        return gathered(self.row(0), self.stride, self.stride, ids)

    def views(self) -> tuple:
        """Return the rows, the tags, the extents and the span. The views hold until the table grows."""
        return (
            view_of(self.data, (self.capacity - 1) * self.stride),
            view_of(self.tags, self.capacity * cython.sizeof(Tag)),
            view_of(self.extents, self.capacity * cython.sizeof(Extent)),
            self.span,
        )

    def tags_of(self, slots: object) -> object:
        """Return the group and the team of each of these slots."""
        return gathered(self.tags, cython.sizeof(Tag), cython.sizeof(Tag), ids_in(slots)).view(np.int32)

    def extents_of(self, slots: object) -> object:
        """Return the two parts of the time, and the radius, of each of these slots."""
        if not self.has_extents:
            return np.zeros((len(slots), 3))
        return gathered(self.extents, cython.sizeof(Extent), cython.sizeof(Extent), ids_in(slots)).view(float)

    def replace_rows(self, slots: object, rows: object) -> None:
        """Take the same rows in a wider form. These must be all the slots in use."""
        ids = ids_in(slots)
        stride: i64 = rows.shape[1] * rows.itemsize
        source = cython.cast(BytePtr, data_of(rows, ids.size * stride))
        self.fit(cython.address(self.data), self.capacity * stride)
        self.stride = stride
        for i in range(ids.size):
            memcpy(self.row(ids.items[i]), source + i * stride, stride)

    @cython.cfunc
    def reserve(self, capacity: i64) -> cython.void:
        if capacity <= self.capacity:
            return
        if self.stride == RAGGED:
            self.blobs += [b""] * (capacity - len(self.blobs))
        elif self.lender is None:
            self.fit(cython.address(self.data), capacity * self.stride)
        self.fit(cython.address(self.tags), capacity * cython.sizeof(Tag))
        self.fit(cython.address(self.extents), capacity * cython.sizeof(Extent))
        self.capacity = capacity

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def row(self, x: Id) -> BytePtr:
        if self.stride == RAGGED:
            return cython.cast(BytePtr, PyBytes_AS_STRING(self.blobs[x]))
        return self.data + (x - 1) * self.stride

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def fetch(self, x: Id) -> cython.void:
        prefetch(self.row(x))
        prefetch(self.row(x) + 31)
        prefetch(self.tags + x)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def size(self, x: Id) -> i64:
        return PyBytes_GET_SIZE(self.blobs[x]) if self.stride == RAGGED else self.stride

    @cython.cfunc
    @cython.exceptval(-1)
    def differs(self, x: Id, given: Given, i: i64) -> cython.bint:
        """Return whether `write` would change anything."""
        tag, extent = self.tags + x, self.extents + x
        if (given.groups and given.groups[i] != tag.group) or (given.teams and given.teams[i] != tag.team):
            return True
        if given.times and (given.times[2 * i] != extent.time or given.times[2 * i + 1] != extent.time_rest):
            return True
        if given.radii and given.radii[i] != extent.radius:
            return True
        if self.stride == RAGGED:
            return self.blobs[x] != given.blobs[i]
        return memcmp(self.row(x), given.rows + i * self.stride, self.stride) != 0

    @cython.cfunc
    @cython.exceptval(-1)
    def write(self, x: Id, given: Given, i: i64) -> cython.int:
        """Copy row i to slot x. A column that is not given stays as it is."""
        if self.stride == RAGGED:
            self.blobs[x] = given.blobs[i]
        else:
            memcpy(self.row(x), given.rows + i * self.stride, self.stride)
        self.write_tags(x, given, i)
        return 0

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def write_tags(self, x: Id, given: Given, i: i64) -> cython.void:
        if given.groups:
            self.tags[x].group = given.groups[i]
        if given.teams:
            self.tags[x].team = given.teams[i]
        if given.times:
            self.extents[x].time, self.extents[x].time_rest = given.times[2 * i], given.times[2 * i + 1]
            self.has_extents = True
        if given.radii:
            self.extents[x].radius, self.has_extents = given.radii[i], True

    @cython.cfunc
    @cython.exceptval(check=False)
    def erase(self, x: Id) -> cython.void:
        self.tags[x].group = self.tags[x].team = 0
        if self.has_extents:
            memset(self.extents + x, 0, cython.sizeof(Extent))
        if self.stride == RAGGED:
            self.blobs[x] = b""

    @cython.cfunc
    @cython.exceptval(check=False)
    def digest(self, x: Id) -> u64:
        """Return a hash that is the same for copies, and never 0."""
        row, size = self.row(x), self.size(x)
        digest: u64 = scramble(pair_key(self.tags[x].group, self.tags[x].team))
        if self.has_extents:
            extent = self.extents + x
            digest ^= scramble(scramble(bits_of(extent.time)) + bits_of(extent.radius))
            digest += bits_of(extent.time_rest)
        word: u64 = 0
        for start in range(0, size & ~7, 8):
            memcpy(cython.address(word), row + start, 8)
            digest = (digest ^ digest >> 29 ^ word) * cython.cast(u64, 0x9E3779B97F4A7C15)
        for i in range(size & ~7, size):
            digest = digest * 257 + row[i]
        return scramble(digest) | 1

    @cython.cfunc
    @cython.exceptval(check=False)
    def are_copies(self, x: Id, y: Id) -> cython.bint:
        if memcmp(self.tags + x, self.tags + y, cython.sizeof(Tag)) or self.size(x) != self.size(y):
            return False
        if self.has_extents and memcmp(self.extents + x, self.extents + y, cython.sizeof(Extent)):
            return False
        return not memcmp(self.row(x), self.row(y), self.size(x))

    @cython.cfunc
    @cython.exceptval(check=False)
    def time_between(self, x: Id, y: Id) -> cython.double:
        a, b = self.extents + x, self.extents + y
        return fabs((a.time - b.time) + (a.time_rest - b.time_rest))

    @cython.cfunc
    @cython.exceptval(check=False)
    def are_close_in_time(self, x: Id, y: Id) -> cython.bint:
        """Compare the time between two slots with the span: exactly for whole numbers, or else as floats."""
        late, early = self.extents + x, self.extents + y
        if (late.time - early.time) + (late.time_rest - early.time_rest) < 0:
            late, early = early, late
        gap = late.time - early.time
        rest = late.time_rest - early.time_rest - self.span_rest
        if gap >= 2.0**53:  # add what the subtraction lost, by Knuth's two-sum
            taken = late.time - gap
            rest += (late.time - (gap + taken)) + (taken - early.time)
        return (gap - self.span) + rest < 0


def are_plain_doubles(array: object, width: i64) -> bool:
    """Return whether it is a contiguous float64 array of this width, with no number beyond 2⁵³."""
    if type(array) is not np.ndarray or array.dtype is not DOUBLE or array.ndim != 2:
        return False
    if array.shape[1] != width or not array.flags.carray:
        return False
    count: i64 = width * len(array)
    numbers = cython.cast(Doubles, data_of(array, 8 * count))
    small: i64 = 0
    for i in range(count):
        small += fabs(numbers[i]) < 2.0**53
    return small == count
