"""The compiled calls that only DynamicMIS has: rules, weights and scores."""

import cython
from cython.cimports.dynmis._native.structs import BLOCKED, EXCLUDED, PINNED, PREFERRED, i64

from dynmis._support.exact import checked_score
from dynmis._support.numbers import checked_weight

if not cython.compiled:
    from ..graph.graph import list_neighbors
    from ..graph.undo import reserve_edits
    from ..mis.engine import PaperEngine
    from ..mis.fund import attend
    from ..mis.rules import grant_wishes, prefer, release, set_rule
    from ..mis.search import follow_up
    from ..mis.updates import change_weight
    from ..sets.updates import change_score
    from ..sets.weights import store_weight, total_weight, weight_of
    from ..support.buffers import data_of
    from ..support.memory import clear
    from .change import Change
    from .core import Call
    from .members import SetCore
    from .rows import Ends
    from .transfer import fingerprints, take_flags


@cython.cclass
class DynamicCore(SetCore):
    paper: PaperEngine

    def __cinit__(self) -> None:
        self.paper = PaperEngine()
        self.install(self.paper)

    @cython.cfunc
    @cython.final
    def change_rule(self, v: object, rule: cython.int) -> Change:
        e, neighbors = self.paper, cython.address(self.found)
        self.enter()
        try:
            x = self.need(v)
            self.refresh()
            if rule == PINNED and e.vertices[x].cover >= BLOCKED:
                list_neighbors(e, x, neighbors)
                for y in neighbors.items[: neighbors.size]:
                    if e.vertices[y].flags & PINNED:
                        self.refuse_pins(x, y)
            if rule == PREFERRED:
                prefer(e, x)
            elif rule:
                set_rule(e, x, rule)
            else:
                release(e, x)
            attend(e)
            return self.finish(1)
        finally:
            self.exit()

    def pin(self, v: object) -> Change:
        return self.change_rule(v, PINNED)

    def exclude(self, v: object) -> Change:
        return self.change_rule(v, EXCLUDED)

    def prefer(self, v: object) -> Change:
        return self.change_rule(v, PREFERRED)

    def release(self, v: object) -> Change:
        return self.change_rule(v, 0)

    def set_weight(self, v: object, w: object) -> Change:
        weight: cython.double = checked_weight(v, w)
        self.enter()
        try:
            x = self.need(v)
            self.refresh()
            change_weight(self.paper, x, weight)
            return self.finish(1)
        finally:
            self.exit()

    def set_score(self, v: object, s: object) -> Change:
        score, rest = checked_score(v, s)
        self.enter()
        try:
            x = self.need(v)
            reserve_edits(self.e, self.e.edit_count + 2)
            change_score(self.e, x, 0, score)
            change_score(self.e, x, 1, rest)
            return self.finish(1)
        finally:
            self.exit()

    @cython.cfunc
    def take_values(self, values: object) -> cython.void:
        """Store weights, scores and their rests. Each is None, or a pair of Ends and a float64 array."""
        e, slots = self.paper, cython.address(self.ends)
        for kind in range(3):
            if values[kind] is None:
                continue
            labels, array = values[kind]
            cython.cast(Ends, labels).list_known(self, slots)
            numbers = cython.cast(cython.p_double, data_of(array, 8 * slots.size))
            for i in range(slots.size):
                x = slots.items[i]
                if kind:
                    change_score(e, x, kind - 1, numbers[i])
                elif not e.stale:
                    change_weight(e, x, numbers[i])
                elif numbers[i] != weight_of(e, x):
                    store_weight(e, x, numbers[i], False)

    def _load_values(self, values: object) -> None:
        with Call(self):
            self.take_values(values)
            self.e.edit_count = 0

    def _fingerprints(self) -> object:
        with Call(self):
            return fingerprints(self.e)

    def _weight(self) -> object:
        with Call(self):
            return total_weight(self.e)

    def _values_of(self, v: object) -> tuple:
        """Return the weight of v, its score as a double, and the rest of that."""
        self.enter()
        try:
            x = self.need(v)
            return weight_of(self.e, x), self.e.extras[x].score[0], self.e.extras[x].score[1]
        finally:
            self.exit()

    def _adopt(self, flags: object, version: i64) -> Change:
        """Take this independent set, made for this version of the graph."""
        with Call(self):
            if version != self._version:
                raise RuntimeError("the set was changed while it was being optimized")
            take_flags(self.e, flags)
            if self.e.log.size:
                with cython.nogil:
                    self.e.rebuild()
            if not self.e.stale:
                # A solver that ran out of time may have left out a preferred or a heavy vertex.
                grant_wishes(self.paper)
                follow_up(self.paper)
            change = self.finish(0)
            clear(cython.address(self.e.log))
            return change
