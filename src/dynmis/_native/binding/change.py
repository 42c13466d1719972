"""`Change`, and the running total behind `batch`."""

from itertools import islice
from types import GenericAlias

import cython
from cython.cimports.dynmis._native.structs import Id, IdsPtr, i64, prefetch
from cython.cimports.libc.stdlib import free

if not cython.compiled:
    from ..sets.engine import Engine
    from ..sets.membership import in_set
    from ..support.memory import resize
    from .labels import NO_NUMBER, Labels


@cython.final
@cython.freelist(8)
@cython.cclass
class Change:
    """The net effect of a call on the set: `added` and `removed`, two frozen sets of labels, or of pairs.

    It is false when both are empty. It never changes, and stays right whatever happens to the set later.
    """

    # The sets are built on first use. Until then the labels wait here, the added ones first.
    numbers: cython.pointer[i64]
    few: i64[4]
    objects: list  # the labels whose number is NO_NUMBER, at the same positions
    count: i64
    split: i64
    are_pairs: cython.bint  # each two labels make one
    sides: tuple
    open: cython.bint  # it belongs to a batch that has not ended

    def __init__(self, added: object = (), removed: object = ()) -> None:
        if self.count or self.sides is not None or self.open:
            raise TypeError("a Change is immutable")
        self.fill(frozenset(added), frozenset(removed))

    def __dealloc__(self) -> None:
        if self.numbers != self.few:
            free(self.numbers)

    @cython.cfunc
    def fill(self, added: frozenset, removed: frozenset) -> cython.void:
        self.sides, self.count, self.open = (added, removed), len(added) + len(removed), False

    @cython.cfunc
    def side(self, start: i64, stop: i64) -> frozenset:
        labels = [
            self.objects[i] if self.numbers[i] == NO_NUMBER else self.numbers[i] for i in range(start, stop)
        ]
        if self.are_pairs:
            return frozenset([pair_of(labels[i], labels[i + 1]) for i in range(0, len(labels), 2)])
        return frozenset(labels)

    @cython.cfunc
    @cython.inline
    def hold(self, i: i64, labels: Labels, x: Id) -> cython.int:
        self.numbers[i] = labels.numbers[x]
        if labels.numbers[x] == NO_NUMBER:
            if self.objects is None:
                self.objects = [None] * self.count
            self.objects[i] = labels.objects[x]
        return 0

    @cython.cfunc
    def both(self) -> tuple:
        if self.open:
            raise RuntimeError("the change of a batch is known only when its block has ended")
        if self.sides is None:
            self.sides = self.side(0, self.split), self.side(self.split, self.count)
        return self.sides

    @property
    def added(self) -> frozenset:
        """The labels that entered the set."""
        return self.both()[0]

    @property
    def removed(self) -> frozenset:
        """The labels that left the set, those that left the graph included."""
        return self.both()[1]

    @classmethod
    def __class_getitem__(cls, label: object) -> object:
        return GenericAlias(cls, label)

    def __bool__(self) -> bool:
        if self.open:
            self.both()
        return self.count > 0

    def __eq__(self, other: object) -> object:
        return (
            self.both() == cython.cast(Change, other).both() if isinstance(other, Change) else NotImplemented
        )

    def __hash__(self) -> int:
        return hash(self.both())

    def __reduce__(self) -> tuple:
        return Change, self.both()

    def __repr__(self) -> str:
        if self.open:
            return "Change(...)"
        return f"Change(added={briefly(self.added)}, removed={briefly(self.removed)})"


MOST_SHOWN = cython.declare(i64, 10)  # labels of one side. A notebook prints the Change of a bare call.


@cython.cfunc
def briefly(labels: frozenset) -> str:
    if len(labels) <= MOST_SHOWN:
        return repr(set(labels))
    first = ", ".join(map(repr, islice(labels, MOST_SHOWN // 2)))
    return f"{{{first}, ... {len(labels):,} in all}}"


NO_CHANGE = cython.declare(Change, Change())


@cython.cfunc
@cython.inline
def blank_change(count: i64) -> Change:
    change: Change = Change.__new__(Change)
    change.numbers, change.count = change.few, count
    if count > 4:
        change.numbers = cython.cast(cython.pointer[i64], resize(cython.NULL, 8 * count))
    return change


@cython.cfunc
@cython.inline
def describe(e: Engine, labels: Labels, changed: IdsPtr) -> Change:
    """Return the Change for these slots, each of which is now on its other side."""
    if not changed.size:
        return NO_CHANGE
    change = blank_change(changed.size)
    back: i64 = changed.size - 1
    for k in range(changed.size):
        x = changed.items[k]
        if k + 16 < changed.size:
            prefetch(labels.numbers + changed.items[k + 16])
        member: i64 = in_set(e, x)
        i: i64 = change.split if member else back
        change.split += member
        back -= 1 - member
        change.hold(i, labels, x)
    return change


@cython.cfunc
def describe_pairs(labels: Labels, ends: IdsPtr, added: i64) -> Change:
    """Return the change of a matching. The first `added` ends are of pairs that came; the rest went."""
    if not ends.size:
        return NO_CHANGE
    change = blank_change(ends.size)
    change.split, change.are_pairs = added, True
    for i in range(ends.size):
        change.hold(i, labels, ends.items[i])
    return change


@cython.cfunc
def pair_of(u: object, v: object) -> tuple:
    """Return the pair, the smaller label first. Labels that cannot be compared go by their types' names."""
    try:
        return (v, u) if v < u else (u, v)
    except TypeError:
        return (v, u) if type(v).__name__ < type(u).__name__ else (u, v)


@cython.final
@cython.cclass
class Batch:
    """The context manager that `batch` returns. Its `Change` is filled in when the block ends."""

    listeners: list  # the open batches of the set that made it
    change: Change
    added: set
    removed: set
    incomplete: cython.bint  # a change was made that there was no memory to list

    def __enter__(self) -> Change:
        if self.change is not None:
            raise RuntimeError("a batch can be used only once")
        self.change = Change.__new__(Change)
        self.change.open = True
        self.added, self.removed = set(), set()
        self.listeners.append(self)
        return self.change

    def __exit__(self, *exception: object) -> None:
        self.listeners.remove(self)
        if self.incomplete:
            raise MemoryError("there was no memory to list the changes of the batch")
        self.change.fill(frozenset(self.added), frozenset(self.removed))

    @cython.cfunc
    def include(self, change: Change) -> cython.void:
        added, removed = change.both()
        for labels, same, opposite in (
            (added, self.added, self.removed),
            (removed, self.removed, self.added),
        ):
            for label in labels:
                if label in opposite:
                    opposite.remove(label)
                else:
                    same.add(label)
