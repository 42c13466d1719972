"""An index of obstacles that are texts. An item conflicts with those that it holds, or that it resembles."""

import cython
import numpy as np
from cython.cimports.dynmis._native.structs import Id, IdPtr, i64

if not cython.compiled:
    from ..table import Table
    from .sets import SharedTokens, similarity

# Of the threshold. If so much of an item is a template of the obstacles, their similarity says nothing.
MOSTLY = cython.declare(cython.double, 0.5)


@cython.final
@cython.cclass
class HeldTexts(SharedTokens):
    """A `LeakFinder` (see _items/leaks.py) says what an item holds, and the base class what it resembles."""

    new_finder: object  # makes one from the rows of the obstacles
    finder: object  # None until it is needed, and after any change
    tests: list  # the slots of its rows
    verdicts: dict  # by slot, on the items that are expected

    # The item that asked last
    judged: Id
    shares: dict  # that it holds, by the slot of the obstacle
    is_compared: cython.bint  # by its similarity

    def __init__(self, table: Table, threshold: cython.double, new_finder: object) -> None:
        SharedTokens.__init__(self, table, threshold)
        self.new_finder, self.verdicts, self.is_interdependent = new_finder, {}, True

    @cython.cfunc
    def forget(self) -> cython.void:
        self.finder, self.verdicts, self.judged = None, {}, 0

    @cython.cfunc
    @cython.exceptval(-1)
    def on_arrival(self, x: Id) -> cython.int:
        self.forget()
        return SharedTokens.on_arrival(self, x)

    @cython.cfunc
    @cython.exceptval(-1)
    def on_departure(self, x: Id) -> cython.int:
        self.forget()
        return SharedTokens.on_departure(self, x)

    @cython.cfunc
    def verdicts_on(self, slots: list) -> list:
        blobs = self.table.blobs
        if self.finder is None:
            self.tests = [x for x in range(1, self.capacity) if self.held[x]]
            self.finder = self.new_finder([blobs[x] for x in self.tests])
        return self.finder.verdicts([blobs[x] for x in slots])

    @cython.cfunc
    def expect(self, slots: IdPtr, count: i64) -> cython.void:
        """Judge these items at once, on every core. Their tokens play no part in the order of tokens."""
        self.verdicts, self.judged, self.subject = {}, 0, 0
        if not self.count:
            SharedTokens.expect(self, slots, count)
        elif count:
            askers = [x for x in slots[:count]]  # noqa: C416
            self.verdicts = dict(zip(askers, self.verdicts_on(askers), strict=True))

    @cython.cfunc
    def judge(self, x: Id) -> cython.void:
        shares, in_templates = self.verdicts.get(x) or self.verdicts_on([x])[0]
        self.shares = {self.tests[test]: share for test, share in shares.items()} if shares else shares
        self.judged, self.is_compared = x, in_templates < MOSTLY * self.threshold and self.tokens > 0

    @cython.cfunc
    @cython.exceptval(-1)
    def search(self, x: Id) -> cython.int:
        if not self.count:
            return 0
        self.judge(x)
        if self.is_compared:
            SharedTokens.search(self, x)
        if self.shares:
            found = {y for y in self.found.items[: self.found.size]}  # noqa: C416
            for y in sorted(self.shares.keys() - found):
                self.consider(y)
        return 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def are_near(self, x: Id, y: Id) -> cython.bint:
        """Return False unless x asked last. A conflict that is missed so only costs the caller a search."""
        if x != self.judged:
            return False
        return y in self.shares or (self.is_compared and SharedTokens.are_near(self, x, y))

    @cython.cfunc
    @cython.exceptval(check=False)
    def nearness(self, x: Id, y: Id) -> cython.double:
        return self.shares[y] if x == self.judged and y in self.shares else similarity(self.table, x, y, 0)

    def nearness_of(self, pairs: object) -> object:
        """Return the share that each item holds of its obstacle, or else their similarity."""
        self.begin(np.unique(pairs[:, 0]).astype(np.int32))
        values = np.empty(len(pairs))
        for i, (x, y) in enumerate(pairs.tolist()):
            if x != self.judged:
                self.judge(x)
            values[i] = self.nearness(x, y)
        return values
