/* What Cython cannot say: unions, vector compares, prefetching and pages. Each has a portable fallback. */
#ifndef DYNMIS_PORTABLE_H
#define DYNMIS_PORTABLE_H

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* The fields of both records are described in structs.pxd. */
typedef struct {
    int32_t cover, coverers;
    union {
        struct { union { int32_t owner, load; }; union { int32_t below, top; }; };
        uint64_t rank;
    };
    int32_t above, out_degree, degree;
    uint16_t level, flags;
    union {
        int32_t near[8];
        struct { int32_t *spill, capacity; };
    };
} Vertex;

typedef struct {
    int32_t length, capacity;
    union { int32_t near[14], *spill; };
} InList;

#if defined(__GNUC__)
/* Without the asm, GCC takes a function that only prefetches for one without effect, and drops its calls. */
#define prefetch(address) ({ __builtin_prefetch(address); __asm__ volatile(""); })
#define unlikely_(condition) __builtin_expect(!!(condition), 0)
#define lowest_bit(word) __builtin_ctzll(word)
#define highest_bit(word) (63 - __builtin_clzll(word))
#else
#define prefetch(address) ((void)(address))
#define unlikely_(condition) (condition)
static inline int lowest_bit(uint64_t word) { int i = 0; while (!(word >> i & 1)) i++; return i; }
static inline int highest_bit(uint64_t word) { int i = 0; while (word >>= 1) i++; return i; }
#endif

/* In this form the compiler makes one instruction of each, in vectors too. Cython's `max` becomes a branch. */
static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double smaller(double a, double b) { return a < b ? a : b; }

#if defined(__GNUC__) && defined(__x86_64__) && !defined(DYNMIS_PORTABLE)
#define DYNMIS_ASKS_THE_PROCESSOR
static _Bool has_popcnt, has_avx2;
__attribute__((constructor)) static void ask_the_processor(void) {
    __builtin_cpu_init();
    has_popcnt = __builtin_cpu_supports("popcnt");
    has_avx2 = __builtin_cpu_supports("avx2");
}
#endif

