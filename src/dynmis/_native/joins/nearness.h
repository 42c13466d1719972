/* The exact measure of two long rows, which both the engine and the joins use.

   The order of every sum is fixed, and no product is fused with a sum. So the result has the same bits on every
   processor, whether or not the compiler keeps the sums in vectors. */
#ifndef DYNMIS_NEARNESS_H
#define DYNMIS_NEARNESS_H

#include <math.h>

#include "processor.h"

/* The kind of a row. A vector, for the cosine, has NumPy's letter for its numbers: b, B, e, f or d. */
enum { POINT = 'p', FINGERPRINT = 't', HASH = 'h' };

#define HAIR 1e-13 /* of a similarity, so that parallel vectors reach 1 */

/* GCC would unroll a short loop first, and then fail to see the vector in it. */
#if defined(__GNUC__) && !defined(__clang__)
#define AS_ONE_VECTOR _Pragma("GCC unroll 1")
#else
#define AS_ONE_VECTOR
#endif

ALWAYS_INLINE float from_half(uint16_t half) {
    union { uint32_t bits; float value; } normal, small;
    uint32_t size = half & 0x7FFF, is_small = -(uint32_t)(size < 0x400);
    small.value = (float)(int32_t)size * (1.0f / (1 << 24));
    normal.bits = (size << 13) + ((127 - 15) << 23);
    normal.bits = (small.bits & is_small) | (normal.bits & ~is_small) | (uint32_t)(half & 0x8000) << 16;
    return normal.value;
}

/* The products of two vectors with each other and with themselves, each in eight sums. */
typedef struct { double ab[8], aa[8], bb[8]; } Products;

ALWAYS_INLINE void add_product(Products *sums, int lane, const void *a, const void *b, int64_t i, int kind) {
    double x = kind == 'f' ? ((const float *)a)[i] : ((const double *)a)[i];
    double y = kind == 'f' ? ((const float *)b)[i] : ((const double *)b)[i];
    sums->ab[lane] += x * y, sums->aa[lane] += x * x, sums->bb[lane] += y * y;
}

ALWAYS_INLINE void add_products(Products *sums, const void *a, const void *b, int64_t width, int kind) {
    int64_t i = 0;
    for (; i + 8 <= width; i += 8) {
        AS_ONE_VECTOR
        for (int lane = 0; lane < 8; lane++) add_product(sums, lane, a, b, i + lane, kind);
    }
    for (; i < width; i++) add_product(sums, 0, a, b, i, kind);
}

ALWAYS_INLINE void add_products_of_halves(Products *sums, const uint16_t *a, const uint16_t *b, int64_t width) {
    enum { PIECE = 128 };
    float x[PIECE], y[PIECE];
    for (; width > 0; a += PIECE, b += PIECE, width -= PIECE) {
        int64_t count = width < PIECE ? width : PIECE;
        for (int64_t i = 0; i < count; i++) x[i] = from_half(a[i]), y[i] = from_half(b[i]);
        add_products(sums, x, y, count, 'f');
    }
}

/* 65,536 products of bytes fit into 32 bits. */
ALWAYS_INLINE void add_products_of_bytes(Products *sums, const uint8_t *a, const uint8_t *b, int64_t width, int kind) {
    uint32_t ab = 0, aa = 0, bb = 0;
    for (int64_t i = 0; i < width; i++) {
        int16_t x = kind == 'b' ? (int8_t)a[i] : a[i], y = kind == 'b' ? (int8_t)b[i] : b[i];
        ab += x * y, aa += x * x, bb += y * y;
    }
    sums->ab[0] = kind == 'b' ? (double)(int32_t)ab : (double)ab, sums->aa[0] = aa, sums->bb[0] = bb;
}

ALWAYS_INLINE double total_of(const double *sums) {
    return sums[0] + sums[1] + sums[2] + sums[3] + sums[4] + sums[5] + sums[6] + sums[7];
}

ALWAYS_INLINE double cosine_of(const void *a, const void *b, int64_t width, int kind) {
    Products sums = {{0}, {0}, {0}};
    if (kind == 'b' || kind == 'B') add_products_of_bytes(&sums, a, b, width, kind);
    else if (kind == 'e') add_products_of_halves(&sums, a, b, width);
    else add_products(&sums, a, b, width, kind);
    return larger(smaller(total_of(sums.ab) / (sqrt(total_of(sums.aa)) * sqrt(total_of(sums.bb))), 1), -1);
}

