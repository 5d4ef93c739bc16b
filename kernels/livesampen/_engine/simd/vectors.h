/* Vector types of LANES 64-bit lanes. The including file defines LANES and TARGET. */
#include <string.h>

#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLLED _Pragma("GCC unroll 16")

typedef uint64_t Bits __attribute__((vector_size(8 * LANES)));
typedef int32_t Halves __attribute__((vector_size(8 * LANES)));
typedef double Reals __attribute__((vector_size(8 * LANES)));

INLINE Bits load_bits(const uint64_t *from) {
    Bits bits;
    memcpy(&bits, from, sizeof bits);
    return bits;
}

INLINE void store_bits(uint64_t *to, Bits bits) { memcpy(to, &bits, sizeof bits); }

INLINE Reals load_reals(const double *from) {
    Reals reals;
    memcpy(&reals, from, sizeof reals);
    return reals;
}

INLINE Reals distances(const double *values, double origin) {
    return (Reals)((Bits)(origin - load_reals(values)) & (UINT64_MAX >> 1));
}

/* Each instruction set defines these. Up to MAX_TALLIES tallies may be added before widening. */
enum { MAX_TALLIES = 31 };
INLINE Bits tally(Bits bits);    /* the number of set bits, in whatever parts are cheapest */
INLINE Bits widen(Bits tallies); /* the same number, in one part for each lane */
INLINE uint64_t lane_sum(Bits lanes);
INLINE int is_empty(Bits bits);
INLINE Reals larger(Reals x, Reals y); /* y if either is NaN, as for `smaller` */
INLINE Reals smaller(Reals x, Reals y);
INLINE uint64_t scan_word(const double *values, double origin, double reach);

/* Counts of less than 2^32 share one sum across the lanes. */
INLINE Counts lane_sums(Bits a, Bits b) {
    uint64_t both = lane_sum(a | b << 32);
    return (Counts){(uint32_t)both, both >> 32};
}
