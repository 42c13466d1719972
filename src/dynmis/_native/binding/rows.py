"""The ends of a batch of updates, in the three forms in which they arrive."""

import cython
import numpy as np
from cython.cimports.cpython.buffer import PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cython.cimports.dynmis._native.structs import (
    CHUNK,
    DELETE,
    BytePtr,
    Chunk,
    ChunkPtr,
    Id,
    IdPtr,
    IdsPtr,
    i32,
    i64,
    prefetch,
    u32,
    u64,
)
from cython.cimports.libc.string import memcpy, memset

if not cython.compiled:
    from ..support.buffers import data_of
    from ..support.memory import reserve
    from .core import Core
    from .labels import NO_NUMBER


@cython.final
@cython.cclass
class Column:
    """A one-dimensional array of uint8, int32, int64 or uint64, with any stride."""

    view: cython.Py_buffer

    def __cinit__(self, array: object) -> None:
        PyObject_GetBuffer(array, cython.address(self.view), PyBUF_STRIDES)

    def __dealloc__(self) -> None:
        PyBuffer_Release(cython.address(self.view))

    @cython.cfunc
    def read(self, start: i64, count: i32, into: cython.pointer[i64]) -> cython.void:
        """Read some integers of 4 or 8 bytes."""
        stride = self.view.strides[0]
        data = cython.cast(BytePtr, self.view.buf) + start * stride
        if self.view.itemsize == 8:
            for i in range(count):
                into[i] = cython.cast(cython.pointer[i64], data + i * stride)[0]
        else:
            for i in range(count):
                into[i] = cython.cast(cython.pointer[i32], data + i * stride)[0]

    @cython.cfunc
    def read_successors(self, start: i64, count: i32, limit: i32, into: IdPtr) -> cython.bint:
        """Write each integer plus one. Returns whether all were from 0 to `limit`, and so came out right."""
        stride = self.view.strides[0]
        data = cython.cast(BytePtr, self.view.buf) + start * stride
        signs: u32 = 0
        if self.view.itemsize == stride == 4:  # the compiler vectorizes this loop
            for i in range(count):
                narrow = cython.cast(cython.pointer[u32], data)[i]
                signs |= narrow | cython.cast(u32, limit) - narrow
                into[i] = narrow + 1
            return not signs >> 31
        wide = cython.declare(u64[CHUNK])
        self.read(start, count, cython.cast(cython.pointer[i64], wide))
        for i in range(count):
            signs |= (wide[i] | cython.cast(u64, limit) - wide[i]) >> 32
            into[i] = wide[i] + 1
        return not signs >> 31


@cython.cclass
class Ends:
    """One end of every row. `claim` sees all rows, in order, before `look_up` sees any."""

    length: i64
    numbers: i64[CHUNK]  # one chunk of them

    def __len__(self) -> int:
        return self.length

    @cython.cfunc
    def label(self, row: i64) -> object:
        raise NotImplementedError

    @cython.cfunc
    def list_slots(self, target: Core, create: cython.bint, found: IdsPtr) -> cython.int:
        """Fill `found` with the slot of every label. Without `create`, an unknown one has 0."""
        found.size = 0
        reserve(found, self.length)
        for start in range(0, self.length, cython.cast(i64, CHUNK)):
            count: i32 = min(self.length - start, CHUNK)
            if not self.is_plain(target, start, count, found.items + start):
                for i in range(count):
                    self.claim(target, start, i, create)
                self.look_up(target, start, count, found.items + start)
        found.size = self.length
        return 0

    @cython.cfunc
    def list_known(self, target: Core, found: IdsPtr) -> cython.void:
        self.list_slots(target, False, found)
        for row in range(self.length):
            if not found.items[row]:
                raise KeyError(self.label(row))

    @cython.cfunc
    def is_plain(self, target: Core, start: i64, count: i32, slots: IdPtr) -> cython.bint:
        """Fill in a chunk's slots if that takes no look-up. Otherwise fetch it, and return False."""
        return False

    @cython.cfunc
    def claim(self, target: Core, start: i64, i: i32, create: cython.bint) -> cython.int:
        """Do all that can fail for one row: find its label and, with `create`, give a new one a slot."""
        raise NotImplementedError

    @cython.cfunc
    def look_up(self, target: Core, start: i64, count: i32, slots: IdPtr) -> cython.int:
        """Fill in the slots of the chunk that `is_plain` has fetched."""
        raise NotImplementedError


