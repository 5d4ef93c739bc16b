/* The loop of fuzzy entropy, compiled once for each instruction set. */

/* Adding this to a double rounds it to a whole number, which is then its lowest bits. */
static const double ROUNDER = 0x1.8p52;
static const double LN_2 = 0.6931471805599453;

INLINE Reals choose(Bits mask, Reals yes, Reals no) {
    return (Reals)((mask & (Bits)yes) | (~mask & (Bits)no));
}

INLINE Reals larger(Reals x, Reals y) { return choose((Bits)(x > y), x, y); }
INLINE Reals smaller(Reals x, Reals y) { return choose((Bits)(x < y), x, y); }

/* e^x to 13 digits, for x up to 700. It is 0 for NaN, and below -700. */
INLINE Reals exponential(Reals x) {
    Reals twos = x * (1 / LN_2) + ROUNDER, r = x - (twos - ROUNDER) * LN_2;
    Reals r2 = r * r, r4 = r2 * r2;
    Reals low = (1 + r) + r2 * (1. / 2 + r * (1. / 6));
    Reals middle = (1. / 24 + r * (1. / 120)) + r2 * (1. / 720 + r * (1. / 5040));
    Reals high = (1. / 40320 + r * (1. / 362880)) + r2 * (1. / 3628800 + r * (1. / 39916800));
    Reals series = low + r4 * (middle + r4 * high);
    return (Reals)(((Bits)series + ((Bits)twos << 52)) & (Bits)(x >= -700));
}

/* ln x for x > 0, as k ln 2 + 2 artanh((f - 1) / (f + 1)), where x = 2^k f and f is near 1. */
INLINE Reals logarithm(Reals x) {
    const uint64_t root_half = 0x3fe6a09e667f3bcd, one = 0x3ff0000000000000;
    Bits exponent = ((Bits)x + (one - root_half)) >> 52;
    Reals f = (Reals)((Bits)x - (exponent << 52) + one);
    Reals k = (Reals)(exponent + (Bits)((Reals){0} + ROUNDER)) - (ROUNDER + 1023);
    Reals s = (f - 1) / (f + 1), series = {0};
    UNROLLED for (int odd = 17; odd > 0; odd -= 2) series = series * (s * s) + 2. / odd;
    return k * LN_2 + s * series;
}

INLINE Reals similarity(Reals distance, double power) {
    if (power == 1) return exponential(-distance);
    if (power == 2) return exponential(-distance * distance);
    Reals log_raised = smaller(power * logarithm(distance), (Reals){0} + 10);
    Reals raised = choose((Bits)(distance > 0), exponential(log_raised), distance);
    return exponential(-raised);
}

/* The differences between two templates' samples so far. */
typedef struct {
    Reals sum, lowest, highest;
} Differences;

INLINE void add_difference(Differences *so_far, Reals difference) {
    so_far->sum += difference;
    so_far->lowest = smaller(so_far->lowest, difference);
    so_far->highest = larger(so_far->highest, difference);
}

/* The distance once both templates lose their means, times the length: exact for whole numbers. */
INLINE Reals spread(Differences so_far, double length) {
    Reals found = larger(length * so_far.highest - so_far.sum, so_far.sum - length * so_far.lowest);
    return (Reals)((Bits)found & (UINT64_MAX >> 1));
}

/* Each of WIDEST lanes has its own sum, so that every instruction set adds in the same order. */
INLINE Similarities similarities_in(size_t m, double power, const Fuzzy *fuzzy, const double *own,
                                    size_t count) {
    const size_t delay = fuzzy->delay;
    const double short_scale = fuzzy->scale / m, long_scale = fuzzy->scale / (m + 1);
    Reals a[WIDEST / LANES] = {{0}}, b[WIDEST / LANES] = {{0}};
    for (size_t first = 1; first <= count; first += WIDEST) {
        UNROLLED for (size_t v = 0; v < WIDEST / LANES; v++) {
            const double *others = own + first + v * LANES;
            Reals difference = load_reals(others) - *own;
            Differences so_far = {difference, difference, difference};
            for (size_t k = 1; k < m; k++)
                add_difference(&so_far, load_reals(others + k * delay) - own[k * delay]);
            Reals in_m = similarity(spread(so_far, m) * short_scale, power);
            add_difference(&so_far, load_reals(others + m * delay) - own[m * delay]);
            b[v] += (Reals)((Bits)in_m & (Bits)(so_far.sum == so_far.sum));
            a[v] += similarity(spread(so_far, m + 1) * long_scale, power);
        }
    }
    Similarities total = {0, 0};
    for (size_t lane = 0; lane < WIDEST; lane++) {
        total.a += a[lane / LANES][lane % LANES];
        total.b += b[lane / LANES][lane % LANES];
    }
    return total;
}

static TARGET Similarities sum_similarities(const Fuzzy *fuzzy, const double *own, size_t count) {
    if (fuzzy->m == 2 && fuzzy->power == 2) return similarities_in(2, 2, fuzzy, own, count);
    return similarities_in(fuzzy->m, fuzzy->power, fuzzy, own, count);
}
