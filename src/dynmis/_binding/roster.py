"""Labels with numbers, some of them members, for a set that is chosen elsewhere."""

import cython
import numpy as np
from cython.cimports.dynmis._core.structs import BytePtr

if not cython.compiled:
    from .._core.sets.batch import load_vertex
    from .._core.sets.engine import Engine
    from .._core.sets.membership import change_sides, in_set
    from .._core.support.buffers import as_array, data_of, ids_in
    from .._core.support.memory import clear, push
    from .change import Change
    from .members import SetCore
    from .rows import Ends


@cython.cclass
class Roster(SetCore):
    """A label's number is its slot. Numbers travel as int32 arrays."""

    def __cinit__(self) -> None:
        self.install(Engine())
        self.e.stale = False

    def _numbers(self, labels: Ends, create: cython.bint) -> object:
        """Without `create`, an unknown label is a KeyError."""
        found = cython.address(self.found)
        self.enter()
        try:
            if create:
                labels.list_slots(self, True, found)
            else:
                labels.list_known(self, found)
            numbers = as_array(found)
            for x in found.items[: found.size]:
                load_vertex(self.e, x)
            return numbers
        finally:
            clear(found)
            self.exit()

    def _labels(self, numbers: object) -> object:
        """0 gives None."""
        ids = ids_in(numbers)
        self.enter()
        try:
            return self.labels.array_of(ids.items, ids.size)
        finally:
            self.exit()

    def _are_members(self, numbers: object) -> object:
        ids, mask = ids_in(numbers), np.empty(len(numbers), bool)
        inside = cython.cast(BytePtr, data_of(mask, ids.size))
        for i in range(ids.size):
            inside[i] = in_set(self.e, ids.items[i])
        return mask

    def _publish(self, moved: object, leavers: object) -> Change:
        """In one step, move these to the other side and forget those, which are then no members."""
        ids, gone = ids_in(moved), ids_in(leavers)
        self.enter()
        try:
            for x in ids.items[: ids.size]:
                change_sides(self.e, x)
            self.found.size = 0
            for x in gone.items[: gone.size]:
                push(cython.address(self.found), x)
            return self.remove_found()
        finally:
            clear(cython.address(self.found))
            self.exit()
