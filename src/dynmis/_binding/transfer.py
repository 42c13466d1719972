"""The whole graph in and out, as arrays. Vertices are counted from 0, in the order of their slots."""

import cython
import numpy as np
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.dynmis._core.structs import ALIVE, EXCLUDED, MEMBER, PINNED, BytePtr, IdPtr, i64

if not cython.compiled:
    from .._core.graph.graph import reserve_slots
    from .._core.graph.out_lists import out_list
    from .._core.mis.lifecycle import rebuild
    from .._core.mis.search import SAVINGS_CAP, income
    from .._core.sets.batch import load_rows, load_vertex
    from .._core.sets.changes import net_log
    from .._core.sets.membership import change_sides
    from .._core.sets.weights import store_weight, weight_of
    from .._core.support.memory import clear
    from .buffers import data_of
    from .change import NO_CHANGE, Change
    from .commands import Commands
    from .rows import Rows


IS_MEMBER, IS_PINNED, IS_EXCLUDED = MEMBER, PINNED, EXCLUDED


@cython.cclass
class Transfer(Commands):
    """A new set is `_open`ed, loaded, and then `_start`ed."""

    opened: cython.bint

    def _open(self, effort: i64) -> None:
        if self.opened or self._version:
            raise RuntimeError("the set has been set up already")
        self.opened = self.e.stale = True
        self.e.search.effort = effort

    def _load_nodes(self, nodes: object) -> None:
        self.enter()
        try:
            if type(nodes) is range and max(abs(nodes.start), abs(nodes.stop), abs(nodes.step)) < 2**62:
                first: i64 = nodes.start
                step: i64 = nodes.step
                count: i64 = len(nodes)
                reserve_slots(self.e, count)
                for i in range(count):
                    load_vertex(self.e, self.claim_number(first + i * step))
                    self.claimed.size = 0
            else:
                for label in nodes:
                    load_vertex(self.e, self.claim(label))
                    self.claimed.size = 0
        finally:
            self.exit()

    def _load_edges(self, rows: Rows) -> None:
        self.enter()
        try:
            self.check_rows(rows)
            for start in range(0, rows.length, 1024):
                PyErr_CheckSignals()
                load_rows(self.e, rows.translate(self, start))
        finally:
            self.exit()

    def _load_weights(self, pairs: list) -> None:
        self.enter()
        try:
            for label, weight in pairs:
                x = self.need(label)
                if weight != weight_of(self.e, x):
                    store_weight(self.e, x, weight, False)
        finally:
            self.exit()

    @cython.cfunc
    @cython.exceptval(-1)
    def take_flags(self, flags: object) -> cython.int:
        """Take these members, pins and exclusions. `rebuild` must follow."""
        e = self.e
        wanted = cython.cast(BytePtr, data_of(flags, e.nodes))
        for x in range(1, e.slots):
            vertex = e.vertices + x
            if vertex.flags & ALIVE:
                vertex.flags |= wanted[0] & (PINNED | EXCLUDED)
                if (vertex.flags ^ wanted[0]) & MEMBER:
                    change_sides(e, x)
                wanted += 1
        return 0

    def _start(self, flags: object) -> None:
        """Bring the set to life with these members, pins and exclusions, if any are given."""
        e = self.e
        self.enter()
        try:
            if flags is not None:
                self.take_flags(flags)
            rebuild(e)
            net_log(e)
            self.seal(NO_CHANGE, 0)  # nobody would read a list of all members
        finally:
            self.exit()
            clear(cython.address(e.log))
        e.counts.changes = e.counts.steps = e.counts.flips = 0
        e.flip_limit, e.bound_since = 2 * e.edges, e.clock
        self.started_at = e.clock
        e.search.paid_until = e.clock
        e.search.savings = e.search.venture = SAVINGS_CAP * income(e)  # the first updates count too

    def _adopt(self, flags: object, version: i64) -> Change:
        """Take this independent set, made for this version of the graph, and make it maximal."""
        self.enter()
        try:
            if version != self._version:
                raise RuntimeError("the set was changed while it was being optimized")
            self.take_flags(flags)
            rebuild(self.e)
            return self.announce(self.finish(0))
        finally:
            self.exit()
            clear(cython.address(self.e.log))

    @cython.cfunc
    def export_keys(self) -> object:
        return None

    def _export(self, with_labels: cython.bint) -> tuple:
        """The version, labels, edges as an (m, 2) array, flags, weights and keys. What is absent is None."""
        e = self.e
        self.enter()
        try:
            numbering, edges = np.zeros(e.slots, np.int32), np.empty((e.edges, 2), np.int32)
            flags, weights = np.empty(e.nodes, np.uint8), np.empty(e.nodes if e.weighted else 0)
            index = cython.cast(IdPtr, data_of(numbering, 4 * cython.cast(i64, e.slots)))
            ends = cython.cast(IdPtr, data_of(edges, 8 * e.edges))
            flag = cython.cast(BytePtr, data_of(flags, e.nodes))
            weight = cython.cast(cython.p_double, data_of(weights, weights.nbytes))
            count: i64 = 0
            for x in range(1, e.slots):
                if e.vertices[x].flags & ALIVE:
                    index[x], flag[count] = count, e.vertices[x].flags & (MEMBER | PINNED | EXCLUDED)
                    if e.weighted:
                        weight[count] = weight_of(e, x)
                    count += 1
            for x in range(1, e.slots):
                for y in out_list(e.vertices + x)[: e.vertices[x].out_degree]:
                    ends[0], ends[1] = index[x], index[y]
                    ends += 2
            labels = self.labels_with(ALIVE, e.nodes) if with_labels else None
            keys = self.export_keys() if with_labels else None
            return self._version, labels, edges, flags, weights if e.weighted else None, keys
        finally:
            self.exit()
