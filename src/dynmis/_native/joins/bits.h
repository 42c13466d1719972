/* The kernel for fingerprints: it counts the bits that an asker shares with hundreds of rows at once.

   A tile is stored by *column*: one cache line for each bit of the fingerprint, with one bit for each row. An
   asker adds up the columns that it has set. The sums are bit-sliced, so plane i holds bit i of every row's sum,
   and a column costs one full adder, of five logical instructions, for a whole vector of rows.

   Fingerprints with a and b bits that share s conflict if s >= t (a + b - s), where t is the threshold.
   Two tests follow from that.
   - With c = t / (1 + t), s >= c a + c b. Since s is whole, s >= ceil(c a) + floor(c b). Those two are the
     *hurdles* of the asker and of the row. This test passes pairs that are at most one shared bit short.
   - Since b >= s, s >= t a. So a row may lack at most a - ceil(t a) of the asker's bits, which is its *spare*.
     So the asker first adds up a *probe* of its rarest bits, and skips a tile in which every row lacks more.

   Limits: up to 65,536 bits, of which any number may be set. The time grows with the bits that the asker has set. */
#ifndef DYNMIS_BITS_H
#define DYNMIS_BITS_H

#include "nearness.h"
#include "tile.h"

enum {
    LINE = TILE / 8, /* the bytes of a column */
    STEP = 8,        /* columns that are added at a time */

    /* With p planes, a hurdle and a sum's lead over it must be below 2^(p-1). Fewer planes are quicker. */
    PROBE_PLANES = 6, FEW_PLANES = 8, SOME_PLANES = 12, MOST_PLANES = 18,

    /* The lines of a tile: the planes of its rows' hurdles, one whose first byte says how many planes those need,
       one of zeros, and then the columns. */
    NEEDED_PLANES = MOST_PLANES - 1, ZEROS, FIRST_COLUMN,

    PROBE_BEYOND = 6,                     /* columns past the spare, before which a probe rarely pays */
    DOUBT_OF_FAILURE = 4, MOST_DOUBT = 16 /* each try lowers the doubt by 1, so a quarter of them may fail */
};

#define LENIENCE (1 - 1e-9) /* lowers the threshold by more than HAIR and all rounding together */

static inline int64_t size_of_bit_tile(int32_t width) { return (FIRST_COLUMN + 8 * (int64_t)width) * LINE; }

static inline int32_t bits_in(const uint64_t *row, int32_t width) { return (int32_t)shared_bits(row, row, width); }

static inline double share_for(double threshold) { return LENIENCE * threshold / (1 + threshold); }

static inline int32_t planes_for(int32_t number) {
    return number < 1 << (FEW_PLANES - 1) ? FEW_PLANES : number < 1 << (SOME_PLANES - 1) ? SOME_PLANES : MOST_PLANES;
}

/* Writes a row into an empty place of a tile. `ranks` gives each bit its column, the rarest first. */
static inline void put_bits(uint8_t *tile, int32_t place, const uint64_t *row, int32_t width, const int32_t *ranks,
                            double threshold) {
    uint8_t *own = tile + place / 8, bit = (uint8_t)(1 << place % 8), *planes = tile + NEEDED_PLANES * LINE;
    int32_t hurdle = (int32_t)(share_for(threshold) * bits_in(row, width));
    for (int32_t plane = 0; hurdle >> plane; plane++) own[plane * LINE] |= hurdle >> plane & 1 ? bit : 0;
    if (*planes < planes_for(hurdle)) *planes = (uint8_t)planes_for(hurdle);
    for (int32_t i = 0; i < width / 8; i++)
        for (uint64_t word = row[i]; word; word &= word - 1)
            own[(FIRST_COLUMN + ranks[64 * i + lowest_bit(word)]) * LINE] |= bit;
}

static inline int32_t terms_of_bits(const uint64_t *row, int32_t width) {
    return (bits_in(row, width) + STEP - 1) / STEP * STEP;
}

/* A probe of more than three quarters of the columns would save too little, and 0 stands for none. */
static inline void set_probe(Asker *asker, int32_t columns) {
    asker->probe = 4 * columns <= 3 * asker->length && columns < 1 << (SOME_PLANES - 1) ? columns : 0;
    asker->doubt = MOST_DOUBT - DOUBT_OF_FAILURE; /* so that a hopeless probe moves on at once */
}

