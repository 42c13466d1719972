"""The memory of the exact joins, and their way in from Python. The work itself is in scan.h."""

import cython
import numpy as np
from cython.cimports.dynmis._native.joins.scan import (
    TILE,
    Asker,
    RackState,
    Range,
    Rows,
    ScanState,
    advance_scan,
    has_vectors,
    prepare_asker,
    put_on_rack,
    size_of_tile,
    terms_of,
)
from cython.cimports.dynmis._native.structs import BytePtr, Doubles, IdPtr, Ids, LongPtr, i64, u32

if not cython.compiled:
    from ..support.buffers import as_array, data_of, ids_in
    from ..support.memory import reserve
    from ..support.owner import Owner

uses_vectors = cython.declare(cython.bint, has_vectors())


def use_vector_kernels(wanted: bool) -> bool:
    """For tests: choose between AVX2 or NEON and the portable kernels. Return whether vectors are used."""
    global uses_vectors
    uses_vectors = wanted and has_vectors()
    return uses_vectors


@cython.cfunc
def rows_of(table: object) -> Rows:
    """Point into a table of the engine, which must not grow while the result is in use."""
    data, tags, extents, span = table.views()
    return Rows(
        cython.cast(BytePtr, data_of(data, len(data))),
        table.stride,
        cython.cast(IdPtr, data_of(tags, len(tags))),
        cython.cast(Doubles, data_of(extents, len(extents))),
        span,
    )


@cython.final
@cython.cclass
class Rack(Owner):
    """The stand-ins of some slots, in tiles and in the order of their arrival. One that goes leaves a gap."""

    state: RackState
    table: object
    ranks: object  # keeps `state.ranks` alive
    places: IdPtr  # by slot, its position plus 1, or else 0
    place_count: i64
    count = cython.declare(i64, visibility="readonly")
    gaps = cython.declare(i64, visibility="readonly")

    def __cinit__(
        self, table: object, kind: str, threshold: float, width: int, ranks: object, is_fine: bool = False
    ) -> None:
        self.table, self.ranks, self.state.is_fine = table, ranks, is_fine
        self.state.kind, self.state.threshold, self.state.width = ord(kind), threshold, width
        if ranks is not None:
            self.state.ranks = cython.cast(IdPtr, data_of(ranks, 32 * width))

    @cython.cfunc
    def make_room(self, ids: Ids) -> cython.void:
        state = cython.address(self.state)
        tiles: i64 = (state.count + ids.size + TILE - 1) // TILE
        self.fit(cython.address(state.tiles), tiles * size_of_tile(state))
        self.fit(cython.address(state.ranges), tiles * cython.sizeof(Range), False)
        self.fit(cython.address(state.slots), 4 * tiles * TILE, False)
        count = self.place_count
        for x in ids.items[: ids.size]:
            count = max(count, x + 1)
        self.fit(cython.address(self.places), 4 * count, False)
        self.place_count = count

    def add(self, slots: object, stand_ins: object) -> None:
        """Append slots that are not on the rack."""
        ids, rows, state = ids_in(slots), rows_of(self.table), cython.address(self.state)
        data = cython.cast(BytePtr, data_of(stand_ins, ids.size * state.width))
        self.make_room(ids)
        with cython.nogil:
            for i in range(ids.size):
                put_on_rack(state, cython.address(rows), ids.items[i], data + i * state.width)
                self.places[ids.items[i]] = state.count
        self.count += ids.size

    def discard(self, slots: object) -> None:
        ids = ids_in(slots)
        for x in ids.items[: ids.size]:
            if x < self.place_count and self.places[x]:
                self.state.slots[self.places[x] - 1] = self.places[x] = 0
                self.count -= 1
                self.gaps += 1

    def has(self, slots: object) -> object:
        ids, mask = ids_in(slots), np.empty(len(slots), bool)
        is_here = cython.cast(BytePtr, data_of(mask, ids.size))
        for i in range(ids.size):
            is_here[i] = ids.items[i] < self.place_count and self.places[ids.items[i]] != 0
        return mask

    def slots(self) -> object:
        on_rack: Ids = Ids(self.state.slots, self.state.count, 0)
        slots = as_array(cython.address(on_rack))
        return slots[slots > 0]


@cython.final
@cython.cclass
class Scan(Owner):
    """Some askers on their way past one rack after another. Each lists at most `most` conflicts in all."""

    state: ScanState
    rows: Rows
    rack: Rack
    keys: object  # keeps `state.found` alive

    def __cinit__(self, rack: Rack, slots: object, stand_ins: object, numbers: object, most: i64) -> None:
        """The askers are the slots with these numbers, and their stand-ins are like those on the rack."""
        state, like = cython.address(self.state), cython.address(rack.state)
        slot, chosen = ids_in(slots).items, ids_in(numbers)
        data = cython.cast(BytePtr, data_of(stand_ins, len(slots) * like.width))
        self.rack, self.rows, self.keys = rack, rows_of(rack.table), np.empty(chosen.size * most, np.int64)
        state.found = cython.cast(LongPtr, data_of(self.keys, 8 * chosen.size * most))
        state.count, state.uses_vectors = chosen.size, uses_vectors
        self.fit(cython.address(state.askers), chosen.size * cython.sizeof(Asker), False)
        terms = self.new_list()
        total: i64 = 0
        with cython.nogil:
            for i in range(chosen.size):
                asker = state.askers + i
                asker.number, asker.slot = chosen.items[i], slot[chosen.items[i]]
                asker.end, asker.room = like.count, most
                asker.length = terms_of(like, data + asker.number * like.width)
                total += asker.length
            reserve(terms, total)
            own_terms = cython.cast(cython.pointer[u32], terms.items)
            for i in range(chosen.size):
                asker = state.askers + i
                asker.terms = own_terms
                prepare_asker(asker, like, cython.address(self.rows), data + asker.number * like.width)
                own_terms += asker.length

    def go_on_to(self, rack: Rack, ends: object) -> None:
        """Start on another rack. `ends` says, by number, how many of its rows each asker wants."""
        end = ids_in(ends).items
        self.rack, self.state.tile, self.state.next = rack, 0, 0
        for i in range(self.state.count):
            self.state.askers[i].end = end[self.state.askers[i].number]

    def advance(self) -> bool:
        """Work for some tens of milliseconds without the GIL, and return whether any of this rack is left."""
        rack = cython.address(self.rack.state)
        with cython.nogil:
            is_left = advance_scan(cython.address(self.state), rack, cython.address(self.rows))
        return is_left

    @property
    def found(self) -> object:
        """The conflicts so far, as int64: an asker's number in the high half, and a slot in the low half."""
        return self.keys[: self.state.size]

    @property
    def measured(self) -> int:
        """The pairs that the kernel could not rule out."""
        return self.state.measured
