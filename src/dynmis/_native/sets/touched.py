"""What updates have touched since a journal last asked. Noting it never fails."""

import cython
from cython.cimports.dynmis._native.structs import EDGE_REMOVED, Id, IdPtr, i64

if not cython.compiled:
    from ..support.memory import discard, try_resize
    from .engine import Engine

SPARE_TOUCHES = cython.declare(i64, 1 << 16)  # entries that even a tiny graph may list: 256 kB is no burden


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def touch(e: Engine, u: Id, v: Id) -> cython.void:
    """Note the edge from u to v. A v of 0 notes the vertex u, and a v of -1 that u has gone.

    The list is given up if it outgrows the graph, or the memory. The journal then takes the whole graph.
    """
    touched = cython.address(e.touched)
    if not e.journaling:
        return
    if touched.size == touched.capacity:
        capacity: i64 = max(2 * touched.capacity, 1024)
        grown = cython.NULL
        if touched.size < 4 * (e.nodes + e.edges) + SPARE_TOUCHES:
            grown = try_resize(touched.items, capacity * cython.sizeof(Id))
        if not grown:
            e.journaling = False
            discard(touched)
            return
        touched.items, touched.capacity = cython.cast(IdPtr, grown), capacity
    touched.items[touched.size], touched.items[touched.size + 1] = u, v
    touched.size += 2


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def touch_update(e: Engine) -> cython.void:
    """Note all that an update has touched, as it is made final."""
    for i in range(e.edit_count):
        touch(e, e.edits[i].u, e.edits[i].v if e.edits[i].kind <= EDGE_REMOVED else 0)
    for x in e.log.items[: e.log.size]:
        touch(e, x, 0)
