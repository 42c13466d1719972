"""A batch of updates, from its rows to its Change or its trace."""

from contextlib import suppress

import cython
import numpy as np
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.dynmis._native.structs import CHUNK, INSERT, IdPtr, i64

if not cython.compiled:
    from ..sets.batch import run_chunk
    from ..sets.changes import collect_moved, discard_trace, roll_back
    from ..support.buffers import data_of
    from ..support.memory import clear
    from .change import Batch, describe
    from .core import Core
    from .rows import Rows


@cython.cfunc
def check_rows(core: Core, rows: Rows) -> cython.void:
    """Do, for all rows, everything that a bad argument can make fail."""
    for start in range(0, rows.length, cython.cast(i64, CHUNK)):
        PyErr_CheckSignals()
        rows.claim(core, start)
    if core.e.pins > 1:
        for start in range(0, rows.length, cython.cast(i64, CHUNK)):
            chunk = rows.translate(core, start)
            for i in range(chunk.count):
                if chunk.asks[i] == INSERT:
                    core.check_pins(chunk.us[i], chunk.ws[i])


@cython.cfunc
def run_chunks(core: Core, rows: Rows) -> cython.void:
    e, window = core.e, core.window
    times: cython.p_double = cython.NULL
    rests: cython.p_double = cython.NULL
    if rows.times is not None and rows.length:
        times = cython.cast(cython.p_double, data_of(rows.times[0], 8 * rows.length))
        if rows.times[1] is not None:
            rests = cython.cast(cython.p_double, data_of(rows.times[1], 8 * rows.length))
        if times[0] < window.now or (times[0] == window.now and rests and rests[0] < window.now_rest):
            raise ValueError(f"time must not go back, but {times[0]} is before {window.now}")
    while rows.done < rows.length:
        PyErr_CheckSignals()
        chunk = rows.translate(core, rows.done)
        try:
            if times:
                with cython.nogil:
                    window.slide(e, chunk, times + chunk.first, rests + chunk.first if rests else rests)
            else:
                run_chunk(e, chunk)
        finally:
            rows.done += chunk.done


@cython.cfunc
def finish_batch(core: Core, is_wanted: cython.bint) -> object:
    moved = cython.address(core.found)
    try:
        if core.e.holds_values:
            return core.announce(core.describe_values())
        collect_moved(core.e, moved)
        if not (is_wanted or core.batches):
            return None
        return core.announce(describe(core.e, core.labels, moved))
    except MemoryError:
        for batch in core.batches:
            cython.cast(Batch, batch).incomplete = True
        raise
    finally:
        clear(moved)


@cython.cfunc
def trace_arrays(core: Core) -> tuple:
    count = core.e.trace_size
    rows, slots, times = np.empty(count, np.int64), np.empty(count, np.int32), np.empty(count)
    row = cython.cast(cython.pointer[i64], data_of(rows, 8 * count))
    slot = cython.cast(IdPtr, data_of(slots, 4 * count))
    time = cython.cast(cython.p_double, data_of(times, 8 * count))
    for i in range(count):
        traced = core.e.trace[i]
        row[i], slot[i], time[i] = traced.row, traced.vertex, traced.time
    entered = slots > 0
    np.abs(slots, out=slots)
    return rows, core.labels.array_of(slot, count), entered, times


@cython.cfunc
def run_batch(core: Core, rows: Rows, traced: cython.bint, described: cython.bint) -> object:
    e = core.e
    core.enter()
    before: i64 = e.clock + e.nodes + e.counts.changes
    try:
        core.refresh()
        check_rows(core, rows)
        e.tracing = traced
        if rows.at_once:
            e.before_batch(rows.length)
        run_chunks(core, rows)
        e.after_batch(rows.length)
        change = finish_batch(core, described)
        return trace_arrays(core) if traced else change
    except BaseException:
        roll_back(e)
        with suppress(MemoryError):
            e.after_batch(0)
        with suppress(MemoryError):
            finish_batch(core, False)
        raise
    finally:
        discard_trace(e)
        core._version += e.clock + e.nodes + e.counts.changes != before
        core.exit()
