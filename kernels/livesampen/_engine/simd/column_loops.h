/* The loops of a tolerance that moves after a packet, compiled once for each instruction set. */

INLINE void fill_steps(ptrdiff_t m, ptrdiff_t delay, const Columns *columns, const double *x,
                       const uint32_t *positions, size_t count) {
    const ptrdiff_t stride = columns->stride;
    for (size_t i = 0; i < count; i++) {
        const double *sample = x + positions[i];
        double *row = columns->own + i;
        for (ptrdiff_t k = -m; k <= m; k++) row[k * stride] = sample[k * delay];
    }
}

static TARGET void fill_columns(const Crossing *crossing, const Columns *columns, const double *x,
                                const uint32_t *positions, size_t count) {
    if (crossing->m == 2 && crossing->delay == 1)
        fill_steps(2, 1, columns, x, positions, count);
    else
        fill_steps(crossing->m, crossing->delay, columns, x, positions, count);
}

/* As `credit_any`, for one sample and a vector of others, of which `crosses` marks the run. */
INLINE void credit_lanes(ptrdiff_t m, const Crossing *crossing, const double *one,
                         const double *others, ptrdiff_t stride, Bits crosses, Bits *a, Bits *b) {
    Bits before[LONGEST_PACKET_SPAN + 1], after = ~(Bits){0};
    before[0] = crosses;
    for (ptrdiff_t k = 1; k <= m; k++) {
        Reals apart = distances(others - k * stride, one[-k * stride]);
        before[k] = before[k - 1] & (Bits)(apart <= crossing->low);
    }
    *a -= before[m];
    for (ptrdiff_t k = 1; k <= m; k++) {
        Reals apart = distances(others + k * stride, one[k * stride]);
        Bits first_m = before[m - k] & after, last = (Bits)(apart <= crossing->high);
        *b -= first_m & (Bits)(apart == apart);
        *a -= first_m & last;
        after &= last;
    }
}

/* A run starts at the new reach, and is followed towards the old one until it ends. */
INLINE Counts credit_each_run(ptrdiff_t m, int rises, const Crossing *crossing,
                              const Columns *columns, size_t first, size_t end) {
    const ptrdiff_t stride = columns->stride;
    Bits a = {0}, b = {0};
    for (size_t i = first; i < end; i++) {
        const double *one = columns->own + i, *others = columns->own + columns->ends[i];
        for (others -= rises * LANES;; others += rises ? -LANES : LANES) {
            Reals apart = load_reals(others) - *one;
            Bits crosses = rises ? (Bits)(apart > crossing->low) : (Bits)(apart <= crossing->high);
            credit_lanes(m, crossing, one, others, stride, crosses, &a, &b);
            if (rises ? !(others[-1] - *one > crossing->low)
                      : !(others[LANES] - *one <= crossing->high))
                break;
        }
    }
    return (Counts){lane_sum(a), lane_sum(b)};
}

static TARGET Counts credit_runs(const Crossing *crossing, const Columns *columns, size_t first,
                                 size_t end) {
    if (crossing->m != 2)
        return credit_each_run(crossing->m, columns->rises, crossing, columns, first, end);
    return columns->rises ? credit_each_run(2, 1, crossing, columns, first, end)
                          : credit_each_run(2, 0, crossing, columns, first, end);
}
