"""The compiled calls of a matching and of a colouring."""

import cython
import numpy as np
from cython.cimports.dynmis._native.structs import Id, IdPtr, Ids, i64

if not cython.compiled:
    from ..graph.graph import list_vertices, next_vertex
    from ..support.buffers import data_of, ids_in
    from ..support.memory import clear, push
    from ..values.augmenting import PATH_SAVINGS, match_all
    from ..values.coloring import ColoringEngine, recolor
    from ..values.engine import ValueEngine, forget_changes, note_changes
    from ..values.matching import MatchingEngine
    from .change import describe_pairs, pair_of
    from .core import PAGE, Call, Core


@cython.cclass
class ValueCore(Core):
    """In arrays, a mate is a position and a colour counts from 0. Both are -1 for none."""

    held: ValueEngine

    @cython.cfunc
    def export_values(self, positions: IdPtr) -> object:
        e, array = self.held, np.empty(self.found.size, np.int32)
        values = cython.cast(IdPtr, data_of(array, array.nbytes))
        for i in range(self.found.size):
            value = e.values[self.found.items[i]]
            values[i] = positions[value] if value and e.are_mates else value - 1
        return array

    def _load_values(self, array: object) -> None:
        """Take mates or colours. The graph has just been loaded, so each slot is one above its position."""
        values: Ids = ids_in(array)
        if values.size != self.e.slots - 1 or not ((array >= -1) & (array < values.size)).all():
            raise ValueError("a mate or a colour is out of range")
        for i in range(values.size):
            self.held.values[i + 1] = values.items[i] + 1


@cython.cclass
class MatchingCore(ValueCore):
    matching: MatchingEngine

    def __cinit__(self) -> None:
        self.held = self.matching = MatchingEngine()
        self.install(self.held)

    @cython.cfunc
    def describe_values(self) -> object:
        e, ends = self.held, cython.address(self.ends)
        try:
            note_changes(e)
            ends.size = 0
            added: i64 = 0
            for side in range(2):
                added = ends.size
                for i in range(0, e.former.size, 2):
                    x, before = e.former.items[i], e.former.items[i + 1]
                    mate = before if side else e.values[x]
                    if mate > x and before != e.values[x]:
                        push(ends, x)
                        push(ends, mate)
            return describe_pairs(self.labels, ends, added)
        finally:
            forget_changes(e)
            clear(ends)

    def _start(self, flags: object) -> None:
        Core._start(self, flags)
        self.matching.savings = PATH_SAVINGS * self.matching.effort

    def _match_all(self) -> None:
        """Find the first matching of a graph that has just been loaded."""
        with Call(self):
            self.refresh()
            with cython.nogil:
                match_all(self.matching)

    def __len__(self) -> int:
        self.enter()
        try:
            self.refresh()
            return self.matching.pairs
        finally:
            self.exit()

    def __contains__(self, pair: object) -> bool:
        if not isinstance(pair, (tuple, list, set, frozenset)) or len(pair) != 2:
            return False
        u, v = pair
        self.enter()
        try:
            x, y = self.find(u), self.find(v)
            return y != 0 and self.held.values[x] == y
        finally:
            self.exit()

    def mate(self, v: object) -> object:
        self.enter()
        try:
            x = self.need(v)
            return self.labels.label(self.held.values[x]) if self.held.values[x] else None
        finally:
            self.exit()

    def _page_of_pairs(self, after: Id) -> tuple:
        with Call(self):
            mates, page = self.held.values, []
            after = list_vertices(self.e, after, 0, 0, PAGE, cython.address(self.found))
            for x in self.found.items[: self.found.size]:
                if mates[x] > x:
                    page.append(pair_of(self.labels.label(x), self.labels.label(mates[x])))
            return page, after


@cython.cclass
class ColoringCore(ValueCore):
    coloring: ColoringEngine
    # Of each open batch, the colours that it began with
    _starts = cython.declare(dict, visibility="readonly")

    def __cinit__(self) -> None:
        self.held = self.coloring = ColoringEngine()
        self._starts = {}
        self.install(self.held)

    @cython.cfunc
    def describe_values(self) -> object:
        e, recolored, starts = self.held, {}, list(self._starts.values())
        try:
            note_changes(e)
            for i in range(0, e.former.size, 2):
                x, before = e.former.items[i], e.former.items[i + 1]
                if e.values[x] == before:
                    continue
                label = self.labels.label(x)
                if e.values[x]:
                    recolored[label] = e.values[x] - 1
                for start in starts:
                    start.setdefault(label, before - 1)
            return recolored
        finally:
            forget_changes(e)

    def _color(self, v: object) -> int:
        self.enter()
        try:
            x = self.need(v)
            return self.held.values[x] - 1
        finally:
            self.exit()

    def _colors(self) -> int:
        with Call(self):
            self.refresh()
            return self.coloring.top

    def _adopt(self, array: object, version: i64) -> dict:
        """Take a proper colouring, with no colour skipped, of the graph as it was at this version."""
        e, colors = self.coloring, ids_in(array)
        with Call(self):
            if version != self._version:
                raise RuntimeError("the graph changed while it was being optimized")
            self.refresh()
            x: Id = 0
            for color in colors.items[: colors.size]:
                x = next_vertex(e, x)
                if e.values[x] != color + 1:
                    recolor(e, x, color + 1)
            e.top, e.witness_in_doubt = e.used, True
            return self.finish(0)
