/* Which vector instructions the kernels may use. One wheel runs anywhere, so x86-64 is asked at run time.

   Every arm64 processor has NEON. Each kernel also has a portable form in plain C. */
#ifndef DYNMIS_PROCESSOR_H
#define DYNMIS_PROCESSOR_H

#include "../portable.h"

#if defined(__GNUC__)
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#else
#define ALWAYS_INLINE static __forceinline
#endif

/* On Windows, GCC does not align the stack for the vectors that it spills there. */
#if defined(DYNMIS_ASKS_THE_PROCESSOR) && !defined(__MINGW32__)
#define DYNMIS_AVX2
#define WITH_AVX2 __attribute__((target("avx2")))
#include <immintrin.h>
static inline int has_vectors(void) { return has_avx2; }

#elif defined(_MSC_VER) && defined(_M_X64) && !defined(__clang__) && !defined(DYNMIS_PORTABLE)
#define DYNMIS_AVX2
#define WITH_AVX2
#include <intrin.h>
static inline int has_vectors(void) {
    int highest[4], basic[4], extended[4];
    __cpuid(highest, 0);
    __cpuid(basic, 1);
    __cpuidex(extended, 7, 0);
    int system_saves_registers = (basic[2] >> 27 & 1) && (_xgetbv(0) & 6) == 6;
    return highest[0] >= 7 && system_saves_registers && (extended[1] >> 5 & 1);
}

#elif (defined(__aarch64__) || defined(_M_ARM64)) && !defined(DYNMIS_PORTABLE)
#define DYNMIS_NEON
#include <arm_neon.h>
static inline int has_vectors(void) { return 1; }

#else
static inline int has_vectors(void) { return 0; }
#endif

#endif
