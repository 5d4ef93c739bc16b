/* The loops of a whole series, compiled once for each instruction set. */
#include "series.h"

enum { FEWEST_WORDS = LANES > 4 ? LANES : 4, MAX_VECTORS = LARGEST_BLOCK / 64 / LANES };

/* A set of a block's templates, which stays in registers when `words` is a constant. */
#define EACH_VECTOR(v) UNROLLED for (size_t v = 0; v < words / LANES; v++)
#define WITH_CONSTANT_WORDS(block, function, ...)                                 \
    ((block)->words == FEWEST_WORDS ? function(FEWEST_WORDS, __VA_ARGS__)         \
     : (block)->words == 8          ? function(8, __VA_ARGS__)                    \
                                    : function(16, __VA_ARGS__))

INLINE Halves half_numbers(size_t vector) {
    Halves numbers;
    UNROLLED for (int half = 0; half < 2 * LANES; half++) numbers[half] = 2 * LANES * vector + half;
    return numbers;
}

INLINE Bits only_bit(size_t vector, int32_t bit) {
    return (Bits)((half_numbers(vector) == bit >> 5) & (int32_t)(1u << (bit & 31)));
}

INLINE Bits bits_below(size_t vector, int32_t bit) {
    Halves numbers = half_numbers(vector);
    int32_t partial = (1u << (bit & 31)) - 1;
    return (Bits)((numbers < bit >> 5) | ((numbers == bit >> 5) & partial));
}

INLINE size_t row_of(const RankWord *ranks, uint32_t rank) {
    RankWord word = ranks[rank >> 5];
    return word.before + __builtin_popcount(word.bits & ((1u << (rank & 31)) - 1));
}

INLINE uint32_t index_ranks(RankWord *words, size_t count, const int32_t *ranks, size_t size) {
    memset(words, 0, count * sizeof *words);
    for (size_t i = 0; i < size; i++)
        if (ranks[i] != ABSENT) words[ranks[i] >> 5].bits |= 1u << (ranks[i] & 31);
    uint32_t before = 0;
    for (size_t word = 0; word < count; word++) {
        words[word].before = before;
        before += __builtin_popcount(words[word].bits);
    }
    return before;
}

INLINE void fill_rows(size_t words, Table *table, const int32_t *ranks, size_t size) {
    uint16_t ascending[LARGEST_BLOCK];
    for (size_t i = 0; i < size; i++)
        if (ranks[i] != ABSENT) ascending[row_of(table->ranks, ranks[i])] = i;
    Bits set[MAX_VECTORS] = {{0}};
    uint64_t *row = table->rows;
    EACH_VECTOR(v) store_bits(row + v * LANES, set[v]);
    for (size_t i = 0, present = table->present; i < present; i++) {
        row += words;
        EACH_VECTOR(v) store_bits(row + v * LANES, set[v] |= only_bit(v, ascending[i]));
    }
}

static TARGET void index_block(Block *block, const uint32_t *starts, size_t size,
                               const int32_t *ranks) {
    int32_t coordinate[LARGEST_BLOCK];
    for (size_t k = 1; k <= block->m; k++) {
        Table *table = &block->tables[k];
        for (size_t i = 0; i < size; i++) coordinate[i] = ranks[starts[i] + k * block->delay];
        table->present = index_ranks(table->ranks, block->rank_words, coordinate, size);
        WITH_CONSTANT_WORDS(block, fill_rows, table, coordinate, size);
    }
}

/* The templates are sorted by their first coordinate, so those that match in it are a run.
   True if that is the whole block. */
INLINE int match_first(size_t words, Bits *set, uint32_t block_first, Query query) {
    int32_t first = query.first - block_first, end = query.end - block_first;
    EACH_VECTOR(v) set[v] = ~(Bits){0};
    if (first > 0) EACH_VECTOR(v) set[v] = ~bits_below(v, first);
    if (end < (int32_t)(64 * words)) EACH_VECTOR(v) set[v] &= bits_below(v, end);
    return first <= 0 && end >= (int32_t)(64 * words);
}

/* Narrows the set, and gives how many of the whole block match in this coordinate. */
INLINE size_t match_next(size_t words, Bits *set, const Table *table, Range range) {
    size_t first = row_of(table->ranks, range.first), end = row_of(table->ranks, range.end);
    const uint64_t *low = table->rows + words * first, *high = table->rows + words * end;
    EACH_VECTOR(v) set[v] &= load_bits(low + v * LANES) ^ load_bits(high + v * LANES);
    return end - first;
}

INLINE Bits set_size(size_t words, const Bits *set) {
    Bits tallies = {0};
    EACH_VECTOR(v) tallies += tally(set[v]);
    return widen(tallies);
}

INLINE int set_is_empty(size_t words, const Bits *set) {
    Bits any = {0};
    EACH_VECTOR(v) any |= set[v];
    return is_empty(any);
}

INLINE void add_weighted(Counts *total, Bits a, Bits b, int64_t weight) {
    Counts counts = lane_sums(a, b);
    total->a += weight * counts.a;
    total->b += weight * counts.b;
}

/* In a long series the rank words outgrow the cache, and a query would wait for each in turn. */
INLINE void fetch_ahead(const Block *block, const Range *ranges) {
    if (block->rank_words < 4096) return;
    for (size_t k = 1; k <= 2 && k <= block->m; k++) {
        Range range = ranges[k * block->range_step];
        __builtin_prefetch(block->tables[k].ranks + (range.first >> 5));
        __builtin_prefetch(block->tables[k].ranks + (range.end >> 5));
    }
}