/* Lists the offsets of an asker's columns, the rarest first, and fills the last step with the column of zeros. */
static inline void ask_bits(Asker *asker, const uint64_t *row, int32_t width, const int32_t *ranks, double threshold) {
    uint64_t ranked[65536 / 64];
    int32_t count = 0;
    memset(ranked, 0, width);
    for (int32_t i = 0; i < width / 8; i++)
        for (uint64_t word = row[i]; word; word &= word - 1) {
            int32_t rank = ranks[64 * i + lowest_bit(word)];
            ranked[rank / 64] |= (uint64_t)1 << rank % 64;
        }
    for (int32_t i = 0; i < width / 8; i++)
        for (uint64_t word = ranked[i]; word; word &= word - 1)
            asker->terms[count++] = (FIRST_COLUMN + 64 * i + lowest_bit(word)) * LINE;
    for (int32_t i = count; i < asker->length; i++) asker->terms[i] = ZEROS * LINE;
    asker->hurdle = count ? (int32_t)ceil(share_for(threshold) * count) : 1;
    asker->planes = planes_for(count - asker->hurdle > asker->hurdle ? count - asker->hurdle : asker->hurdle);
    asker->spare = count - (int32_t)ceil(LENIENCE * threshold * count);
    set_probe(asker, (asker->spare + PROBE_BEYOND + STEP - 1) / STEP * STEP);
}

/* A probe that keeps finding rows comes too early. */
ALWAYS_INLINE void doubt_probe(Asker *asker) {
    asker->doubt += DOUBT_OF_FAILURE;
    if (asker->doubt > MOST_DOUBT) set_probe(asker, asker->probe + STEP * (1 + asker->length / 64));
}

/* Row n holds the four bits of n, each spread over a word. A load spreads that over a vector. */
#define BITS_OF(n) {-((n) & 1), -((n) >> 1 & 1), -((n) >> 2 & 1), -((n) >> 3)}
#define BITS_FROM(n) BITS_OF(n), BITS_OF(n + 1), BITS_OF(n + 2), BITS_OF(n + 3)
static const int64_t SPREAD_BITS[16][4] = {BITS_FROM(0), BITS_FROM(4), BITS_FROM(8), BITS_FROM(12)};
#define spread_bit(number, i) SPREAD_BITS[(number) >> ((i) & ~3) & 15][(i) & 3]

ALWAYS_INLINE uint64_t load_word(const uint8_t *bytes) {
    uint64_t word;
    memcpy(&word, bytes, 8);
    return word;
}

#define NAMED(name) name##_portably
#define TARGET
#define Lanes uint64_t
#define LOAD(bytes) load_word(bytes)
#define SPREAD(word) (uint64_t)(word)
#define AND(a, b) ((a) & (b))
#define XOR(a, b) ((a) ^ (b))
#define CHOOSE(mask, a, b) ((b) ^ ((mask) & ((a) ^ (b))))
#define ANY(a) ((a) != 0)
#include "bits_in_lanes.h"

#if defined(DYNMIS_AVX2)
#define NAMED(name) name##_in_vectors
#define TARGET WITH_AVX2
#define Lanes __m256i
#define LOAD(bytes) _mm256_loadu_si256((const __m256i *)(bytes))
#define SPREAD(word) _mm256_set1_epi64x(word)
#define AND(a, b) _mm256_and_si256(a, b)
#define XOR(a, b) _mm256_xor_si256(a, b)
#define CHOOSE(mask, a, b) _mm256_or_si256(_mm256_and_si256(mask, a), _mm256_andnot_si256(mask, b))
#define ANY(a) !_mm256_testz_si256(a, a)
#include "bits_in_lanes.h"
#elif defined(DYNMIS_NEON)
#define NAMED(name) name##_in_vectors
#define TARGET
#define Lanes uint32x4_t
#define LOAD(bytes) vreinterpretq_u32_u8(vld1q_u8(bytes))
#define SPREAD(word) vdupq_n_u32((uint32_t)(word))
#define AND(a, b) vandq_u32(a, b)
#define XOR(a, b) veorq_u32(a, b)
#define CHOOSE(mask, a, b) vbslq_u32(mask, a, b)
#define ANY(a) (vmaxvq_u32(a) != 0)
#include "bits_in_lanes.h"
#else
#define compare_bits_in_vectors compare_bits_portably
#endif

#endif