@cython.final
@cython.cclass
class NumberEnds(Ends):
    """An array of integer labels."""

    column: Column
    is_unsigned: cython.bint  # what reads as negative is 2⁶⁴ more

    def __cinit__(self, array: object) -> None:
        self.column, self.length, self.is_unsigned = Column(array), len(array), array.dtype == np.uint64

    @cython.cfunc
    def label(self, row: i64) -> object:
        self.column.read(row, 1, self.numbers)
        if self.is_unsigned:
            return cython.cast(u64, self.numbers[0])
        return self.numbers[0]

    @cython.cfunc
    def is_plain(self, target: Core, start: i64, count: i32, slots: IdPtr) -> cython.bint:
        if self.column.read_successors(start, count, cython.cast(i32, target.labels.identity) - 1, slots):
            return True
        self.column.read(start, count, self.numbers)
        target.labels.fetch(self.numbers, count, self.is_unsigned)
        return False

    @cython.cfunc
    def claim(self, target: Core, start: i64, i: i32, create: cython.bint) -> cython.int:
        number = self.numbers[i]
        if number < 0 and self.is_unsigned:
            bits: u64 = number
            return target.labels.find_unsigned(bits) or (target.claim(bits) if create else 0)
        return target.claim_number(number) if create else 0

    @cython.cfunc
    def look_up(self, target: Core, start: i64, count: i32, slots: IdPtr) -> cython.int:
        labels = target.labels
        for i in range(count):
            number = self.numbers[i]
            if number < 0 and self.is_unsigned:
                slots[i] = labels.find_unsigned(number)
            else:
                slots[i] = labels.find(number) if number == NO_NUMBER else labels.find_number(number)
        return 0


@cython.final
@cython.cclass
class LabelEnds(Ends):
    """A list of any labels."""

    labels: list
    array: object
    slots: IdPtr

    def __cinit__(self, labels: list) -> None:
        self.labels, self.array = labels, np.zeros(len(labels), np.int32)
        self.slots = cython.cast(IdPtr, data_of(self.array, 4 * len(labels)))
        self.length = len(labels)

    @cython.cfunc
    def label(self, row: i64) -> object:
        return self.labels[row]

    @cython.cfunc
    def claim(self, target: Core, start: i64, i: i32, create: cython.bint) -> cython.int:
        label = self.labels[start + i]
        self.slots[start + i] = target.claim(label) if create else target.labels.find(label)
        return 0

    @cython.cfunc
    def look_up(self, target: Core, start: i64, count: i32, slots: IdPtr) -> cython.int:
        memcpy(slots, self.slots + start, count * cython.sizeof(Id))
        return 0


@cython.final
@cython.cclass
class Codebook:
    """A growing list of distinct strings, for rows to refer to by position. It serves one set."""

    labels: list
    array: object
    slots: IdPtr  # by position; 0 if not known yet
    size: i64
    identity: i32  # each position below this has the slot one above it
    releases: i64  # how many slots the set had given back when `slots` was last right

    def __cinit__(self, labels: list) -> None:
        self.labels, self.array = labels, np.zeros(0, np.int32)

    @cython.cfunc
    def update(self, target: Core) -> cython.void:
        if self.releases != target.labels.releases:
            self.array[:] = self.identity = 0
            self.releases = target.labels.releases
        if len(self.labels) > self.size:
            self.array = np.r_[self.array, np.zeros(len(self.labels), np.int32)]
            self.size = len(self.array)
            self.slots = cython.cast(IdPtr, data_of(self.array, 4 * self.size))
        while self.identity < self.size and self.slots[self.identity] == self.identity + 1:
            self.identity += 1
        if not target.labels.by_object and target.labels.deferring is None:
            target.labels.deferring = self

    @cython.cfunc
    def look_up(self, target: Core, code: i64, create: cython.bint) -> Id:
        """Return the slot for a code. A set whose strings all came from here knows that this one is new."""
        label = self.labels[code]
        if target.labels.deferring is self:
            return target.claim_new(NO_NUMBER, label, True) if create else 0
        return target.claim(label) if create else target.labels.find(label)


