"""The compiled calls that ask about an independent set."""

import cython
import numpy as np
from cython.cimports.dynmis._native.structs import MEMBER, BytePtr, Id

if not cython.compiled:
    from ..graph.graph import list_vertices
    from ..sets.membership import in_set, list_member_neighbors
    from ..support.buffers import data_of
    from .batches import run_batch
    from .core import Call, Core
    from .rows import Ends, Rows


@cython.cclass
class SetCore(Core):
    def __len__(self) -> int:
        self.enter()
        size = self.e.size
        self.exit()
        return size

    def __contains__(self, v: object) -> bool:
        self.enter()
        try:
            x = self.labels.find(v)
            return self.e.vertices[x].flags & MEMBER
        finally:
            self.exit()

    def why(self, v: object) -> frozenset:
        self.enter()
        try:
            x = self.need(v)
            self.refresh()
            list_member_neighbors(self.e, x, cython.address(self.found))
            return frozenset(self.found_labels())
        finally:
            self.exit()

    @cython.cfunc
    @cython.final
    def leader_of(self, x: Id) -> Id:
        if self.e.vertices[x].flags & MEMBER:
            return x
        members = cython.address(self.e.neighbors)
        self.refresh()
        list_member_neighbors(self.e, x, members)
        return self.e.leader_among(members) if members.size else 0

    def leader(self, v: object) -> object:
        self.enter()
        try:
            x = self.leader_of(self.need(v))
            return self.labels.label(x) if x else None
        finally:
            self.exit()

    def _leaders(self, labels: Ends) -> object:
        found = cython.address(self.found)
        with Call(self):
            labels.list_known(self, found)
            for i in range(found.size):
                found.items[i] = self.leader_of(found.items[i])
            return self.labels.array_of(found.items, found.size)

    def _mask(self, labels: Ends) -> object:
        mask = np.empty(labels.length, bool)
        inside = cython.cast(BytePtr, data_of(mask, labels.length))
        with Call(self):
            labels.list_slots(self, False, cython.address(self.found))
            for i in range(labels.length):
                inside[i] = in_set(self.e, self.found.items[i])
            return mask

    def _members(self) -> object:
        found = cython.address(self.found)
        with Call(self):
            list_vertices(self.e, 0, MEMBER, MEMBER, self.e.size, found)
            return self.labels.array_of(found.items, found.size)

    def _trace(self, rows: Rows) -> tuple:
        """Apply the rows. Returns each change's row, label, whether it entered, and time in a window."""
        return run_batch(self, rows, True, False)

    def _apply_quietly(self, rows: Rows) -> None:
        """Apply the rows without making a Change, which would fetch each label with the GIL held."""
        run_batch(self, rows, False, False)
