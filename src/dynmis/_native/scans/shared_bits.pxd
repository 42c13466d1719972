from libc.stdint cimport int64_t


cdef extern from "scans/shared_bits.h" nogil:
    int64_t shared_bits(const void *a, const void *b, int64_t size)