@cython.final
@cython.cclass
class CodedEnds(Ends):
    """An array of positions in a codebook."""

    book: Codebook
    column: Column

    def __cinit__(self, book: Codebook, array: object) -> None:
        self.book, self.column, self.length = book, Column(array), len(array)

    @cython.cfunc
    def label(self, row: i64) -> object:
        self.column.read(row, 1, self.numbers)
        return self.book.labels[self.numbers[0]]

    @cython.cfunc
    def is_plain(self, target: Core, start: i64, count: i32, slots: IdPtr) -> cython.bint:
        self.book.update(target)
        if self.column.read_successors(start, count, self.book.identity - 1, slots):
            return True
        self.column.read(start, count, self.numbers)
        for code in self.numbers[:count]:
            if not 0 <= code < self.book.size:
                raise IndexError(f"no label has the code {code}")
            if code >= self.book.identity:
                prefetch(self.book.slots + code)
        return False

    @cython.cfunc
    def claim(self, target: Core, start: i64, i: i32, create: cython.bint) -> cython.int:
        code = self.numbers[i]
        if code >= self.book.identity and not self.book.slots[code]:
            self.book.slots[code] = self.book.look_up(target, code, create)
        return 0

    @cython.cfunc
    def look_up(self, target: Core, start: i64, count: i32, slots: IdPtr) -> cython.int:
        for i in range(count):
            slots[i] = self.book.slots[self.numbers[i]]
        return 0


@cython.final
@cython.cclass
class Rows:
    """A batch of updates, read a chunk at a time so that it needs no memory of its own."""

    u: Ends
    v: Ends
    asked: Column  # DELETE, INSERT or MENTION; None if all rows ask for `ask`
    ask: cython.int
    at_once = cython.declare(cython.bint, visibility="public")  # the search may wait until their end
    times: object  # for a window: float64 times, and their rests or None
    length = cython.declare(i64, visibility="readonly")
    done = cython.declare(i64, visibility="readonly")  # the rows that are applied
    chunk: Chunk

    def __cinit__(self, u: Ends, v: Ends, asks: object, times: object = None) -> None:
        if type(asks) is bool:
            self.ask = asks
        else:
            self.asked = Column(asks)
        if u.length != v.length or (self.asked is not None and len(asks) != u.length):
            raise ValueError(f"u and v must have the same length, not {u.length} and {v.length}")
        self.u, self.v, self.times, self.length = u, v, times, u.length

    @cython.cfunc
    def load_asks(self, start: i64) -> i32:
        count: i32 = min(self.length - start, CHUNK)
        if self.asked is None:
            memset(self.chunk.asks, self.ask, count)
            return count
        stride = self.asked.view.strides[0]
        data = cython.cast(BytePtr, self.asked.view.buf) + start * stride
        if stride == 1:
            memcpy(self.chunk.asks, data, count)
        else:
            for i in range(count):
                self.chunk.asks[i] = data[i * stride]
        return count

    @cython.cfunc
    def claim(self, target: Core, start: i64) -> cython.int:
        count: i32 = min(self.length - start, CHUNK)
        new_us = not self.u.is_plain(target, start, count, self.chunk.us)
        new_vs = not self.v.is_plain(target, start, count, self.chunk.ws)
        for i in range(self.load_asks(start) if new_us or new_vs else 0):
            if new_us:
                self.u.claim(target, start, i, self.chunk.asks[i] != DELETE)
            if new_vs:
                self.v.claim(target, start, i, self.chunk.asks[i] != DELETE)
        return count

    @cython.cfunc
    def translate(self, target: Core, start: i64) -> ChunkPtr:
        chunk = cython.address(self.chunk)
        chunk.first, chunk.count, chunk.done = start, self.load_asks(start), 0
        if not self.u.is_plain(target, start, chunk.count, chunk.us):
            self.u.look_up(target, start, chunk.count, chunk.us)
        if not self.v.is_plain(target, start, chunk.count, chunk.ws):
            self.v.look_up(target, start, chunk.count, chunk.ws)
        return chunk
