"""What a matching and a colouring share: the values, their undo log, and their net changes."""

import cython
from cython.cimports.dynmis._native.structs import (
    ALIVE,
    LOGGED,
    MARKED,
    VALUE_CHANGED,
    Edit,
    Id,
    IdPtr,
    Ids,
    i32,
    i64,
    unlikely,
)

if not cython.compiled:
    from ..graph.graph import adjacent
    from ..graph.orientation import cascade
    from ..graph.undo import link, record, reserve_edits
    from ..sets.engine import Engine
    from ..support.memory import clear, discard, push_if, reserve


SPARE_EDITS = cython.declare(cython.const[i64], 8)  # for two births, their values and an edge


@cython.cclass
class ValueEngine(Engine):
    """An engine that keeps a mate or a colour for each vertex. Its independent set stays empty."""

    values: IdPtr  # by slot, apart from the records, since neighbours' values are what a search reads
    former: Ids  # pairs: a LOGGED vertex, and its value when this call began
    are_mates: cython.bint

    def __cinit__(self) -> None:
        self.holds_values = True

    def __dealloc__(self) -> None:
        discard(cython.address(self.former))

    @cython.cfunc
    def on_growth(self, capacity: i64) -> cython.void:
        self.fit(cython.address(self.values), capacity * cython.sizeof(Id))
        Engine.on_growth(self, capacity)

    @cython.cfunc
    def on_undo(self, edit: Edit) -> cython.void:
        self.values[edit.u] = edit.v


@cython.cfunc
@cython.inline
@cython.nogil
def assign(e: ValueEngine, x: Id, value: i32) -> cython.int:
    reserve_edits(e, e.edit_count + SPARE_EDITS)
    record(e, VALUE_CHANGED, x, e.values[x], 0)
    e.values[x] = value
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
def connect(e: ValueEngine, u: Id, w: Id) -> cython.int:
    """Add an edge, creating its ends if need be. Returns whether it is a new one."""
    if unlikely((e.vertices[u].flags & e.vertices[w].flags & ALIVE) == 0):
        e.create(u)
        e.create(w)
    if unlikely(u == w) or unlikely(adjacent(e, u, w)):
        e.counts.loops += u == w
        return False
    reserve_edits(e, e.edit_count + SPARE_EDITS)
    swap: Id = (u ^ w) & -cython.cast(Id, e.vertices[u].out_degree > e.vertices[w].out_degree)
    link(e, u ^ swap, w ^ swap)
    if unlikely(e.vertices[u ^ swap].out_degree > e.out_bound > 0):
        cascade(e, u ^ swap)
    return True


@cython.cfunc
@cython.inline
@cython.nogil
def note_changes(e: ValueEngine) -> cython.int:
    """Before an update is committed, add its changes to the call's."""
    if e.edit_count > 1 or (e.edit_count and e.edits[0].kind == VALUE_CHANGED):
        note_values(e)
    return 0


@cython.cfunc
@cython.nogil
def note_values(e: ValueEngine) -> cython.int:
    former = cython.address(e.former)
    reserve(former, 2 * e.edit_count)
    for i in range(e.edit_count):
        x, before, vertex = e.edits[i].u, e.edits[i].v, e.vertices + e.edits[i].u
        if e.edits[i].kind != VALUE_CHANGED or vertex.flags & MARKED:
            continue
        push_if(former, x, not vertex.flags & LOGGED)
        push_if(former, before, not vertex.flags & LOGGED)
        vertex.flags |= MARKED | LOGGED
        after = e.values[x]
        if after != before and e.are_mates:
            e.counts.changes += cython.cast(i64, before > x) + cython.cast(i64, after > x)
        elif after != before:
            e.counts.changes += after > 0
    for i in range(e.edit_count):
        e.vertices[e.edits[i].u].flags &= ~MARKED
    return 0


@cython.cfunc
def forget_changes(e: ValueEngine) -> cython.void:
    for i in range(0, e.former.size, 2):
        e.vertices[e.former.items[i]].flags &= ~LOGGED
    clear(cython.address(e.former))
