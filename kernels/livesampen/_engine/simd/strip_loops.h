/* The loop of a packet, compiled once for each instruction set. */

INLINE void strips_in(size_t m, size_t delay, const Strips *strips, size_t lane,
                      const uint16_t *classes, size_t count, Counts *totals) {
    const uint64_t *matches = strips->matches + lane;
    const Bits whole = load_bits(strips->whole + lane);
    Bits a = {0}, b = {0};
    for (size_t i = 0; i < count;) {
        size_t stop = count - i > MAX_TALLIES ? i + MAX_TALLIES : count;
        Bits a_tallies = {0}, b_tallies = {0};
        for (; i < stop; i++) {
            size_t last = classes[i + m * delay];
            if (__builtin_expect(last == MISSING_CLASS, 0)) continue;
            Bits common = whole;
            for (size_t k = 0; k < m; k++)
                common &= load_bits(matches + classes[i + k * delay]) >> k * delay;
            b_tallies += tally(common);
            a_tallies += tally(common & load_bits(matches + last) >> m * delay);
        }
        a += widen(a_tallies);
        b += widen(b_tallies);
    }
    for (size_t i = 0; i < LANES; i++) totals[lane + i] = (Counts){a[i], b[i]};
}

static TARGET void count_strips(const Strips *strips, const uint16_t *classes, size_t count,
                                Counts *totals) {
    for (size_t lane = 0; lane < strips->count; lane += LANES) {
        if (strips->m == 2 && strips->delay == 1)
            strips_in(2, 1, strips, lane, classes, count, totals);
        else
            strips_in(strips->m, strips->delay, strips, lane, classes, count, totals);
    }
}