/* Not every x86-64 processor has the instruction, so it is chosen at run time, by a branch that never varies. */
static inline int count_bits(uint64_t word) {
#if defined(__GNUC__) && defined(__x86_64__) && !defined(DYNMIS_PORTABLE)
    if (__builtin_expect(has_popcnt, 1)) {
        __asm__ volatile("popcnt %0, %0" : "+r"(word) : : "cc");
        return (int)word;
    }
#elif defined(__GNUC__) && defined(__aarch64__)
    return __builtin_popcountll(word);
#endif
    word -= word >> 1 & 0x5555555555555555;
    word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333);
    return (int)(((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >> 56);
}

/* For each of `width` hash functions, lower `least` to the smallest hash of any token. */
#define LOWER_HASHES \
    for (int64_t i = 0; i < count; i++) { \
        uint32_t low = (uint32_t)tokens[i], high = (uint32_t)(tokens[i] >> 32); \
        for (int64_t k = 0; k < width; k++) { \
            uint32_t hash = (low ^ salts[k]) * salts[width + k] + high * salts[2 * width + k]; \
            least[k] = hash < least[k] ? hash : least[k]; \
        } \
    }
#ifdef DYNMIS_ASKS_THE_PROCESSOR
__attribute__((target("avx2"), unused)) static void lower_hashes_with_avx2(
    const uint64_t *tokens, int64_t count, const uint32_t *salts, int64_t width, uint32_t *__restrict least) {
    LOWER_HASHES
}
#endif
static inline void lower_hashes(
    const uint64_t *tokens, int64_t count, const uint32_t *salts, int64_t width, uint32_t *__restrict least) {
#ifdef DYNMIS_ASKS_THE_PROCESSOR
    if (has_avx2) { lower_hashes_with_avx2(tokens, count, salts, width, least); return; }
#endif
    LOWER_HASHES
}

/* Bit i of the result is set if block[i] == x, for i < 8. SSE2 is part of every x86-64 processor. */
#if defined(__SSE2__) && !defined(DYNMIS_PORTABLE)
#include <emmintrin.h>
static inline __m128i compare_block(const int32_t *block, int32_t x) {
    __m128i wanted = _mm_set1_epi32(x);
    __m128i low = _mm_cmpeq_epi32(_mm_loadu_si128((const __m128i *)block), wanted);
    __m128i high = _mm_cmpeq_epi32(_mm_loadu_si128((const __m128i *)(block + 4)), wanted);
    return _mm_packs_epi32(low, high);
}
static inline unsigned matches(const int32_t *block, int32_t x) {
    return _mm_movemask_epi8(_mm_packs_epi16(compare_block(block, x), _mm_setzero_si128()));
}
#define either_matches(block, x, other, y) \
    (_mm_movemask_epi8(_mm_or_si128(compare_block(block, x), compare_block(other, y))) != 0)
/* Bit i of the result is set if block[i] < limits[i], for i < 16. */
static inline unsigned below(const int32_t *block, const int32_t *limits) {
    __m128i less[4];
    for (int i = 0; i < 4; i++)
        less[i] = _mm_cmplt_epi32(_mm_loadu_si128((const __m128i *)block + i),
                                  _mm_loadu_si128((const __m128i *)limits + i));
    return _mm_movemask_epi8(_mm_packs_epi16(_mm_packs_epi32(less[0], less[1]), _mm_packs_epi32(less[2], less[3])));
}
#else
static inline unsigned below(const int32_t *block, const int32_t *limits) {
    unsigned found = 0;
    for (int i = 0; i < 16; i++) found |= (unsigned)(block[i] < limits[i]) << i;
    return found;
}
static inline unsigned matches(const int32_t *block, int32_t x) {
    unsigned found = 0;
    for (int i = 0; i < 8; i++) found |= (unsigned)(block[i] == x) << i;
    return found;
}
#define either_matches(block, x, other, y) (matches(block, x) || matches(other, y))
#endif

/* Tests make every allocation fail from a chosen one on. Negative: never. */
static int64_t allocations_left = -1;
static inline int allocation_refused(void) {
    if (allocations_left > 0) return allocations_left--, 0;
    return allocations_left == 0;
}

/* A region is zero-filled, aligned to a cache line, and grows with its contents. Large ones are mapped, so
   that untouched pages cost nothing and growing copies nothing. The header sits in the line before it. */
typedef struct { void *base; size_t bytes, mapped; } RegionHeader;
enum { CACHE_LINE = 64, MAP_FROM = 1 << 18, HUGE_PAGE = 1 << 21 };

static inline RegionHeader *region_header(void *region) { return (RegionHeader *)((char *)region - CACHE_LINE); }

#if defined(__linux__) && !defined(DYNMIS_PORTABLE)
#define DYNMIS_MAPS_PAGES
#include <sys/mman.h>
static inline char *map_aligned(size_t bytes) {
    char *raw = mmap(NULL, bytes + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (raw == MAP_FAILED) return NULL;
    size_t slack = -(uintptr_t)raw % HUGE_PAGE;
    if (slack) munmap(raw, slack);
    munmap(raw + slack + bytes, HUGE_PAGE - slack);
    return raw + slack;
}
#endif

static inline void region_free(void *region) {
    if (!region) return;
    RegionHeader header = *region_header(region);
#ifdef DYNMIS_MAPS_PAGES
    if (header.mapped) { munmap(header.base, header.mapped); return; }
#endif
    free(header.base);
}

/* Returns NULL, and leaves the region as it was, if there is no memory. `dense` asks for huge pages. */
static inline void *region_resize(void *region, size_t bytes, int dense) {
    RegionHeader old = {NULL, 0, 0}, fresh = {NULL, bytes, 0};
    char *data;
    if (region) old = *region_header(region);
    if (region && bytes <= old.bytes) return region;
    if (allocation_refused()) return NULL;
#ifdef DYNMIS_MAPS_PAGES
    if (bytes >= MAP_FROM) {
        size_t unit = dense && bytes >= HUGE_PAGE / 2 ? HUGE_PAGE : MAP_FROM;
        fresh.mapped = (bytes + CACHE_LINE + unit - 1) / unit * unit;
        if (!(fresh.base = map_aligned(fresh.mapped))) return NULL;
        if (old.mapped &&
            mremap(old.base, old.mapped, fresh.mapped, MREMAP_MAYMOVE | MREMAP_FIXED, fresh.base) != MAP_FAILED)
            region = NULL;
        madvise(fresh.base, fresh.mapped, dense ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
        data = (char *)fresh.base + CACHE_LINE;
    } else
#endif
    {
        if (!(fresh.base = calloc(bytes + 2 * CACHE_LINE, 1))) return NULL;
        data = (char *)fresh.base + CACHE_LINE + -(uintptr_t)fresh.base % CACHE_LINE;
    }
    if (region) memcpy(data, region, old.bytes), region_free(region);
    *region_header(data) = fresh;
    return data;
}

#endif
