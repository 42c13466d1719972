"""The part of scan.h that racks.py uses. The fields are described there and in tile.h."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t


cdef extern from "joins/scan.h" nogil:
    enum:
        TILE

    ctypedef struct Rows:
        const uint8_t *data
        int64_t stride
        const int32_t *tags
        const double *extents
        double span

    ctypedef struct Range:
        pass

    ctypedef struct RackState "Rack":
        int kind
        double threshold
        int32_t width
        const int32_t *ranks
        bint is_fine
        uint8_t *tiles
        Range *ranges
        int32_t *slots
        int32_t count

    ctypedef struct Asker:
        int32_t slot, number, end, room, length
        uint32_t *terms

    ctypedef struct ScanState "Scan":
        Asker *askers
        int32_t count, tile, next
        int64_t *found
        int64_t size, measured
        bint uses_vectors

    bint has_vectors()
    int64_t size_of_tile(const RackState *rack)
    void put_on_rack(RackState *rack, const Rows *rows, int32_t slot, const void *stand_in)
    int32_t terms_of(const RackState *rack, const void *stand_in)
    void prepare_asker(Asker *asker, const RackState *rack, const Rows *rows, const void *stand_in)
    bint advance_scan(ScanState *scan, const RackState *rack, const Rows *rows)
