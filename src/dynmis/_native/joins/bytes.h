/* The kernel for vectors and points: it multiplies short *sketches* in bytes, with sums of 16 bits.

   A sketch has an even number of coordinates from 0 to 127, and then a 16-bit *bias*. A pair passes if its *margin*,
   the dot product plus both biases, is not negative. _items/joins/sketch.py makes the sketches, and proves that
   the margin of a conflict is from 0 to 32,767. So the sums may wrap round: that can only pass too much.

   AVX2's maddubs adds two products, and saturates at 32,767. Two of ours come to at most 2 * 127 * 127 = 32,258.

   The rounding of a wide sketch would let most pairs pass at a low threshold. *Fine* sketches are longer. Their
   dot product is summed in 32 bits, which is slower, and is divided by 64 before the biases are added.

   A tile is stored in *strips* of 32 rows. A strip has one cache line for each pair of coordinates, and one for
   the biases. Four askers share each load of a line.

   Limits: the time grows with the width of the sketches. A single asker is limited by memory. */
#ifndef DYNMIS_BYTES_H
#define DYNMIS_BYTES_H

#include "tile.h"

enum { STRIP = 32, STRIP_LINE = 2 * STRIP, SQUAD = 4 /* askers that go together */ };
enum { FINE_SHIFT = 6, FINE_SQUAD = 2 /* since its sums take twice the registers */ };

static inline int64_t size_of_byte_tile(int32_t width) { return (int64_t)width * TILE; }

static inline void put_bytes(uint8_t *tile, int32_t place, const uint8_t *sketch, int32_t width) {
    uint8_t *own = tile + (int64_t)(place / STRIP) * STRIP * width + 2 * (place % STRIP);
    for (int32_t i = 0; i < width / 2; i++) memcpy(own + i * STRIP_LINE, sketch + 2 * i, 2);
}

static inline int32_t terms_of_bytes(int32_t width) { return width / 2; }

/* A term holds a pair of coordinates, or the bias, twice. AVX2 spreads 32 bits with a load alone, but not 16. */
static inline void ask_bytes(Asker *asker, const uint8_t *sketch) {
    for (int32_t i = 0; i < asker->length; i++) {
        uint16_t pair;
        memcpy(&pair, sketch + 2 * i, 2);
        asker->terms[i] = pair * 0x10001u;
    }
}

/* Each of these three finds, for a squad, the rows of a strip that pass. It returns 0 if there are none. */

ALWAYS_INLINE int pass_portably(int squad, const uint8_t *strip, int32_t pairs, uint32_t *const *terms,
                                uint32_t *masks) {
    uint16_t sums[SQUAD][STRIP], line[STRIP], signs = 0xFFFF;
    memcpy(line, strip + pairs * STRIP_LINE, STRIP_LINE);
    for (int i = 0; i < squad; i++)
        for (int k = 0; k < STRIP; k++) sums[i][k] = (uint16_t)(line[k] + terms[i][pairs]);
    for (int32_t d = 0; d < pairs; d++) {
        memcpy(line, strip + d * STRIP_LINE, STRIP_LINE);
        for (int i = 0; i < squad; i++) {
            uint16_t low = terms[i][d] & 0xFF, high = terms[i][d] >> 24;
            for (int k = 0; k < STRIP; k++) sums[i][k] += (uint16_t)((line[k] & 0xFF) * low + (line[k] >> 8) * high);
        }
    }
    for (int i = 0; i < squad; i++)
        for (int k = 0; k < STRIP; k++) signs &= sums[i][k];
    if (signs >> 15) return 0;
    for (int i = 0; i < squad; i++) {
        masks[i] = 0;
        for (int k = 0; k < STRIP; k++) masks[i] |= (uint32_t)(sums[i][k] < 0x8000) << k;
    }
    return 1;
}

