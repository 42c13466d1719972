"""A table from tokens to the slots that have them. Most tokens have one slot, which takes eight bytes.

It knows a token by 32 of its bits, so now and then two tokens share a list. That only adds candidates.
"""

import cython
from cython.cimports.dynmis._native.structs import Id, Ids, IdsPtr, i64, prefetch, region_free, u32, u64
from cython.cimports.libc.stdlib import free

if not cython.compiled:
    from ...support.memory import discard, enlarge, push, zeros

# `value` is a slot, or minus the number of a list of slots, from 1. It is 0 in a free cell.
Posting = cython.struct(tag=u32, value=Id)
PostingPtr = cython.typedef(cython.pointer[Posting])


@cython.final
@cython.cclass
class Postings:
    cells: PostingPtr
    capacity: i64  # a power of two
    size: i64
    lists: IdsPtr
    list_count: i64
    list_capacity: i64

    def __cinit__(self) -> None:
        self.cells, self.capacity = cython.cast(PostingPtr, zeros(16, 8)), 16

    def __dealloc__(self) -> None:
        region_free(self.cells)
        for i in range(self.list_count):
            discard(self.lists + i)
        free(self.lists)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def fetch(self, tag: u32) -> cython.void:
        prefetch(self.cells + (tag & self.capacity - 1))

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def cell(self, tag: u32) -> PostingPtr:
        i: u64 = tag & self.capacity - 1
        while self.cells[i].value and self.cells[i].tag != tag:
            i = i + 1 & self.capacity - 1
        return self.cells + i

    @cython.cfunc
    def grow(self) -> cython.void:
        old, count = self.cells, self.capacity
        self.cells, self.capacity = cython.cast(PostingPtr, zeros(2 * count, 8)), 2 * count
        for i in range(count):
            if old[i].value:
                self.cell(old[i].tag)[0] = old[i]
        region_free(old)

    @cython.cfunc
    @cython.exceptval(-1)
    def add(self, tag: u32, x: Id) -> cython.int:
        if 3 * self.size > 2 * self.capacity:
            self.grow()
        cell = self.cell(tag)
        if not cell.value:
            cell.tag, cell.value = tag, x
            self.size += 1
            return 0
        if cell.value > 0:
            if self.list_count == self.list_capacity:
                grown = enlarge(self.lists, cython.address(self.list_capacity), 0, cython.sizeof(Ids))
                self.lists = cython.cast(IdsPtr, grown)
            self.lists[self.list_count] = Ids(cython.NULL, 0, 0)
            push(self.lists + self.list_count, cell.value)
            self.list_count += 1
            cell.value = -self.list_count
        return push(self.lists - cell.value - 1, x)
