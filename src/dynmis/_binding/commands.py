"""The calls that change the graph, for both kinds of set."""

from contextlib import suppress

import cython
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.dynmis._core.structs import INSERT, PINNED, Id, Ids, i64, prefetch, unlikely

if not cython.compiled:
    from .._core.graph.graph import list_neighbors
    from .._core.mis.rules import has_pinned_neighbor, set_rule
    from .._core.mis.updates import delete_edge, delete_retired, insert_edge, insert_vertex, retire
    from .._core.sets.batch import run_rows
    from .._core.sets.changes import collect_moved, roll_back
    from .._core.support.memory import clear, discard, push
    from .change import Batch, Change, describe
    from .queries import Queries
    from .rows import Rows


@cython.cclass
class Commands(Queries):
    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.exceptval(-1)
    def check_not_both_pinned(self, x: Id, y: Id) -> cython.int:
        if unlikely(self.e.vertices[x].flags & self.e.vertices[y].flags & PINNED) and x != y:
            self.refuse_pins(x, y)
        return 0

    @cython.cfunc
    @cython.final
    @cython.exceptval(-1)
    def refuse_pins(self, x: Id, y: Id) -> cython.int:
        raise ValueError(
            f"{self.labels.label(x)!r} and {self.labels.label(y)!r} cannot be both pinned and neighbours"
        )

    def add_edge(self, u: object, v: object) -> Change:
        """add_edge($self, u, v)
        --

        Add the edge between u and v, creating either if it is unknown. Returns the Change.

        A repeated edge does nothing. A loop keeps its vertex, and is dropped and counted in `stats`.
        Raises ValueError if both ends are pinned.
        """
        self.enter()
        try:
            self.refresh()
            x = self.claim(u)
            y = self.claim(v)
            prefetch(self.labels.numbers + x)  # for the Change
            prefetch(self.labels.numbers + y)
            self.check_not_both_pinned(x, y)
            insert_edge(self.e, x, y)
            return self.announce(self.finish(0))
        finally:
            self.exit()

    def remove_edge(self, u: object, v: object) -> Change:
        """remove_edge($self, u, v)
        --

        Remove the edge between u and v, which both stay. Returns the Change.

        Raises KeyError if there is no such edge.
        """
        self.enter()
        try:
            self.refresh()
            x, y = self.find(u), self.find(v)
            if not (x and y and delete_edge(self.e, x, y)):
                raise KeyError((u, v))
            return self.announce(self.finish(0))
        finally:
            self.exit()

    def add_node(self, v: object, neighbors: object = ()) -> Change:
        """add_node($self, v, neighbors=())
        --

        Add v with edges to its neighbours, creating those that are unknown. Returns the Change.

        In a DynamicMIS a newcomer displaces members only for a gain. If v is known, the edges are added
        as by `add_edge`. Costs one update for each neighbour.
        """
        if isinstance(neighbors, (str, bytes)):
            raise TypeError(f"neighbors must be a collection of labels, such as [{neighbors!r}]")
        labels = list(neighbors)
        ends: Ids = Ids(cython.NULL, 0, 0)
        self.enter()
        try:
            self.refresh()
            nodes = self.e.nodes
            x = self.claim(v)
            for label in labels:
                y = self.claim(label)
                self.check_not_both_pinned(x, y)
                push(cython.address(ends), y)
            insert_vertex(self.e, x, cython.address(ends))
            return self.announce(self.finish(self.e.nodes > nodes))
        finally:
            discard(cython.address(ends))
            self.exit()

    def remove_node(self, v: object) -> Change:
        """remove_node($self, v)
        --

        Remove v and its edges. Returns the Change. Costs one update for each edge.

        Raises KeyError if v is unknown.
        """
        self.enter()
        try:
            x = self.need(v)
            self.refresh()
            retire(self.e, x)
            change = self.outcome()
            self.labels.forget(x)
            self.seal(change, 1)
            delete_retired(self.e, x)
            self.drop_slot(x)
            return self.announce(change)
        finally:
            self.exit()

    def _set_rule(self, v: object, rule: cython.int) -> Change:
        self.enter()
        try:
            e = self.e
            x = self.need(v)
            self.refresh()
            if rule == PINNED and has_pinned_neighbor(e, x):
                list_neighbors(e, x, cython.address(self.found))
                for y in self.found.items[: self.found.size]:
                    if e.vertices[y].flags & PINNED:
                        self.refuse_pins(x, y)
            set_rule(e, x, rule)
            return self.announce(self.finish(1))
        finally:
            self.exit()

    @cython.cfunc
    @cython.final
    @cython.exceptval(-1)
    def check_rows(self, rows: Rows) -> cython.int:
        """Do, for all rows, everything that a bad argument can make fail."""
        for start in range(0, rows.length, 1024):
            PyErr_CheckSignals()
            rows.claim(self, start)
        for start in range(0, rows.length if self.e.pins > 1 else 0, 1024):
            chunk = rows.translate(self, start)
            for i in range(chunk.count):
                if chunk.asks[i] == INSERT:
                    self.check_not_both_pinned(chunk.us[i], chunk.ws[i])
        return 0

    @cython.cfunc
    @cython.final
    def finish_batch(self) -> Change:
        moved = cython.address(self.found)
        try:
            collect_moved(self.e, moved)
            return self.announce(describe(self.labels, moved))
        except MemoryError:
            for batch in self.batches:
                cython.cast(Batch, batch).incomplete = True
            raise
        finally:
            clear(moved)

    @cython.cfunc
    @cython.final
    @cython.exceptval(-1)
    def run(self, rows: Rows, done: cython.pointer[i64], trace: list | None) -> cython.int:
        e = self.e
        while done[0] < rows.length:
            PyErr_CheckSignals()
            start = done[0]
            chunk = rows.translate(self, start)
            try:
                with cython.nogil:
                    run_rows(e, chunk)
            finally:
                done[0] += chunk.done
            for i in range(0, e.trace.size, 2):
                x = e.trace.items[i + 1]
                trace.append((start + e.trace.items[i], x > 0, self.labels.label(abs(x))))
            e.trace.size = 0
        return 0

    def _apply(self, rows: Rows, trace: list | None = None) -> Change:
        """Apply the rows. If `trace` is a list, it gains (row, entered, label) for each change."""
        e = self.e
        done: i64 = 0
        self.enter()
        before: i64 = e.clock + e.nodes
        try:
            self.refresh()
            self.check_rows(rows)
            e.tracing, e.trace.size = trace is not None, 0
            self.run(rows, cython.address(done), trace)
            return self.finish_batch()
        except BaseException as error:
            roll_back(e)
            if done or not isinstance(error, (TypeError, ValueError)):
                error.applied = done
                error.add_note(f"apply was stopped after {done} of {rows.length} updates, which are kept")
            with suppress(MemoryError):
                self.finish_batch()
            raise
        finally:
            self._version += e.clock + e.nodes != before
            self.exit()
