/* AVX-512 with its population count: Intel from Ice Lake, AMD from Zen 4. */
#include "loops.h"

#ifdef __x86_64__
#ifdef LIVESAMPEN_EMULATE_AVX512
/* SIMDe stands in for the instructions, so that this file is tested on processors without them. */
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#define TARGET
#define SUPPORTED 1
#else
#include <immintrin.h>
#define TARGET __attribute__((target("avx512f,avx512bw,avx512dq,avx512vpopcntdq,bmi,bmi2,popcnt")))
#define SUPPORTED                                                                \
    (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") && \
     __builtin_cpu_supports("avx512vpopcntdq"))
#endif

#define NAME "avx512"
#define LANES 8
#include "vectors.h"

INLINE Bits tally(Bits bits) { return (Bits)_mm512_popcnt_epi64((__m512i)bits); }

INLINE Bits widen(Bits tallies) { return tallies; }

INLINE uint64_t lane_sum(Bits lanes) {
    __m256i four = _mm256_add_epi64(_mm512_castsi512_si256((__m512i)lanes),
                                    _mm512_extracti64x4_epi64((__m512i)lanes, 1));
    __m128i two = _mm_add_epi64(_mm256_castsi256_si128(four), _mm256_extracti128_si256(four, 1));
    return _mm_cvtsi128_si64(_mm_add_epi64(two, _mm_unpackhi_epi64(two, two)));
}

INLINE int is_empty(Bits bits) { return !_mm512_test_epi64_mask((__m512i)bits, (__m512i)bits); }

INLINE Reals larger(Reals x, Reals y) { return (Reals)_mm512_max_pd((__m512d)x, (__m512d)y); }

INLINE Reals smaller(Reals x, Reals y) { return (Reals)_mm512_min_pd((__m512d)x, (__m512d)y); }

INLINE uint64_t scan_word(const double *values, double origin, double reach) {
    uint64_t word = 0;
    UNROLLED for (int i = 0; i < 64; i += LANES) {
        __m512d apart = (__m512d)distances(values + i, origin);
        word |= (uint64_t)_mm512_cmp_pd_mask(apart, _mm512_set1_pd(reach), _CMP_LE_OQ) << i;
    }
    return word;
}

#include "table.h"

const Loops *avx512_loops(void) { return SUPPORTED ? &table : NULL; }
#else
const Loops *avx512_loops(void) { return NULL; }
#endif
