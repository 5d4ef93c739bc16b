/* The loops of a window of whole numbers, compiled once for each instruction set. */

enum { LEVEL_LANES = 4 * LANES, MOST_CREDITS = INT16_MAX / (LONGEST_PACKET_SPAN + 1) };
typedef int16_t LevelLanes __attribute__((vector_size(8 * LANES)));
typedef uint16_t WrappingLanes __attribute__((vector_size(8 * LANES)));

/* Adding 1.5 * 2^52 rounds a number to a whole one, and leaves that in the sum's low bits. */
static TARGET int to_levels(int16_t *restrict levels, const double *x, size_t count,
                            double origin) {
    const double shift = 0x1.8p52 - origin;
    uint64_t faults = 0;
    for (size_t i = 0; i < count; i++) {
        double shifted = x[i] + shift;
        uint64_t level, present = -(uint64_t)(x[i] == x[i]);
        memcpy(&level, &shifted, sizeof level);
        level -= 0x4338000000000000;
        faults |= present & (level / MOST_LEVELS | (shifted - shift != x[i]));
        levels[i] = (level & present) | ((uint16_t)NO_LEVEL & ~present);
    }
    return !faults;
}

static TARGET Range lower_levels(int16_t *levels, size_t count) {
    uint16_t lowest = UINT16_MAX;
    int16_t highest = NO_LEVEL;
    for (size_t i = 0; i < count; i++) {
        lowest = (uint16_t)levels[i] < lowest ? (uint16_t)levels[i] : lowest;
        highest = levels[i] > highest ? levels[i] : highest;
    }
    for (size_t i = 0; i < count; i++) levels[i] -= levels[i] == NO_LEVEL ? 0 : lowest;
    return (Range){lowest, highest + 1};
}

INLINE void place_steps(ptrdiff_t m, ptrdiff_t delay, const LevelColumns *columns,
                        const int16_t *levels, size_t count) {
    const ptrdiff_t stride = columns->stride;
    int16_t *const own = columns->own;
    uint32_t *const ends = columns->ends;
    for (const int16_t *level = levels; level < levels + count; level++) {
        if (*level == NO_LEVEL) continue;
        int16_t *row = own + ends[*level]++;
        for (ptrdiff_t k = -m; k <= m; k++) row[k * stride] = level[k * delay];
    }
}

static TARGET void place_levels(const Crossing *crossing, const LevelColumns *columns,
                                const int16_t *levels) {
    if (crossing->m == 2 && crossing->delay == 1)
        place_steps(2, 1, columns, levels, crossing->filled);
    else
        place_steps(crossing->m, crossing->delay, columns, levels, crossing->filled);
}

INLINE LevelLanes load_levels(const int16_t *from) {
    LevelLanes levels;
    memcpy(&levels, from, sizeof levels);
    return levels;
}

/* One signed comparison tests both sides, once the range is moved to the bottom of the type. */
INLINE LevelLanes within(LevelLanes others, int16_t one, int16_t reach) {
    WrappingLanes moved = (WrappingLanes)others - (uint16_t)one + (uint16_t)(INT16_MIN + reach);
    return (LevelLanes)moved < (int16_t)(INT16_MIN + 2 * reach + 1);
}

/* As `credit_lanes`. A missing sample is within no reach of one present, but of one missing. */
INLINE void credit_level_lanes(ptrdiff_t m, int16_t low, int16_t high, const int16_t *one,
                               const int16_t *others, ptrdiff_t stride, LevelLanes crosses,
                               LevelLanes *a, LevelLanes *b) {
    LevelLanes before[LONGEST_PACKET_SPAN + 1], after = ~(LevelLanes){0};
    before[0] = crosses;
    for (ptrdiff_t k = 1; k <= m; k++) {
        LevelLanes step = load_levels(others - k * stride);
        before[k] = before[k - 1] & within(step, one[-k * stride], low) & ~(step >> 15);
    }
    *a -= before[m];
    for (ptrdiff_t k = 1; k <= m; k++) {
        LevelLanes step = load_levels(others + k * stride);
        after &= ~((step | one[k * stride]) >> 15);
        *b -= before[m - k] & after;
        after &= within(step, one[k * stride], high);
        *a -= before[m - k] & after;
    }
}

INLINE int64_t level_sum(LevelLanes lanes) {
    Bits sums = ((Bits)lanes & 0x0000ffff0000ffff) + ((Bits)lanes >> 16 & 0x0000ffff0000ffff);
    return lane_sum((sums & UINT32_MAX) + (sums >> 32));
}

INLINE Counts credit_level_runs(ptrdiff_t m, const LevelColumns *columns, size_t first,
                                size_t end) {
    const ptrdiff_t stride = columns->stride;
    const int16_t low = columns->low, high = columns->high, *own = columns->own;
    const uint32_t *run_firsts = columns->ends + low, *run_ends = columns->ends + high;
    int16_t run_masks[2 * LEVEL_LANES];
    for (int i = 0; i < 2 * LEVEL_LANES; i++) run_masks[i] = -(i < LEVEL_LANES);
    LevelLanes a = {0}, b = {0};
    Counts total = {0, 0};
    int credits = 0;
    for (const int16_t *one = own + first; one < own + end; one++) {
        const int16_t *others = own + run_firsts[*one], *run_end = own + run_ends[*one];
        for (; others < run_end; others += LEVEL_LANES) {
            ptrdiff_t spare = others + LEVEL_LANES - run_end;
            LevelLanes crosses = load_levels(run_masks + (spare > 0 ? spare : 0));
            credit_level_lanes(m, low, high, one, others, stride, crosses, &a, &b);
            if (__builtin_expect(++credits < MOST_CREDITS, 1)) continue;
            total = (Counts){total.a + level_sum(a), total.b + level_sum(b)};
            a = b = (LevelLanes){0};
            credits = 0;
        }
    }
    return (Counts){total.a + level_sum(a), total.b + level_sum(b)};
}

static TARGET Counts credit_levels(const Crossing *crossing, const LevelColumns *columns,
                                   size_t first, size_t end) {
    if (crossing->m == 2) return credit_level_runs(2, columns, first, end);
    return credit_level_runs(crossing->m, columns, first, end);
}
