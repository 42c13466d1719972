"""What an update did to the set: to report it, or to take it back."""

import cython
from cython.cimports.dynmis._native.structs import (
    LOGGED,
    LOGGED_ODD,
    MEMBER,
    Id,
    IdsPtr,
    Traced,
    i64,
    lowest_bit,
    u64,
    unlikely,
)
from cython.cimports.libc.stdlib import free

if not cython.compiled:
    from ..graph.undo import undo_edits
    from ..support.memory import clear, enlarge, push, push_if, reserve
    from .engine import Engine
    from .membership import derive_bitset
    from .touched import touch_update
    from .weights import count_weight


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
    if unlikely(e.journaling):
        touch_update(e)
    e.counts.changes += e.log.size
    e.log.size = e.edit_count = 0


@cython.cfunc
@cython.nogil
def trace_log(e: Engine, row: i64) -> cython.int:
    """Trace the update's changes. Leavers come first, so that a reader never holds two neighbours."""
    needed: i64 = e.trace_size + e.log.size
    if needed > e.trace_capacity:
        grown = enlarge(e.trace, cython.address(e.trace_capacity), needed, cython.sizeof(Traced))
        e.trace = cython.cast(cython.pointer[Traced], grown)
    for side in range(2):
        for x in e.log.items[: e.log.size]:
            if e.vertices[x].flags & MEMBER == side:
                e.trace[e.trace_size] = Traced(row, e.trace_time, x if side else -x)
                e.trace_size += 1
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
def commit_row(e: Engine, row: i64) -> cython.int:
    """Make one update of a batch final, and add its changes to the batch's."""
    if unlikely(e.log.size):
        words = cython.address(e.moved_words)
        net_log(e)
        reserve(words, e.log.size)
        if unlikely(e.tracing):
            trace_log(e, row)
        for x in e.log.items[: e.log.size]:
            push_if(words, x >> 6, (e.moved[x >> 6] == 0) & (words.size <= e.capacity >> 6))
            e.moved[x >> 6] ^= cython.cast(u64, 1) << (x & 63)
        commit(e)
    elif unlikely(e.journaling):
        touch_update(e)
    e.edit_count = 0
    return 0


@cython.cfunc
def collect_moved(e: Engine, found: IdsPtr) -> cython.void:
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


@cython.cfunc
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
    undo_edits(e)
    derive_bitset(e)
    e.pending.size = 0


@cython.cfunc
def discard_trace(e: Engine) -> cython.void:
    free(e.trace)
    e.trace = cython.NULL
    e.tracing = e.trace_size = e.trace_capacity = 0
