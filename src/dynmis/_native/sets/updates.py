"""The parts of an update that are the same for any algorithm."""

import cython
from cython.cimports.dynmis._native.structs import (
    ALIVE,
    INSERT,
    MEMBER,
    RULE_CHANGED,
    RULES,
    SCORE_CHANGED,
    Id,
    IdsPtr,
)

if not cython.compiled:
    from ..graph.graph import cut_off
    from ..graph.in_lists import need_in_lists
    from ..graph.undo import give_birth, record, reserve_edits
    from ..support.heap import bits_of
    from ..support.memory import push_if
    from .engine import Engine
    from .membership import shift_covers
    from .touched import touch


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def store_rules(e: Engine, x: Id, rules: cython.int) -> cython.void:
    vertex = e.vertices + x
    record(e, RULE_CHANGED, x, vertex.flags & RULES, 0)
    vertex.flags = vertex.flags & ~RULES | rules


@cython.cfunc
def insert_vertices(e: Engine, newcomers: IdsPtr, ends: IdsPtr) -> cython.void:
    """Add edges, given as pairs of ends, and new vertices. Those wait outside until `admit`."""
    reserve_edits(e, e.edit_count + 3 * newcomers.size + 3 * ends.size // 2 + 1)
    count, newcomers.size = newcomers.size, 0
    for x in newcomers.items[:count]:
        if not e.vertices[x].flags & ALIVE:
            give_birth(e, x)
            e.shut_out(x)
            push_if(newcomers, x, True)
    for i in range(0, ends.size, 2):
        e.update(INSERT, ends.items[i], ends.items[i + 1])


@cython.cfunc
def retire(e: Engine, leavers: IdsPtr) -> cython.void:
    """Shut out vertices that are to be removed. This half of a removal can fail, and be rolled back."""
    reserve_edits(e, leavers.size + 1)
    for side in range(2):  # non-members first, or they would take the others' places for a moment
        for x in leavers.items[: leavers.size]:
            if e.vertices[x].flags & MEMBER <= side:
                e.shut_out(x)
    e.fill_in()
    for x in leavers.items[: leavers.size]:
        if e.vertices[x].degree > e.vertices[x].out_degree:
            need_in_lists(e)


@cython.cfunc
@cython.exceptval(check=False)
def delete_retired(e: Engine, x: Id) -> cython.void:
    """Cut off a retired vertex, and leave its slot unused. This half cannot fail."""
    try:
        if not e.stale:
            e.remove_edges(x)
    except MemoryError:
        e.pending.size, e.stale = 0, True
    cut_off(e, x)
    e.vertices[x].flags &= ~ALIVE
    e.nodes -= 1
    touch(e, x, -1)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def derive_covers(e: Engine) -> cython.void:
    for x in range(1, e.slots):
        e.vertices[x].cover = e.vertices[x].coverers = 0
    for x in range(1, e.slots):
        if e.vertices[x].flags & MEMBER:
            shift_covers(e, x, 1)


@cython.cfunc
def change_score(e: Engine, x: Id, part: cython.int, score: cython.double) -> cython.void:
    """Store one part of a score: 0 is the nearest double, and 1 is what rounding to that took."""
    if score != e.extras[x].score[part]:
        reserve_edits(e, e.edit_count + 1)
        record(e, SCORE_CHANGED, x, part, bits_of(e.extras[x].score[part]))
        e.extras[x].score[part], e.scored = score, True
