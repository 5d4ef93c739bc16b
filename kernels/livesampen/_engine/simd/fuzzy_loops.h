/* The loop of fuzzy entropy, compiled once for each instruction set. */

/* A pair's whole arithmetic is a longer chain than the processor can overlap with the next pair's,
   so each step is taken for a batch of pairs. */
enum { BATCH = 256 };

/* Adding this to a double rounds it to a whole number, which is then its lowest bits. */
static const double ROUNDER = 0x1.8p52;
static const double LN_2 = 0.6931471805599453;

/* A power of two, as a whole exponent in the bits of a double, and a rest of at most a half. */
typedef struct {
    Bits whole;
    Reals rest;
} Exponent;

/* -y, for y from -1,000 on. For NaN, and from 1,023 on, its power is 0. */
INLINE Exponent negated(Reals y) {
    y = smaller(y, (Reals){0} + 1023);
    Reals whole = ROUNDER - y;
    return (Exponent){(Bits)whole << 52, (ROUNDER - whole) - y};
}

/* To 10 digits: odd / even is the minimax fit of tanh(r ln 2 / 2), for r up to a half. */
INLINE Reals two_to(Exponent exponent) {
    Reals r = exponent.rest, r2 = r * r;
    Reals even = r2 + 20.81892407036034, odd = r * (0.05769006856984475 * r2 + 7.215289247270899);
    return (Reals)((Bits)((even + odd) / (even - odd)) + exponent.whole);
}

/* For x > 0, as k + 2 artanh((f - 1) / (f + 1)) / ln 2, where x = 2^k f and f is near 1. */
INLINE Reals log_2(Reals x) {
    const uint64_t root_half = 0x3fe6a09e667f3bcd, one = 0x3ff0000000000000;
    Bits exponent = ((Bits)x + (one - root_half)) >> 52;
    Reals f = (Reals)((Bits)x - (exponent << 52) + one);
    Reals k = (Reals)(exponent + (Bits)((Reals){0} + ROUNDER)) - (ROUNDER + 1023);
    Reals s = (f - 1) / (f + 1), s2 = s * s, s4 = s2 * s2;
    Reals low = (2 + s2 * (2. / 3)) + s4 * (2. / 5 + s2 * (2. / 7));
    Reals high = (2. / 9 + s2 * (2. / 11)) + s4 * (2. / 13 + s2 * (2. / 15));
    return k + s * (1 / LN_2) * (low + s4 * s4 * high);
}

/* The differences between two templates' samples so far. A first one of NaN stays in all three. */
typedef struct {
    Reals sum, lowest, highest;
} Differences;

INLINE void add_difference(Differences *so_far, Reals difference) {
    so_far->sum += difference;
    so_far->lowest = smaller(difference, so_far->lowest);
    so_far->highest = larger(difference, so_far->highest);
}

/* The distance once both templates lose their means, times the length: exact for whole numbers. */
INLINE Reals spread(Differences so_far, double length) {
    return larger(length * so_far.highest - so_far.sum, so_far.sum - length * so_far.lowest);
}

/* The scaled distances from template i to `count` vectors of others, from template j on. */
INLINE void find_distances(size_t m, const Fuzzy *fuzzy, double scale, size_t i, size_t j,
                           size_t count, Reals *restrict in_m, Reals *restrict in_all) {
    const size_t delay = fuzzy->delay;
    const double short_scale = scale / m, long_scale = scale / (m + 1);
    const double *x = fuzzy->x, *firsts = fuzzy->firsts;
    for (size_t v = 0; v < count; v++, j += LANES) {
        Reals difference = load_reals(firsts + j) - firsts[i];
        Differences so_far = {difference, difference, difference};
        for (size_t k = 1; k < m; k++)
            add_difference(&so_far, load_reals(x + j + k * delay) - x[i + k * delay]);
        in_m[v] = (m == 2 ? so_far.highest - so_far.lowest : spread(so_far, m)) * short_scale;
        add_difference(&so_far, load_reals(x + j + m * delay) - x[i + m * delay]);
        in_all[v] = spread(so_far, m + 1) * long_scale;
    }
}

/* Makes each distance into distance^power / ln 2. */
INLINE void raise_all(Reals *distances, size_t count, double power) {
    Reals logs[BATCH / LANES];
    for (size_t v = 0; v < count; v++) logs[v] = -power * log_2(distances[v]);
    for (size_t v = 0; v < count; v++) {
        Reals raised = two_to(negated(larger(logs[v], (Reals){0} - 20))) * (1 / LN_2);
        Bits positive = (Bits)(distances[v] > 0);
        distances[v] = (Reals)((positive & (Bits)raised) | (~positive & (Bits)distances[v]));
    }
}

/* Each of WIDEST lanes has its own sum, so that every instruction set adds in the same order. */
static TARGET double sum_batch(Reals *distances, size_t count, double power) {
    if (power != 1 && power != 2) raise_all(distances, count, power);
    Exponent exponents[BATCH / LANES];
    for (size_t v = 0; v < count; v++)
        exponents[v] = negated(power == 2 ? distances[v] * distances[v] : distances[v]);
    Reals sums[WIDEST / LANES] = {{0}};
    for (size_t done = 0; done < count; done += WIDEST / LANES)
        UNROLLED for (size_t v = 0; v < WIDEST / LANES; v++) sums[v] += two_to(exponents[done + v]);
    double total = 0;
    UNROLLED for (size_t lane = 0; lane < WIDEST; lane++) total += sums[lane / LANES][lane % LANES];
    return total;
}

static TARGET Similarities sum_similarities(const Fuzzy *fuzzy, size_t i, size_t end) {
    /* With these powers the scale can change the base from e to 2. */
    const double power = fuzzy->power;
    const double scale = fuzzy->scale / (power == 1 ? LN_2 : power == 2 ? __builtin_sqrt(LN_2) : 1);
    Reals in_m[BATCH / LANES], in_all[BATCH / LANES];
    Similarities total = {0, 0};
    for (size_t j = i + 1; j < end; j += BATCH) {
        size_t pairs = end - j < BATCH ? end - j : BATCH;
        size_t vectors = (pairs + WIDEST - 1) / WIDEST * (WIDEST / LANES);
        if (fuzzy->m == 2)
            find_distances(2, fuzzy, scale, i, j, vectors, in_m, in_all);
        else
            find_distances(fuzzy->m, fuzzy, scale, i, j, vectors, in_m, in_all);
        total.a += sum_batch(in_all, vectors, power);
        total.b += sum_batch(in_m, vectors, power);
    }
    return total;
}
