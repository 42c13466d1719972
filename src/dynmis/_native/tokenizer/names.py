"""Gives each distinct id a code, counted from 0 in order of appearance."""

from os import urandom

import cython
import numpy as np
from cython.cimports.cpython.unicode import PyUnicode_DecodeUTF8
from cython.cimports.dynmis._native.structs import BytePtr, IdPtr, i32, i64, prefetch, region_free, u32, u64
from cython.cimports.libc.string import memcmp, memcpy

if not cython.compiled:
    from ..support.buffers import data_of
    from ..support.memory import grow_region, out_of_memory
    from ..support.scramble import scramble


Text = cython.struct(start=BytePtr, length=i32, hashed=u32)
Named = cython.struct(hashed=u32, at=u32)  # `at` is its place in the store, or 0 if the entry is empty


@cython.final
@cython.cclass
class Names:
    labels = cython.declare(list, visibility="readonly")  # by code
    entries: cython.pointer[Named]
    mask: u64
    count: i64
    store: cython.pointer[u32]  # for each id its code, its length, and its bytes in whole words
    used: i64
    room: i64
    listed: i64  # how much of the store is in `labels`
    salt: u64  # so that no file can be made to collide

    def __cinit__(self) -> None:
        self.labels, self.salt = [], int.from_bytes(urandom(8))
        self.used = self.listed = 1
        self.rehash(1024)

    def __dealloc__(self) -> None:
        region_free(self.entries)
        region_free(self.store)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def rehash(self, capacity: u64) -> cython.int:
        fresh = cython.cast(cython.pointer[Named], grow_region(cython.NULL, capacity * 8, True))
        for entry in self.entries[: self.mask + 1 if self.entries else 0]:
            if entry.at:
                i: u64 = entry.hashed & (capacity - 1)
                while fresh[i].at:
                    i = (i + 1) & (capacity - 1)
                fresh[i] = entry
        region_free(self.entries)
        self.entries, self.mask = fresh, capacity - 1
        return 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def prepare(self, text: cython.pointer[Text]) -> cython.void:
        """Hash the text, and start fetching its entry."""
        hashed: u64 = self.salt + text.length
        word: u64 = 0
        if text.length < 8:
            for i in range(text.length):
                word = word << 8 | text.start[i]
        else:
            for i in range(0, text.length - 8, 8):
                memcpy(cython.address(word), text.start + i, 8)
                hashed = scramble(hashed ^ word)
            memcpy(cython.address(word), text.start + text.length - 8, 8)
        text.hashed = scramble(hashed ^ word)
        prefetch(self.entries + (text.hashed & self.mask))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def probe(self, hashed: u32, i: u64) -> u64:
        """Return the first entry from i on that is empty or has this hash."""
        i &= self.mask
        while self.entries[i].hashed != hashed and self.entries[i].at:
            i = (i + 1) & self.mask
        return i

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def encode(self, texts: cython.pointer[Text], count: i64, codes: IdPtr) -> cython.int:
        """Find the codes of prepared texts. A few hundred at a time let their cache misses overlap."""
        for text in texts[:count]:
            prefetch(self.store + self.entries[self.probe(text.hashed, text.hashed)].at)
        for k in range(count):
            text = texts[k]
            i = self.probe(text.hashed, text.hashed)
            while self.entries[i].at:
                stored = self.store + self.entries[i].at
                if cython.cast(i32, stored[1]) == text.length and not memcmp(
                    stored + 2, text.start, text.length
                ):
                    codes[k] = stored[0]
                    break
                i = self.probe(text.hashed, i + 1)
            else:
                codes[k] = self.insert(text, i)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def insert(self, text: Text, i: u64) -> i32:
        end: i64 = self.used + 2 + (text.length + 3) // 4
        if end >> 32:
            out_of_memory()
        if end > self.room:
            self.store = cython.cast(cython.pointer[u32], grow_region(self.store, 8 * end, True))
            self.room = 2 * end
        stored = self.store + self.used
        stored[0], stored[1] = self.count, text.length
        memcpy(stored + 2, text.start, text.length)
        self.entries[i] = Named(text.hashed, self.used)
        self.used = end
        self.count += 1
        if cython.cast(u64, 2 * self.count) > self.mask:
            self.rehash(2 * (self.mask + 1))
        return self.count - 1

    @cython.cfunc
    def list_new(self) -> cython.int:
        while self.listed < self.used:
            stored = self.store + self.listed
            start = cython.cast(cython.p_char, stored + 2)
            self.labels.append(PyUnicode_DecodeUTF8(start, stored[1], "surrogatepass"))
            self.listed += 2 + (stored[1] + 3) // 4
        return 0

    def codes(self, labels: list) -> object:
        """Return the codes of these strings, as an array. New ones are added."""
        array = np.empty(len(labels), np.int32)
        codes = cython.cast(IdPtr, data_of(array, array.nbytes))
        for i in range(len(labels)):
            data: bytes = labels[i].encode("utf-8", "surrogatepass")
            text: Text = Text(data, len(data), 0)
            self.prepare(cython.address(text))
            self.encode(cython.address(text), 1, codes + i)
        self.list_new()
        return array

    def codes_of_columns(self, columns: list) -> object:
        """Return the codes of the texts in one or two of Arrow's columns, as (rows, columns).

        A column is an array of bytes, and an int64 array of where its texts start and end.
        """
        width: i64 = len(columns)
        rows: i64 = len(columns[0][1]) - 1
        if width > 2 or rows < 0:
            raise ValueError("expected one or two columns")
        data = cython.declare(BytePtr[2])
        bounds = cython.declare(cython.pointer[i64][2])
        for j, (text, offsets) in enumerate(columns):
            lengths = np.diff(offsets, prepend=0)
            if lengths.min() < 0 or lengths.max() >> 31 or offsets[rows] > len(text):
                raise ValueError("a text lies outside its column")
            data[j] = cython.cast(BytePtr, data_of(text, len(text)))
            bounds[j] = cython.cast(cython.pointer[i64], data_of(offsets, 8 * (rows + 1)))
        array = np.empty((rows, width), np.int32)
        codes = cython.cast(IdPtr, data_of(array, array.nbytes))
        waiting = cython.declare(Text[256])
        count: i64 = 0
        with cython.nogil:
            for row in range(rows):
                for k in range(width):
                    waiting[count].start = data[k] + bounds[k][row]
                    waiting[count].length = bounds[k][row + 1] - bounds[k][row]
                    self.prepare(waiting + count)
                    count += 1
                if count == 256 or row == rows - 1:
                    self.encode(waiting, count, codes)
                    codes += count
                    count = 0
        self.list_new()
        return array
