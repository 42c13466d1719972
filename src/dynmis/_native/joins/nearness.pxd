"""The exact measure of two long rows."""

from libc.stdint cimport int64_t


cdef extern from "joins/nearness.h" nogil:
    enum:
        POINT

    double nearness_of(int kind, const void *a, const void *b, int64_t size)
    bint is_conflict(int kind, double nearness, double threshold)
