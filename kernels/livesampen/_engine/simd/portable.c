/* 128-bit vectors as the compiler gives them: NEON on ARM, SSE2 on x86-64. */
#include "loops.h"

#define NAME "portable"
#define LANES 2
#define TARGET
#include "vectors.h"

#ifdef __ARM_NEON
#include <arm_neon.h>

INLINE Bits tally(Bits bits) { return (Bits)vcntq_u8((uint8x16_t)bits); }

INLINE Bits widen(Bits tallies) {
    return (Bits)vpaddlq_u32(vpaddlq_u16(vpaddlq_u8((uint8x16_t)tallies)));
}
#else
INLINE Bits tally(Bits bits) {
    bits -= bits >> 1 & 0x5555555555555555;
    bits = (bits & 0x3333333333333333) + (bits >> 2 & 0x3333333333333333);
    return (bits + (bits >> 4)) & 0x0f0f0f0f0f0f0f0f;
}

INLINE Bits widen(Bits tallies) {
    tallies = (tallies & 0x00ff00ff00ff00ff) + (tallies >> 8 & 0x00ff00ff00ff00ff);
    tallies += tallies >> 16;
    return (tallies + (tallies >> 32)) & 0xffff;
}
#endif

INLINE uint64_t lane_sum(Bits lanes) { return lanes[0] + lanes[1]; }

INLINE int is_empty(Bits bits) { return !(bits[0] | bits[1]); }

INLINE Reals first_where(Bits mask, Reals x, Reals y) {
    return (Reals)((mask & (Bits)x) | (~mask & (Bits)y));
}

INLINE Reals larger(Reals x, Reals y) { return first_where((Bits)(x > y), x, y); }

INLINE Reals smaller(Reals x, Reals y) { return first_where((Bits)(x < y), x, y); }

INLINE uint64_t scan_word(const double *values, double origin, double reach) {
    Bits word = {0};
    UNROLLED for (int i = 64 - LANES; i >= 0; i -= LANES)
        word = (word << LANES) - (Bits)(distances(values + i, origin) <= reach);
    return word[0] | word[1] << 1;
}

#include "table.h"

const Loops *portable_loops(void) { return &table; }
