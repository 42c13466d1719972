"""The compiled calls that only OrderedMIS has: keys, and the ranks that stand in for them.

A rank is 64 bits that order vertices as their keys do, as far as 64 bits can. Where ranks are equal, the
next bytes of a string decide, and only then does Python compare the keys.
"""

import cython
from cython.cimports.dynmis._native.structs import BytePtr, Id, i64, region_free, u64
from cython.cimports.libc.string import memcmp, memcpy

from dynmis._support.order import TEXT_BYTES, hash_of_label, label_order, leading_part

if not cython.compiled:
    from ..ordered.engine import OrderedEngine, change_rank
    from ..support.heap import SIGN, double_of, rank_of_number
    from ..support.memory import grow_region
    from ..support.scramble import scramble
    from .change import Change
    from .labels import NO_NUMBER, number_of
    from .members import SetCore


TAIL = cython.declare(i64, TEXT_BYTES - 8)


@cython.cfunc
@cython.nogil
def break_tie(context: cython.p_void, x: Id, y: Id) -> cython.int:
    if x == y:
        return False
    tails: BytePtr = cython.cast(OrderedCore, context).tails
    order: cython.int = memcmp(tails + TAIL * x, tails + TAIL * y, TAIL) if tails else 0
    if order:
        return order < 0
    with cython.gil:
        return cython.cast(OrderedCore, context).sorts_before(x, y)


@cython.cclass
class OrderedCore(SetCore):
    ordered: OrderedEngine
    _key = cython.declare(object, visibility="public")  # the user's function, or None for the random order
    _seed = cython.declare(u64, visibility="public")
    keys: dict  # by slot. A random key is not kept here: its rank holds it exactly.
    kind: object  # of every key so far, as `leading_part` names it; None before the first
    tails: BytePtr  # by slot, if keys start with strings: the bytes after those in the rank

    def __cinit__(self) -> None:
        self.ordered = OrderedEngine()
        self.ordered.queue.before = break_tie
        self.ordered.queue.context = cython.cast(cython.p_void, self)
        self.install(self.ordered)
        self.keys = {}

    def __dealloc__(self) -> None:
        region_free(self.tails)

    @cython.cfunc
    def key_of(self, x: Id) -> object:
        return self.keys[x] if x in self.keys else double_of(self.e.vertices[x].rank ^ SIGN)

    @cython.cfunc
    def sorts_before(self, x: Id, y: Id) -> cython.int:
        a, b = self.key_of(x), self.key_of(y)
        if a < b or b < a:
            return bool(a < b)
        a, b = self.labels.label(x), self.labels.label(y)
        if type(a) is type(b) and (type(a) is int or type(a) is str):
            return bool(a < b)
        return bool(label_order(a) < label_order(b))

    @cython.cfunc
    def rank_of(self, x: Id, key: object) -> u64:
        """Return the rank, and store the tail of the key too."""
        kind, part = leading_part(key)
        if self._key is None:
            self.kind = "a number"
        elif len(self.keys) <= (x in self.keys):  # there is no other key
            self.kind = kind
        if kind != self.kind:
            label = self.labels.label(x)
            raise TypeError(f"the key of {label!r}, {key!r}, is {kind}, but every other key is {self.kind}")
        if type(part) is not bytes:
            region_free(self.tails)
            self.tails = cython.NULL
            return rank_of_number(part)
        self.tails = cython.cast(BytePtr, grow_region(self.tails, TAIL * self.e.capacity, True))
        memcpy(self.tails + TAIL * x, cython.cast(cython.p_char, part) + 8, TAIL)
        return int.from_bytes(part[:8])

    @cython.cfunc
    def prepare_slot(self, x: Id) -> cython.void:
        if self._key is not None:
            key = self._key(self.labels.label(x))
            self.e.vertices[x].rank = self.rank_of(x, key)
            self.keys[x] = key
            return
        number = self.labels.numbers[x]
        if number == NO_NUMBER:
            number = number_of(self.labels.label(x))
        hashed: u64 = number
        if number == NO_NUMBER:
            hashed = hash_of_label(self.labels.label(x))
        golden: u64 = 0x9E3779B97F4A7C15
        hashed = scramble(hashed * golden + scramble(self._seed + golden))
        self.e.vertices[x].rank = rank_of_number((hashed >> 11) / 9007199254740992.0)

    @cython.cfunc
    def drop_slot(self, x: Id) -> cython.void:
        self.keys.pop(x, None)
        SetCore.drop_slot(self, x)

    @cython.cfunc
    def export_keys(self) -> object:
        if not self.keys:
            return None
        return [self.key_of(x) for x in self.found.items[: self.found.size]]

    def set_key(self, v: object, value: object) -> Change:
        self.enter()
        try:
            x = self.need(v)
            self.refresh()
            rank, old = self.rank_of(x, value), self.key_of(x)
            self.keys[x] = value
            try:
                change_rank(self.ordered, x, rank)
                change = self.outcome()
            except BaseException:
                self.keys[x] = old
                self.rank_of(x, old)
                raise
            self.seal(1)
            return self.announce(change)
        finally:
            self.exit()
