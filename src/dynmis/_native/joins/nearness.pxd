"""The exact measure of two long rows."""

from libc.stdint cimport int64_t, uint64_t


cdef extern from "joins/nearness.h" nogil:
    enum:
        POINT
        FINGERPRINT
        HASH

    int64_t bits_between(const uint64_t *a, const uint64_t *b, int64_t words)
    int64_t shared_bits(const void *a, const void *b, int64_t size)
    double nearness_of(int kind, const void *a, const void *b, int64_t size)
    bint is_conflict(int kind, double nearness, double threshold)
