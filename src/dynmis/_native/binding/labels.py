"""The two-way map between labels and slots.

Integers that fit 64 bits cost no Python object. Small ones are looked up in an array, others in a hash
table, and a leading run 0, 1, 2, ... needs no look-up at all.
"""

from numbers import Number

import cython
import numpy as np
from cython.cimports.cpython.dict import PyDict_GetItemWithError
from cython.cimports.cpython.long import PyLong_AsLongLongAndOverflow
from cython.cimports.dynmis._native.structs import Id, IdPtr, Map, i64, prefetch, u64, unlikely
from cython.cimports.libc.stdint import INT64_MIN

from dynmis._support.missing import checked_label

if not cython.compiled:
    from ..graph.graph import OrientedGraph, claim_slot, vacate_slot
    from ..support.buffers import data_of
    from ..support.hashmap import map_discard, map_erase, map_fetch, map_get, map_put
    from ..support.owner import Owner


NO_NUMBER = cython.declare(i64, INT64_MIN)
# A number has a place in `direct` if it is below SPARSEST_DIRECT times the slots, plus ALWAYS_DIRECT.
SPARSEST_DIRECT = cython.declare(u64, 8)  # at which that array is as large as a hash table would be
ALWAYS_DIRECT = cython.declare(u64, 1 << 16)  # 256 kB, which any set can afford
NUMPY_INTEGERS = cython.declare(
    frozenset, frozenset(np.dtype(code).type for code in np.typecodes["AllInteger"])
)


@cython.cfunc
@cython.inline
def number_of(label: object) -> i64:
    """Return the 64-bit integer that the label equals, as 1.0 and True equal 1, or else NO_NUMBER."""
    if type(label) is not int:
        if type(label) is str or type(label) is tuple:
            return NO_NUMBER
        label = whole_value(label)
        if label is None:
            return NO_NUMBER
    overflow: cython.int = 0
    number = PyLong_AsLongLongAndOverflow(label, cython.address(overflow))
    return NO_NUMBER if overflow else number


@cython.cfunc
def whole_value(label: object) -> object:
    if type(label) in NUMPY_INTEGERS:
        return int(label)
    if not isinstance(label, (Number, np.bool_)) or isinstance(label, np.timedelta64):
        return None
    real = label.real
    if real != real or abs(real) > 2**63:
        return None
    return int(real) if int(real) == label else None


@cython.cfunc
def plain(label: object) -> object:
    """Return the label as it is kept and given back."""
    if type(label) is str:
        return label
    if type(label) in NUMPY_INTEGERS or type(label) is np.str_:
        return label.item()
    if type(label) is not tuple and type(label) is not int:
        return checked_label(label)
    return label


