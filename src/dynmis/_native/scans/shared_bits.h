/* The number of bits that two fingerprints of `size` bytes share. It is nearly all the work of picking molecules. */
#include "../joins/processor.h"

#ifdef DYNMIS_ASKS_THE_PROCESSOR
#include <immintrin.h>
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

static inline int64_t shared_bits(const void *a, const void *b, int64_t size) {
    int64_t count = 0, word = 0;
#ifdef DYNMIS_ASKS_THE_PROCESSOR
    if (has_avx2) count = shared_with_avx2(a, b, size >> 5), word = size >> 5 << 2;
#endif
    for (; word < size >> 3; word++) count += count_bits(((const uint64_t *)a)[word] & ((const uint64_t *)b)[word]);
    return count;
}
