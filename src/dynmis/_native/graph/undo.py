"""The undo log, by which an update is taken back if it fails half-way. That needs no memory."""

import cython
from cython.cimports.dynmis._native.structs import (
    ALIVE,
    EDGE_ADDED,
    EDGE_REMOVED,
    VERTEX_BORN,
    Edit,
    Id,
    i64,
    u64,
    unlikely,
)

if not cython.compiled:
    from ..support.memory import enlarge
    from .graph import OrientedGraph, add_arc, remove_arc
    from .in_lists import discard_in_lists
    from .out_lists import position


@cython.cfunc
@cython.inline
@cython.nogil
def reserve_edits(g: OrientedGraph, count: i64) -> cython.int:
    if unlikely(count > g.edit_capacity):
        grown = enlarge(g.edits, cython.address(g.edit_capacity), count, cython.sizeof(Edit))
        g.edits = cython.cast(cython.pointer[Edit], grown)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def record(g: OrientedGraph, kind: cython.int, u: Id, v: Id, before: u64) -> cython.void:
    """Log an edit. There is always room for those of one update; a call that makes several reserves more."""
    g.edits[g.edit_count] = Edit(kind, u, v, before)
    g.edit_count += 1


@cython.cfunc
def undo_edits(g: OrientedGraph) -> cython.void:
    """Restore the graph, which is then stale."""
    discard_in_lists(g)
    while g.edit_count:
        g.edit_count -= 1
        edit = g.edits[g.edit_count]
        u, v = edit.u, edit.v
        if edit.kind == EDGE_ADDED:
            if not position(g.vertices + u, v):
                u, v = v, u
            remove_arc(g, u, v, position(g.vertices + u, v))
            g.clock -= 1
        elif edit.kind == EDGE_REMOVED:
            add_arc(g, u, v)  # cannot fail: see remove_out
            g.clock -= 1
        elif edit.kind == VERTEX_BORN:
            g.vertices[u].flags &= ~ALIVE
            g.nodes -= 1
        else:
            g.on_undo(edit)
    g.stale = True


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def give_birth(g: OrientedGraph, x: Id) -> cython.void:
    """Make a claimed slot a vertex."""
    record(g, VERTEX_BORN, x, 0, 0)
    g.vertices[x].flags |= ALIVE
    g.nodes += 1
