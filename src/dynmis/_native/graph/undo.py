"""Edits of the graph, and their log. An update that fails half-way is taken back, which needs no memory."""

import cython
from cython.cimports.dynmis._native.structs import (
    ALIVE,
    EDGE_ADDED,
    EDGE_REMOVED,
    VERTEX_BORN,
    Edit,
    Id,
    i32,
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


@cython.cfunc
@cython.inline
@cython.nogil
def link(g: OrientedGraph, u: Id, w: Id) -> cython.int:
    """Add the edge u → w, as an update that can be taken back."""
    add_arc(g, u, w)
    record(g, EDGE_ADDED, u, w, 0)
    g.clock += 1
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def unlink(g: OrientedGraph, u: Id, w: Id, at: i32) -> cython.void:
    remove_arc(g, u, w, at)
    record(g, EDGE_REMOVED, u, w, 0)
    g.clock += 1


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def unlink_pair(g: OrientedGraph, u: Id, w: Id) -> Id:
    """Remove the edge between u and w, whichever way it points. Returns its head, or 0 if there is none."""
    at_u, at_w = position(g.vertices + u, w), position(g.vertices + w, u)
    if unlikely((at_u | at_w) == 0):
        return 0
    swap: Id = (u ^ w) & -cython.cast(Id, at_w != 0)
    unlink(g, u ^ swap, w ^ swap, at_u | at_w)
    return w ^ swap