INLINE void pairs_in(size_t words, size_t m, const Block *block, const Query *queries,
                     size_t count, const Range *ranges, Counts *totals) {
    const size_t step = block->range_step;
    Counts total = {0, 0};
    for (size_t q = 0; q < count; q++) {
        fetch_ahead(block, ranges + queries[q + AHEAD].start);
        const Range *own = ranges + queries[q].start;
        Bits set[MAX_VECTORS];
        int covers_block = match_first(words, set, block->first, queries[q]);
        if (m == 2 && covers_block) {
            /* Only the second coordinate narrows B, so two row numbers give it. */
            total.b += queries[q].weight * match_next(words, set, &block->tables[1], own[step]);
            match_next(words, set, &block->tables[2], own[2 * step]);
            total.a += queries[q].weight * lane_sum(set_size(words, set));
            continue;
        }
        size_t k = 1;
        /* The test is a branch that is hard to predict, so it is made only now and then. */
        for (; k < m && (k % 4 || !set_is_empty(words, set)); k++)
            match_next(words, set, &block->tables[k], own[k * step]);
        if (k < m) continue;
        Bits b = set_size(words, set);
        match_next(words, set, &block->tables[m], own[m * step]);
        add_weighted(&total, set_size(words, set), b, queries[q].weight);
    }
    totals->a += total.a;
    totals->b += total.b;
}

static TARGET void count_pairs(const Block *block, const Query *queries, size_t count,
                               const Range *ranges, Counts *totals) {
    if (block->m == 2)
        WITH_CONSTANT_WORDS(block, pairs_in, 2, block, queries, count, ranges, totals);
    else
        WITH_CONSTANT_WORDS(block, pairs_in, block->m, block, queries, count, ranges, totals);
}

INLINE void orders_in(size_t words, const Block *block, const Query *queries, size_t count,
                      const Range *ranges, Counts *totals) {
    for (size_t q = 0; q < count; q++) {
        fetch_ahead(block, ranges + queries[q + AHEAD].start);
        Bits set[MAX_VECTORS];
        match_first(words, set, block->first, queries[q]);
        for (size_t k = 1; k <= block->m && (k % 4 || !set_is_empty(words, set)); k++) {
            const Table *table = &block->tables[k];
            Range range = ranges[queries[q].start + k * block->range_step];
            if (range.first == range.end) break;
            /* B of order k leaves out the templates that lack sample k. */
            EACH_VECTOR(v) set[v] &= load_bits(table->rows + words * table->present + v * LANES);
            Bits b = set_size(words, set);
            match_next(words, set, table, range);
            add_weighted(&totals[k], set_size(words, set), b, queries[q].weight);
        }
    }
}

static TARGET void count_orders(const Block *block, const Query *queries, size_t count,
                                const Range *ranges, Counts *totals) {
    WITH_CONSTANT_WORDS(block, orders_in, block, queries, count, ranges, totals);
}

INLINE void neighbours_in(size_t words, size_t m, size_t lengths, const Block *block,
                          const Query *queries, size_t count, const Range *ranges,
                          uint32_t *restrict neighbours) {
    const size_t step = block->range_step, first_kept = m + 1 - lengths;
    for (size_t q = 0; q < count; q++, neighbours += lengths) {
        fetch_ahead(block, ranges + queries[q + AHEAD].start);
        Bits set[MAX_VECTORS];
        const Range *own = ranges + queries[q].start;
        int covers_block = match_first(words, set, block->first, queries[q]);
        size_t in_second = match_next(words, set, &block->tables[1], own[step]);
        if (first_kept == 1)
            neighbours[0] += covers_block ? in_second : lane_sum(set_size(words, set));
        for (size_t k = 2; k <= m && (k % 4 || !set_is_empty(words, set)); k++) {
            match_next(words, set, &block->tables[k], own[k * step]);
            if (k >= first_kept) neighbours[k - first_kept] += lane_sum(set_size(words, set));
        }
    }
}

static TARGET void count_neighbours(const Block *block, const Query *queries, size_t count,
                                    const Range *ranges, uint32_t *neighbours) {
    if (block->m == 2 && block->lengths == 2)
        WITH_CONSTANT_WORDS(block, neighbours_in, 2, 2, block, queries, count, ranges, neighbours);
    else
        WITH_CONSTANT_WORDS(block, neighbours_in, block->m, block->lengths, block, queries, count,
                            ranges, neighbours);
}

/* It may run past `end`, into templates too far away in their first coordinate, or into NaN. */
static TARGET Counts count_euclidean(const double *rows, size_t stride, size_t m, size_t end,
                                     double scale, double limit) {
    Bits a = {0}, b = {0};
    for (size_t column = 1; column < end; column += LANES) {
        Reals sum = {0};
        for (size_t k = 0; k <= m; k++) {
            if (k == m) b -= (Bits)(sum <= limit);
            Reals step = (load_reals(rows + k * stride + column) - rows[k * stride]) * scale;
            sum += step * step;
        }
        a -= (Bits)(sum <= limit);
    }
    return lane_sums(a, b);
}

#include "dominance_loops.h"
#include "fuzzy_loops.h"

static const SeriesLoops series_table = {
    .fewest_block_words = FEWEST_WORDS,
    .index_block = index_block,
    .count_pairs = count_pairs,
    .count_orders = count_orders,
    .count_neighbours = count_neighbours,
    .count_lower = count_lower,
    .sweep_plane = sweep_plane,
    .count_space = count_space,
    .count_euclidean = count_euclidean,
    .sum_similarities = sum_similarities,
};