@cython.final
@cython.cclass
class Labels(Owner):
    g: OrientedGraph
    numbers: cython.pointer[i64]  # by slot; NO_NUMBER if the label is in `objects`, or the slot is vacant
    objects: list  # by slot, as far as needed
    identity: u64  # each number below this has the slot one above it
    direct: IdPtr  # number to slot
    direct_size: u64
    sparse: Map  # the same, for numbers outside `direct`
    large: Map  # the same from 2⁶³ on. Such labels are objects, and this remembers what `by_object` said.
    by_object: dict
    deferring: object  # the Codebook that all objects came from, while they are not in `by_object` yet
    releases: i64  # slots given back so far

    def __cinit__(self) -> None:
        self.objects, self.by_object = [], {}

    def __dealloc__(self) -> None:
        map_discard(cython.address(self.sparse))
        map_discard(cython.address(self.large))

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def find_number(self, number: i64) -> Id:
        if cython.cast(u64, number) < self.identity:
            return number + 1
        if cython.cast(u64, number) < self.direct_size:
            return self.direct[number]
        return map_get(cython.address(self.sparse), number ^ NO_NUMBER)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(-1)
    def find(self, label: object) -> Id:
        """Return the label's slot, or 0."""
        number = number_of(label)
        if number != NO_NUMBER:
            return self.find_number(number)
        if unlikely(self.deferring is not None):
            self.index_deferred()
        found = PyDict_GetItemWithError(self.by_object, label)
        return cython.cast(object, found) if found else 0

    @cython.cfunc
    def find_unsigned(self, bits: u64) -> Id:
        x: Id = map_get(cython.address(self.large), bits)
        if not x:
            x = self.find(bits)
            if x:
                map_put(cython.address(self.large), bits, x)
        return x

    @cython.cfunc
    def fetch(self, numbers: cython.pointer[i64], count: i64, is_unsigned: cython.bint) -> cython.void:
        """Ask for the memory that finding these will read, so that the misses overlap."""
        for number in numbers[:count]:
            if cython.cast(u64, number) < self.direct_size:
                prefetch(self.direct + number)
            elif is_unsigned and number < 0:
                map_fetch(cython.address(self.large), number)
            else:
                map_fetch(cython.address(self.sparse), number ^ NO_NUMBER)

    @cython.cfunc
    @cython.inline
    def label(self, x: Id) -> object:
        return self.objects[x] if self.numbers[x] == NO_NUMBER else self.numbers[x]

    @cython.cfunc
    def array_of(self, slots: IdPtr, count: i64) -> object:
        """Return their labels, as int64 if all fit that, and otherwise as objects. Slot 0 gives None."""
        array = np.empty(count, np.int64)
        numbers = cython.cast(cython.pointer[i64], data_of(array, 8 * count))
        for i in range(count):
            if not slots[i] or self.numbers[slots[i]] == NO_NUMBER:
                return np.fromiter([self.label(x) if x else None for x in slots[:count]], object, count)
            numbers[i] = self.numbers[slots[i]]
        return array

    @cython.cfunc
    def index_deferred(self) -> cython.void:
        for x in range(len(self.objects)):
            if type(self.objects[x]) is str:
                self.by_object[self.objects[x]] = x
        self.deferring = None

    @cython.cfunc
    def widen_direct(self, number: u64) -> cython.void:
        old = self.direct_size
        size: u64 = 2 * old if old else 64
        while size <= number:
            size *= 2
        self.fit(cython.address(self.direct), size * cython.sizeof(Id))
        self.direct_size = size
        sparse = cython.address(self.sparse)
        for i in range(sparse.capacity):
            while sparse.slots[i].key and sparse.slots[i].key ^ cython.cast(u64, NO_NUMBER) < size:
                self.direct[sparse.slots[i].key ^ cython.cast(u64, NO_NUMBER)] = sparse.slots[i].value
                map_erase(sparse, sparse.slots[i].key)
        if not sparse.size:
            map_discard(sparse)

    @cython.cfunc
    def add(self, number: i64, label: object, as_object: cython.bint) -> Id:
        """Give a slot to a label that has none. `label` is read only if it is to be kept as an object."""
        g = self.g
        x = claim_slot(g)
        try:
            self.fit(cython.address(self.numbers), 8 * cython.cast(i64, g.capacity))
            self.numbers[x] = NO_NUMBER
            if as_object:
                while len(self.objects) <= x:
                    self.objects.append(None)
            if number != NO_NUMBER:
                self.index_number(number, x)
            elif self.deferring is None:
                self.by_object[label] = x
        except BaseException:
            vacate_slot(g, x)
            raise
        if as_object:
            self.objects[x] = label
        else:
            self.numbers[x] = number
        return x

    @cython.cfunc
    def index_number(self, number: u64, x: Id) -> cython.void:
        reach: u64 = SPARSEST_DIRECT * self.g.slots + ALWAYS_DIRECT
        if self.direct_size <= number < reach:
            self.widen_direct(number)
        if number < self.direct_size:
            self.direct[number] = x
        else:
            map_put(cython.address(self.sparse), number ^ cython.cast(u64, NO_NUMBER), x)
        self.identity += number == self.identity and number + 1 == cython.cast(u64, x)

    @cython.cfunc
    def forget(self, x: Id) -> cython.void:
        """Take this slot out of the indexes. Nothing changes if the label's own methods raise."""
        if self.deferring is not None:
            self.index_deferred()
        number = self.numbers[x]
        if number == NO_NUMBER:
            number = number_of(self.objects[x])
        if number == NO_NUMBER:
            del self.by_object[self.objects[x]]
            if self.large.size:
                self.forget_unsigned(self.objects[x])
        elif cython.cast(u64, number) < self.direct_size:
            self.direct[number] = 0
        elif self.find_number(number):
            map_erase(cython.address(self.sparse), number ^ NO_NUMBER)
        self.identity = min(self.identity, cython.cast(u64, x - 1))

    @cython.cfunc
    def forget_unsigned(self, label: object) -> cython.void:
        if type(label) is not int:  # it may equal one, as a float can
            if isinstance(label, Number):
                map_discard(cython.address(self.large))
        elif label >> 63 == 1 and map_get(cython.address(self.large), label):
            map_erase(cython.address(self.large), label)

    @cython.cfunc
    def remember(self, x: Id) -> cython.void:
        """Undo `forget`."""
        number = number_of(self.label(x))
        if number == NO_NUMBER:
            self.by_object[self.objects[x]] = x
        else:
            self.index_number(number, x)

    @cython.cfunc
    def release(self, x: Id) -> cython.int:
        """Give back a slot that has been forgotten."""
        vacate_slot(self.g, x)
        self.releases += 1
        self.numbers[x] = NO_NUMBER
        if x < len(self.objects):
            self.objects[x] = None
        return 0
