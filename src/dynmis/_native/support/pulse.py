"""Lets a long loop that holds the GIL hear Ctrl-C, report its progress and give other threads a turn."""

from time import monotonic

import cython
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.dynmis._native.structs import i64, unlikely

PULSE_SECONDS = cython.declare(cython.double, 0.03)
USUAL_STRIDE = cython.declare(i64, 128)  # steps between two looks for a signal; a power of two
next_pulse = cython.declare(cython.double, 0)
pulse_mask = cython.declare(i64, USUAL_STRIDE - 1)
looks_left = cython.declare(i64, -1)


def interrupt_items_after(looks: i64) -> None:
    """For tests: look at every step, and raise KeyboardInterrupt once, after so many looks. -1 ends that."""
    global looks_left, pulse_mask
    looks_left, pulse_mask = looks, USUAL_STRIDE - 1 if looks < 0 else 0


@cython.cfunc
def look_for_signal() -> cython.int:
    global looks_left
    if unlikely(looks_left >= 0):
        looks_left -= 1
        if looks_left < 0:
            raise KeyboardInterrupt
    return PyErr_CheckSignals()


@cython.cfunc
@cython.inline
def pulse(progress: object, done: i64, total: i64) -> cython.int:
    """Call it at every step. `progress` is None, or takes the two counts."""
    return take_pulse(progress, done, total) if unlikely(done & pulse_mask == pulse_mask) else 0


@cython.cfunc
def take_pulse(progress: object, done: i64, total: i64) -> cython.int:
    global next_pulse
    look_for_signal()
    if progress is not None:
        progress(done, total)
    if monotonic() > next_pulse:
        with cython.nogil:
            pass
        next_pulse = monotonic() + PULSE_SECONDS
    return 0
