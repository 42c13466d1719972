"""What an update did: to report it, or to take it back if memory runs out half-way.

Taking back restores the graph and the set, which needs no memory, and leaves the rest to `rebuild`.
"""

import cython
from cython.cimports.dynmis._core.structs import (
    ALIVE,
    EDGE_ADDED,
    EDGE_REMOVED,
    EXCLUDED,
    LOGGED,
    LOGGED_ODD,
    MEMBER,
    PINNED,
    RANK_CHANGED,
    RULE_CHANGED,
    VERTEX_BORN,
    WEIGHT_CHANGED,
    Edit,
    Engine,
    Id,
    IdsPtr,
    i32,
    i64,
    lowest_bit,
    u64,
    unlikely,
)

if not cython.compiled:
    from ..graph.graph import add_arc, remove_arc
    from ..graph.in_lists import discard_in_lists
    from ..graph.out_lists import position
    from ..support.heap import double_of
    from ..support.memory import clear, enlarge, push, push_if, reserve
    from .membership import derive_bitset
    from .weights import count_weight, store_weight


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def reserve_edits(e: Engine, count: i64) -> cython.int:
    if count > e.edit_capacity:
        grown = enlarge(e.edits, cython.address(e.edit_capacity), count, cython.sizeof(Edit))
        e.edits = cython.cast(cython.pointer[Edit], grown)
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def record(e: Engine, kind: cython.int, u: Id, v: Id, before: u64) -> cython.void:
    """There is always room for the edits of one update; a call that makes several reserves more."""
    e.edits[e.edit_count] = Edit(kind, u, v, before)
    e.edit_count += 1


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def net_log(e: Engine) -> cython.void:
    """End the update's changes to the set: the log now lists each net change once."""
    log = cython.address(e.log)
    count, log.size = log.size, 0
    for x in log.items[:count]:
        vertex = e.vertices + x
        push_if(log, x, (vertex.flags & LOGGED_ODD) != 0)
        vertex.flags &= ~(LOGGED | LOGGED_ODD)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def commit(e: Engine) -> cython.void:
    """Make the update final, after `net_log`."""
    if unlikely(e.weighted):
        for x in e.log.items[: e.log.size]:
            count_weight(e, x, 1 if e.vertices[x].flags & MEMBER else -1)
    e.counts.changes += e.log.size
    e.log.size = e.edit_count = 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(-1)
def commit_row(e: Engine, row: i32) -> cython.int:
    """Make one update of a batch final, and add its changes to the batch's."""
    words, trace = cython.address(e.moved_words), cython.address(e.trace)
    net_log(e)
    reserve(words, e.log.size)
    if unlikely(e.tracing):
        reserve(trace, 2 * e.log.size)
        for x in e.log.items[: e.log.size]:
            push_if(trace, row, True)
            push_if(trace, x if e.vertices[x].flags & MEMBER else -x, True)
    for x in e.log.items[: e.log.size]:
        push_if(words, x >> 6, (e.moved[x >> 6] == 0) & (words.size <= e.capacity >> 6))
        e.moved[x >> 6] ^= cython.cast(u64, 1) << (x & 63)
    commit(e)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def collect_moved(e: Engine, found: IdsPtr) -> cython.int:
    """List the net changes of the batch, and forget them, even if there is no memory for the list."""
    words = cython.address(e.moved_words)
    everywhere: cython.bint = words.size > e.capacity >> 6
    found.size = 0
    try:
        for i in range(words.size):
            word: Id = i if everywhere else words.items[i]
            while e.moved[word]:
                push(found, 64 * word + lowest_bit(e.moved[word]))
                e.moved[word] &= e.moved[word] - 1
    finally:
        for i in range(words.size):
            e.moved[i if everywhere else words.items[i]] = 0
        clear(words)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def undo(e: Engine, edit: Edit) -> cython.void:
    u, v = edit.u, edit.v
    vertex = e.vertices + u
    if edit.kind == EDGE_ADDED:
        if not position(vertex, v):
            u, v = v, u
        remove_arc(e, u, v, position(e.vertices + u, v))
        e.clock -= 1
    elif edit.kind == EDGE_REMOVED:
        add_arc(e, u, v)  # cannot fail: see remove_out
        e.clock -= 1
    elif edit.kind == VERTEX_BORN:
        vertex.flags &= ~ALIVE
        e.nodes -= 1
    elif edit.kind == RULE_CHANGED:
        vertex.flags = vertex.flags & ~(PINNED | EXCLUDED) | v
    elif edit.kind == WEIGHT_CHANGED:
        store_weight(e, u, double_of(edit.before), vertex.flags & MEMBER)
    elif edit.kind == RANK_CHANGED:
        vertex.rank = edit.before


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def roll_back(e: Engine) -> cython.void:
    """Take back the update that is under way, if there is one, before or after `net_log`."""
    if not e.edit_count and not e.log.size and not e.pending.size:
        return
    if e.log.size and e.vertices[e.log.items[0]].flags & LOGGED:
        net_log(e)
    for x in e.log.items[: e.log.size]:
        e.vertices[x].flags ^= MEMBER
        e.size += 1 if e.vertices[x].flags & MEMBER else -1
    clear(cython.address(e.log))
    discard_in_lists(e)
    while e.edit_count:
        e.edit_count -= 1
        undo(e, e.edits[e.edit_count])
    derive_bitset(e)
    e.pending.size, e.stale = 0, True