ALWAYS_INLINE double distance_of(const double *a, const double *b, int64_t width) {
    double square = 0;
    for (int64_t i = 0; i < width; i++) square += (a[i] - b[i]) * (a[i] - b[i]);
    return sqrt(square);
}

ALWAYS_INLINE double tanimoto_of(const uint64_t *a, const uint64_t *b, int64_t words) {
    int64_t both = 0, either = 0;
    for (int64_t i = 0; i < words; i++) both += count_bits(a[i] & b[i]), either += count_bits(a[i] | b[i]);
    return both ? (double)both / (double)either : 0;
}

ALWAYS_INLINE int64_t bits_between(const uint64_t *a, const uint64_t *b, int64_t words) {
    int64_t count = 0;
    for (int64_t i = 0; i < words; i++) count += count_bits(a[i] ^ b[i]);
    return count;
}

ALWAYS_INLINE double nearness_by_kind(int kind, const void *a, const void *b, int64_t size) {
    switch (kind) {
    case FINGERPRINT: return tanimoto_of(a, b, size / 8);
    case HASH: return (double)bits_between(a, b, size / 8);
    case POINT: return distance_of(a, b, size / 8);
    case 'b': return cosine_of(a, b, size, 'b');
    case 'B': return cosine_of(a, b, size, 'B');
    case 'e': return cosine_of(a, b, size / 2, 'e');
    case 'f': return cosine_of(a, b, size / 4, 'f');
    default: return cosine_of(a, b, size / 8, 'd');
    }
}

#if defined(DYNMIS_AVX2) && defined(__GNUC__)
WITH_AVX2 static double nearness_with_avx2(int kind, const void *a, const void *b, int64_t size) {
    return nearness_by_kind(kind, a, b, size);
}

/* It looks up the bits of each half of a byte in a table, 32 bytes at a time. */
WITH_AVX2 static int64_t shared_with_avx2(const __m256i *a, const __m256i *b, int64_t vectors) {
    __m256i table = _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    __m256i half = _mm256_set1_epi8(15), zero = _mm256_setzero_si256(), sums = zero;
    for (int64_t i = 0; i < vectors; i++) {
        __m256i both = _mm256_loadu_si256(a + i) & _mm256_loadu_si256(b + i);
        __m256i low = _mm256_shuffle_epi8(table, both & half);
        __m256i high = _mm256_shuffle_epi8(table, _mm256_srli_epi16(both, 4) & half);
        sums += _mm256_sad_epu8(_mm256_add_epi8(low, high), zero);
    }
    __m128i two = _mm256_castsi256_si128(sums) + _mm256_extracti128_si256(sums, 1);
    return two[0] + two[1];
}
#endif

/* The number of bits that two fingerprints of `size` bytes share. It is nearly all the work of picking molecules. */
static inline int64_t shared_bits(const void *a, const void *b, int64_t size) {
    int64_t count = 0, word = 0;
#if defined(DYNMIS_AVX2) && defined(__GNUC__)
    if (has_vectors()) count = shared_with_avx2(a, b, size >> 5), word = size >> 5 << 2;
#endif
    for (; word < size >> 3; word++) count += count_bits(((const uint64_t *)a)[word] & ((const uint64_t *)b)[word]);
    return count;
}

/* The similarity of two rows of `size` bytes, or for points and hashes their distance. */
static double nearness_of(int kind, const void *a, const void *b, int64_t size) {
#if defined(DYNMIS_AVX2) && defined(__GNUC__)
    if (has_vectors()) return nearness_with_avx2(kind, a, b, size);
#endif
    return nearness_by_kind(kind, a, b, size);
}

static inline int is_conflict(int kind, double nearness, double threshold) {
    if (kind == POINT) return nearness < threshold;
    if (kind == HASH) return nearness <= threshold;
    return nearness >= (kind == FINGERPRINT ? threshold * (1 - HAIR) : threshold - HAIR);
}

#endif
