/* The loops of a moving tolerance, compiled once for each instruction set. */

typedef uint8_t Keys __attribute__((vector_size(8 * LANES)));

static TARGET size_t find_keys(const uint8_t *keys, size_t count, uint8_t lowest, uint8_t highest,
                               uint16_t *places) {
    uint64_t words[KEYS_AT_ONCE / 64];
    uint16_t origins[KEYS_AT_ONCE / 64];
    size_t left = 0, found = 0;
    for (size_t first = 0; first < count; first += 64 * LANES) {
        /* Bit k of each byte is for the key in that byte of vector k. */
        Keys hits = {0}, some;
        UNROLLED for (int k = 0; k < 8; k++) {
            memcpy(&some, keys + first + k * sizeof some, sizeof some);
            Keys inside = (Keys)((Keys)(some - lowest) <= (uint8_t)(highest - lowest));
            hits |= inside & (uint8_t)(1 << k);
        }
        UNROLLED for (int lane = 0; lane < LANES; lane++) {
            words[left] = ((Bits)hits)[lane], origins[left] = first + 8 * lane;
            left += ((Bits)hits)[lane] != 0;
        }
    }
    const int byte_order = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? 7 : 0;
    /* Nothing here branches on the bits: each round takes one from every word that has one. */
    for (size_t kept; left; left = kept) {
        kept = 0;
        for (size_t i = 0; i < left; i++) {
            uint64_t word = words[i];
            unsigned bit = __builtin_ctzll(word);
            places[found++] = origins[i] + (bit / 8 ^ byte_order) + bit % 8 * sizeof(Keys);
            words[kept] = word &= word - 1, origins[kept] = origins[i];
            kept += word != 0;
        }
    }
    return found;
}

/* The pairs of templates in which samples u and v are the first pair in the band: those before
   them match at `low`, and those after them at `high`. There are so many steps to each side. */
INLINE Counts credit_any(const Crossing *crossing, const double *u, const double *v,
                         ptrdiff_t behind, ptrdiff_t ahead) {
    ptrdiff_t m = crossing->m, delay = crossing->delay, before = 0;
    int matching = 1;
    for (ptrdiff_t k = 1; k <= behind; k++) {
        matching &= __builtin_fabs(u[-k * delay] - v[-k * delay]) <= crossing->low;
        before += matching;
    }
    Counts counts = {before == m, 0};
    matching = 1;
    /* Templates that end k steps on. B asks only that their last samples be present. */
    for (ptrdiff_t k = 1; k <= ahead; k++) {
        double distance = __builtin_fabs(u[k * delay] - v[k * delay]);
        int fits = before + k >= m;
        counts.b += matching & fits & (distance == distance);
        matching &= distance <= crossing->high;
        counts.a += matching & fits;
    }
    return counts;
}

INLINE void credit_pair(Counts *total, const Crossing *crossing, Pair pair) {
    ptrdiff_t m = crossing->m, delay = crossing->delay, behind = m, ahead = m;
    ptrdiff_t before = pair.one < pair.other ? pair.one : pair.other;
    ptrdiff_t after = crossing->filled - 1 - (pair.one < pair.other ? pair.other : pair.one);
    if (__builtin_expect(before < m * delay, 0)) behind = before / delay;
    if (__builtin_expect(after < m * delay, 0)) ahead = after / delay;
    Counts counts =
        credit_any(crossing, crossing->x + pair.one, crossing->x + pair.other, behind, ahead);
    total->a += counts.a;
    total->b += counts.b;
}

/* For m = 2 and delay 1, four lanes hold both steps to both sides of a sample. */
typedef double FourReals __attribute__((vector_size(32)));
typedef int64_t FourCounts __attribute__((vector_size(32)));

INLINE FourReals surroundings(const double *sample) {
#if LANES >= 4 && !defined(LIVESAMPEN_EMULATE_AVX512)
    return _mm256_loadu2_m128d(sample + 1, sample - 2);
#else
    return (FourReals){sample[-2], sample[-1], sample[1], sample[2]};
#endif
}

INLINE Counts credit_usual(const Crossing *crossing, const Pair *pairs, size_t count) {
    const double *x = crossing->x, low = crossing->low, high = crossing->high;
    const FourReals reaches = {low, low, high, high};
    const uint32_t inner = crossing->filled - 4;
    FourCounts a = {0}, b = {0};
    Counts total = {0, 0};
    for (const Pair *pair = pairs; pair < pairs + count; pair++) {
        if (__builtin_expect(pair->one - 2 >= inner || pair->other - 2 >= inner, 0)) {
            credit_pair(&total, crossing, *pair);
            continue;
        }
        FourReals apart = surroundings(x + pair->one) - surroundings(x + pair->other);
        apart = (FourReals)((FourCounts)apart & INT64_MAX);
        FourCounts matching = (FourCounts)(apart <= reaches);
        /* The step before and the step after, twice: each lane is then one kind of template. */
        FourCounts nearest = {matching[1], matching[2], matching[1], matching[2]};
        a -= nearest & matching;
        b -= nearest & (FourCounts)(apart == apart);
    }
    return (Counts){total.a + a[0] + a[1] + a[3], total.b + b[2] + b[3]};
}

static TARGET Counts credit(const Crossing *crossing, const Pair *pairs, size_t count) {
    if (crossing->m == 2 && crossing->delay == 1 && crossing->filled >= 4)
        return credit_usual(crossing, pairs, count);
    Counts total = {0, 0};
    for (size_t i = 0; i < count; i++) credit_pair(&total, crossing, pairs[i]);
    return total;
}