#if defined(DYNMIS_AVX2)
#define BYTES_TARGET WITH_AVX2
WITH_AVX2 ALWAYS_INLINE int pass_in_vectors(int squad, const uint8_t *strip, int32_t pairs, uint32_t *const *terms,
                                            uint32_t *masks) {
    const __m256i *lines = (const __m256i *)strip;
    __m256i low[SQUAD], high[SQUAD], signs = _mm256_set1_epi8(-1);
    for (int i = 0; i < squad; i++) {
        __m256i bias = _mm256_set1_epi32((int)terms[i][pairs]);
        low[i] = _mm256_add_epi16(_mm256_loadu_si256(lines + 2 * pairs), bias);
        high[i] = _mm256_add_epi16(_mm256_loadu_si256(lines + 2 * pairs + 1), bias);
    }
    for (int64_t d = 0; d < pairs; d++) {
        __m256i first = _mm256_loadu_si256(lines + 2 * d), second = _mm256_loadu_si256(lines + 2 * d + 1);
        for (int i = 0; i < squad; i++) {
            __m256i term = _mm256_set1_epi32((int)terms[i][d]);
            low[i] = _mm256_add_epi16(low[i], _mm256_maddubs_epi16(first, term));
            high[i] = _mm256_add_epi16(high[i], _mm256_maddubs_epi16(second, term));
        }
    }
    for (int i = 0; i < squad; i++) signs = _mm256_and_si256(signs, _mm256_and_si256(low[i], high[i]));
    if (_mm256_testc_si256(signs, _mm256_set1_epi16(-0x8000))) return 0;
    for (int i = 0; i < squad; i++) {
        __m256i packed = _mm256_permute4x64_epi64(_mm256_packs_epi16(low[i], high[i]), 0xD8);
        masks[i] = ~(uint32_t)_mm256_movemask_epi8(packed);
    }
    return 1;
}
#elif defined(DYNMIS_NEON)
#define BYTES_TARGET
ALWAYS_INLINE int pass_in_vectors(int squad, const uint8_t *strip, int32_t pairs, uint32_t *const *terms,
                                  uint32_t *masks) {
    static const uint16_t PLACES[8] = {1, 2, 4, 8, 16, 32, 64, 128};
    uint16x8_t sums[SQUAD][4], signs = vdupq_n_u16(0xFFFF);
    for (int i = 0; i < squad; i++)
        for (int k = 0; k < 4; k++) {
            uint16x8_t biases = vreinterpretq_u16_u8(vld1q_u8(strip + pairs * STRIP_LINE + 16 * k));
            sums[i][k] = vaddq_u16(biases, vdupq_n_u16((uint16_t)terms[i][pairs]));
        }
    for (int64_t d = 0; d < pairs; d++) {
        uint8x16x2_t first = vld2q_u8(strip + d * STRIP_LINE), second = vld2q_u8(strip + d * STRIP_LINE + 32);
        for (int i = 0; i < squad; i++)
            for (int j = 0; j < 2; j++) {
                uint8x16_t term = vld1q_dup_u8((const uint8_t *)(terms[i] + d) + j);
                sums[i][0] = vmlal_u8(sums[i][0], vget_low_u8(first.val[j]), vget_low_u8(term));
                sums[i][1] = vmlal_high_u8(sums[i][1], first.val[j], term);
                sums[i][2] = vmlal_u8(sums[i][2], vget_low_u8(second.val[j]), vget_low_u8(term));
                sums[i][3] = vmlal_high_u8(sums[i][3], second.val[j], term);
            }
    }
    for (int i = 0; i < squad; i++)
        for (int k = 0; k < 4; k++) signs = vandq_u16(signs, sums[i][k]);
    if (vminvq_u16(signs) >> 15) return 0;
    for (int i = 0; i < squad; i++) {
        masks[i] = 0;
        for (int k = 0; k < 4; k++) {
            uint16x8_t passes = vcltq_u16(sums[i][k], vdupq_n_u16(0x8000));
            masks[i] |= (uint32_t)vaddvq_u16(vandq_u16(passes, vld1q_u16(PLACES))) << 8 * k;
        }
    }
    return 1;
}
#else
#define BYTES_TARGET
#define pass_in_vectors pass_portably
#endif

/* These two do the same for fine sketches. */

