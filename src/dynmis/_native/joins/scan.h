/* An exact join: a block of askers goes past the tiles of a *rack*, and each lists the rows that it conflicts with.

   A kernel (bits.h or bytes.h) rules out nearly all pairs. The rest are measured as the engine measures them
   (nearness.h), in the order of the rack. So a list does not depend on the kernel, the processor or the sketches.

   A tile is skipped by the askers whose group or time it cannot hold. A scan stops after a set amount of work and
   can go on later, which is how Ctrl-C is heard. It allocates nothing, and needs no Python. */
#ifndef DYNMIS_SCAN_H
#define DYNMIS_SCAN_H

#include "bits.h"
#include "bytes.h"
#include "nearness.h"

enum {
    SHIFT = 128,            /* askers that the kernel gets at a time, so that their hits stay in the cache */
    WORK_IN_A_STEP = 1 << 23 /* terms added and bytes measured, which is some tens of milliseconds */
};

/* The engine's table, by slot. Its rows start with slot 1. */
typedef struct {
    const uint8_t *data;
    int64_t stride;
    const int32_t *tags;   /* two for each slot, of which the first is its group, or 0 for any */
    const double *extents; /* three for each slot, of which the first is its time */
    double span;           /* 0 if times play no part */
} Rows;

typedef struct {
    int32_t least_group, most_group;
    double earliest, latest;
} Range;

typedef struct {
    int kind;             /* see nearness.h */
    double threshold;
    int32_t width;        /* the bytes of a stand-in: the fingerprint itself, or a sketch */
    const int32_t *ranks; /* for fingerprints */
    int is_fine;          /* for sketches; see bytes.h */
    uint8_t *tiles;       /* filled with zeros at first */
    Range *ranges;        /* by tile */
    int32_t *slots;       /* by position; 0 for a row that has gone */
    int32_t count;
} Rack;

typedef struct {
    Asker *askers;
    int32_t count;
    int32_t tile, next; /* where it goes on: the tile, and the asker */
    int64_t *found;     /* the asker's number in the high half, and a slot in the low half */
    int64_t size;
    int64_t measured;   /* pairs that the kernel passed */
    int uses_vectors;
} Scan;

static inline int64_t size_of_tile(const Rack *rack) {
    return rack->kind == FINGERPRINT ? size_of_bit_tile(rack->width) : size_of_byte_tile(rack->width);
}

static inline double time_of(const Rows *rows, int64_t slot) { return rows->span ? rows->extents[3 * slot] : 0; }

static inline const uint8_t *row_of(const Rows *rows, int64_t slot) { return rows->data + (slot - 1) * rows->stride; }

/* The rack must have room. */
static inline void put_on_rack(Rack *rack, const Rows *rows, int32_t slot, const void *stand_in) {
    int32_t place = rack->count % TILE, group = rows->tags[2 * (int64_t)slot];
    uint8_t *tile = rack->tiles + rack->count / TILE * size_of_tile(rack);
    Range *range = rack->ranges + rack->count / TILE;
    Range own = {group, group ? group : INT32_MAX, time_of(rows, slot), time_of(rows, slot)};
    if (!place) *range = own;
    if (own.least_group < range->least_group) range->least_group = own.least_group;
    if (own.most_group > range->most_group) range->most_group = own.most_group;
    range->earliest = smaller(range->earliest, own.earliest);
    range->latest = larger(range->latest, own.latest);
    if (rack->kind == FINGERPRINT) put_bits(tile, place, stand_in, rack->width, rack->ranks, rack->threshold);
    else put_bytes(tile, place, stand_in, rack->width);
    rack->slots[rack->count++] = slot;
}

static inline int32_t terms_of(const Rack *rack, const void *stand_in) {
    return rack->kind == FINGERPRINT ? terms_of_bits(stand_in, rack->width) : terms_of_bytes(rack->width);
}

/* The asker must have its slot, its length, and room for its terms. Its times are widened by more than rounding
   can take from them, and the engine compares them exactly. */
static inline void prepare_asker(Asker *asker, const Rack *rack, const Rows *rows, const void *stand_in) {
    double time = time_of(rows, asker->slot), reach = rows->span + (rows->span + fabs(time)) * 1e-15;
    asker->group = rows->tags[2 * (int64_t)asker->slot];
    asker->earliest = time - reach, asker->latest = time + reach;
    if (rack->kind == FINGERPRINT) ask_bits(asker, stand_in, rack->width, rack->ranks, rack->threshold);
    else ask_bytes(asker, stand_in);
}

static inline int may_meet(const Asker *asker, const Range *range) {
    int in_group = !asker->group || (range->least_group <= asker->group && asker->group <= range->most_group);
    return in_group && asker->earliest <= range->latest && range->earliest <= asker->latest;
}

/* Measures the pairs of one hit, and returns the work. */
static inline int64_t measure_hit(Scan *scan, const Rack *rack, const Rows *rows, const Hit *hit) {
    Asker *asker = hit->asker;
    int64_t work = 0;
    for (uint64_t mask = hit->mask; mask && asker->room; mask &= mask - 1, work++) {
        int32_t position = scan->tile * TILE + hit->first + lowest_bit(mask);
        if (position >= asker->end) break;
        int32_t slot = rack->slots[position], group = rows->tags[2 * (int64_t)slot];
        Range own = {group, group ? group : INT32_MAX, time_of(rows, slot), time_of(rows, slot)};
        if (!slot || slot == asker->slot || !may_meet(asker, &own)) continue;
        double nearness = nearness_of(rack->kind, row_of(rows, asker->slot), row_of(rows, slot), rows->stride);
        if (is_conflict(rack->kind, nearness, rack->threshold)) {
            scan->found[scan->size++] = (int64_t)asker->number << 32 | slot;
            asker->room--;
        }
        scan->measured++, work += rows->stride / 8;
    }
    return work;
}

static inline Kernel *kernel_for(const Rack *rack, int uses_vectors) {
    if (rack->kind == FINGERPRINT) return uses_vectors ? compare_bits_in_vectors : compare_bits_portably;
    if (rack->is_fine) return uses_vectors ? compare_fine_bytes_in_vectors : compare_fine_bytes_portably;
    return uses_vectors ? compare_bytes_in_vectors : compare_bytes_portably;
}

/* Does one step of a scan, and returns whether any is left. `found` must have room for all that the askers have. */
static inline int advance_scan(Scan *scan, const Rack *rack, const Rows *rows) {
    Kernel *kernel = kernel_for(rack, scan->uses_vectors);
    Asker *shift[SHIFT];
    Hit hits[SHIFT * MOST_HITS + 1];
    for (int64_t work = 0; (int64_t)scan->tile * TILE < rack->count;) {
        int32_t start = scan->tile * TILE, end = start, count = 0;
        if (work > WORK_IN_A_STEP) return 1;
        for (; scan->next < scan->count && count < SHIFT; scan->next++, work++) {
            Asker *asker = scan->askers + scan->next;
            if (asker->end <= start || !asker->room || !may_meet(asker, rack->ranges + scan->tile)) continue;
            shift[count++] = asker, work += asker->length;
            if (asker->end > end) end = asker->end;
        }
        if (count) {
            const uint8_t *tile = rack->tiles + scan->tile * size_of_tile(rack);
            Hit *last = kernel(tile, rack->width, end - start < TILE ? end - start : TILE, shift, count, hits);
            for (Hit *hit = hits; hit < last; hit++) work += measure_hit(scan, rack, rows, hit);
        }
        if (scan->next == scan->count) scan->tile++, scan->next = 0;
    }
    return 0;
}

#endif
