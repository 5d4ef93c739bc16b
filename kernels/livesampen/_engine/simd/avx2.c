/* AVX2: Intel from Haswell, AMD from Zen. */
#include "loops.h"

#ifdef __x86_64__
#include <immintrin.h>

#define NAME "avx2"
#define LANES 4
#define TARGET __attribute__((target("avx2,bmi,bmi2,popcnt")))
#include "vectors.h"

/* A shuffle looks up the count of each half byte. */
INLINE Bits tally(Bits bits) {
    const __m256i counts =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    const uint64_t low_halves = 0x0f0f0f0f0f0f0f0f;
    return (Bits)_mm256_shuffle_epi8(counts, (__m256i)(bits & low_halves)) +
           (Bits)_mm256_shuffle_epi8(counts, (__m256i)(bits >> 4 & low_halves));
}

INLINE Bits widen(Bits tallies) {
    return (Bits)_mm256_sad_epu8((__m256i)tallies, _mm256_setzero_si256());
}

INLINE uint64_t lane_sum(Bits lanes) {
    __m128i two = _mm_add_epi64(_mm256_castsi256_si128((__m256i)lanes),
                                _mm256_extracti128_si256((__m256i)lanes, 1));
    return _mm_cvtsi128_si64(_mm_add_epi64(two, _mm_unpackhi_epi64(two, two)));
}

INLINE int is_empty(Bits bits) { return _mm256_testz_si256((__m256i)bits, (__m256i)bits); }

INLINE Reals larger(Reals x, Reals y) { return _mm256_max_pd(x, y); }

INLINE Reals smaller(Reals x, Reals y) { return _mm256_min_pd(x, y); }

/* Packing the comparisons down to bytes takes fewer instructions than a mask from each. */
INLINE uint32_t scan_half(const double *values, double origin, double reach) {
    __m256i eights[4];
    UNROLLED for (int i = 0; i < 4; i++)
        eights[i] = _mm256_packs_epi32((__m256i)(distances(values + 8 * i, origin) <= reach),
                                       (__m256i)(distances(values + 8 * i + 4, origin) <= reach));
    __m256i bytes = _mm256_packs_epi16(_mm256_packs_epi32(eights[0], eights[1]),
                                       _mm256_packs_epi32(eights[2], eights[3]));
    /* Packs keep to their own half of the register, which leaves the bytes out of order. */
    bytes = _mm256_permute4x64_epi64(bytes, 0xd8);
    const __m128i order = _mm_setr_epi8(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15);
    return _mm256_movemask_epi8(_mm256_shuffle_epi8(bytes, _mm256_broadcastsi128_si256(order)));
}

INLINE uint64_t scan_word(const double *values, double origin, double reach) {
    return scan_half(values, origin, reach) | (uint64_t)scan_half(values + 32, origin, reach) << 32;
}

#include "table.h"

const Loops *avx2_loops(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2") ? &table : NULL;
}
#else
const Loops *avx2_loops(void) { return NULL; }
#endif