ALWAYS_INLINE int pass_finely(int squad, const uint8_t *strip, int32_t pairs, uint32_t *const *terms, uint32_t *masks) {
    for (int i = 0; i < squad; i++) {
        uint32_t sums[STRIP] = {0};
        uint16_t line[STRIP];
        for (int32_t d = 0; d < pairs; d++) {
            uint16_t low = terms[i][d] & 0xFF, high = terms[i][d] >> 24;
            memcpy(line, strip + d * STRIP_LINE, STRIP_LINE);
            for (int k = 0; k < STRIP; k++) sums[k] += (uint16_t)((line[k] & 0xFF) * low + (line[k] >> 8) * high);
        }
        memcpy(line, strip + pairs * STRIP_LINE, STRIP_LINE);
        masks[i] = 0;
        for (int k = 0; k < STRIP; k++)
            masks[i] |= (uint32_t)((uint16_t)((sums[k] >> FINE_SHIFT) + line[k] + terms[i][pairs]) < 0x8000) << k;
    }
    return 1;
}

#if defined(DYNMIS_AVX2)
/* A lane of 32 bits holds two rows. `odd` sums the upper one, and `both` the whole lane, which gives the lower. */
WITH_AVX2 ALWAYS_INLINE int pass_finely_in_vectors(int squad, const uint8_t *strip, int32_t pairs,
                                                   uint32_t *const *terms, uint32_t *masks) {
    const __m256i *lines = (const __m256i *)strip;
    __m256i both[FINE_SQUAD][2], odd[FINE_SQUAD][2], margins[2];
    for (int i = 0; i < squad; i++) both[i][0] = both[i][1] = odd[i][0] = odd[i][1] = _mm256_setzero_si256();
    for (int64_t d = 0; d < pairs; d++)
        for (int i = 0; i < squad; i++)
            for (int half = 0; half < 2; half++) {
                __m256i term = _mm256_set1_epi32((int)terms[i][d]);
                __m256i products = _mm256_maddubs_epi16(_mm256_loadu_si256(lines + 2 * d + half), term);
                both[i][half] = _mm256_add_epi32(both[i][half], products);
                odd[i][half] = _mm256_add_epi32(odd[i][half], _mm256_srli_epi32(products, 16));
            }
    for (int i = 0; i < squad; i++) {
        for (int half = 0; half < 2; half++) {
            __m256i even = _mm256_sub_epi32(both[i][half], _mm256_slli_epi32(odd[i][half], 16));
            __m256i divided = _mm256_blend_epi16(_mm256_srli_epi32(even, FINE_SHIFT),
                                                 _mm256_slli_epi32(odd[i][half], 16 - FINE_SHIFT), 0xAA);
            __m256i biased = _mm256_add_epi16(divided, _mm256_set1_epi32((int)terms[i][pairs]));
            margins[half] = _mm256_add_epi16(biased, _mm256_loadu_si256(lines + 2 * pairs + half));
        }
        __m256i packed = _mm256_permute4x64_epi64(_mm256_packs_epi16(margins[0], margins[1]), 0xD8);
        masks[i] = ~(uint32_t)_mm256_movemask_epi8(packed);
    }
    return 1;
}
#else
#define pass_finely_in_vectors pass_finely
#endif

/* Askers go past a tile in squads, and those that are left over go alone. */
#define GO_PAST(pass, squad) \
    for (; count >= squad; askers += squad, count -= squad) { \
        uint32_t *terms[SQUAD], masks[SQUAD]; \
        for (int i = 0; i < squad; i++) terms[i] = askers[i]->terms; \
        for (int32_t first = 0; first < rows; first += STRIP) \
            if (pass(squad, tile + (int64_t)first * width, width / 2 - 1, terms, masks)) \
                for (int i = 0; i < squad; i++) hits = add_hit(hits, askers[i], first, masks[i]); \
    }

#define BYTE_KERNEL(name, pass, squad) \
    static Hit *name(const uint8_t *tile, int32_t width, int32_t rows, Asker **askers, int32_t count, Hit *hits) { \
        GO_PAST(pass, squad) \
        GO_PAST(pass, 1) \
        return hits; \
    }

BYTE_KERNEL(compare_bytes_portably, pass_portably, SQUAD)
BYTE_KERNEL(compare_fine_bytes_portably, pass_finely, FINE_SQUAD)
BYTES_TARGET BYTE_KERNEL(compare_bytes_in_vectors, pass_in_vectors, SQUAD)
BYTES_TARGET BYTE_KERNEL(compare_fine_bytes_in_vectors, pass_finely_in_vectors, FINE_SQUAD)

#endif
