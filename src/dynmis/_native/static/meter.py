"""Counts the solver's work, and tells its long steps when to stop.

A unit of work stands for about a nanosecond on the machine of docs/performance.md. Each step states its own
costs in that unit. They are constants, so the count is the same on every machine.
"""

import cython
from cython.cimports.dynmis._native.structs import BytePtr, Flag, Kernel, i32, i64

if not cython.compiled:
    from ..support.buffers import data_of

CACHED_NODES = cython.declare(i32, 32_768)  # the distance, by number, within which neighbours share the cache


@cython.final
@cython.cclass
class Meter:
    """One thread counts on a meter. Any thread may raise its `flag`, which is an array of one boolean."""

    work = cython.declare(i64, visibility="public")
    ceiling = cython.declare(i64, visibility="public")  # the work at which steps stop
    flag = cython.declare(object, visibility="readonly")
    is_raised: Flag

    def __cinit__(self, flag: object, ceiling: i64) -> None:
        self.flag, self.ceiling = flag, ceiling
        self.is_raised = cython.cast(BytePtr, data_of(flag, 1))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def is_out(self) -> cython.bint:
        return self.is_raised[0] or self.work >= self.ceiling


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def slowdown(k: Kernel) -> cython.double:
    """Return a factor from 1 to 3 on the work of following an edge, by the share that miss the cache."""
    ends: i64 = 1
    far: i64 = 0
    for x in range(k.count):
        ends += k.nodes[x].length
        for y in k.nodes[x].neighbors[: k.nodes[x].length]:
            far += not -CACHED_NODES < x - y < CACHED_NODES
    return 1 + 2.0 * far / ends
