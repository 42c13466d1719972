"""Lets a long loop that holds the GIL hear Ctrl-C, report its progress and give other threads a turn."""

from time import monotonic

import cython
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.dynmis._native.structs import i64, unlikely

PULSE_SECONDS = cython.declare(cython.double, 0.03)
next_pulse = cython.declare(cython.double, 0)


@cython.cfunc
@cython.inline
def pulse(progress: object, done: i64, total: i64) -> cython.int:
    """Call it at every step. `progress` is None, or takes the two counts."""
    return take_pulse(progress, done, total) if unlikely(done & 127 == 127) else 0


@cython.cfunc
def take_pulse(progress: object, done: i64, total: i64) -> cython.int:
    global next_pulse
    PyErr_CheckSignals()
    if progress is not None:
        progress(done, total)
    if monotonic() > next_pulse:
        with cython.nogil:
            pass
        next_pulse = monotonic() + PULSE_SECONDS
    return 0
