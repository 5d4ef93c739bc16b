/* The loops of many windows counted together, compiled once for each instruction set. */
#include "tiles.h"

/* A template has fewer than 2^21 matches. */
enum { MOST_PLANES = 21, UNROLL = 8 };

typedef uint32_t Counters __attribute__((vector_size(8 * LANES)));

/* The templates of a tile that match one other, in their first m samples and in all. */
typedef struct {
    Bits a, b;
} Matching;

/* For each template of a segment, the rows of `below` between which its partners lie. */
typedef struct {
    uint16_t from[SEGMENT], to[SEGMENT];
} Partners;

typedef uint16_t Classes[SEGMENT + LONGEST_PACKET_SPAN];

INLINE int32_t lesser(int32_t one, int32_t other) { return one < other ? one : other; }

INLINE int32_t greater(int32_t one, int32_t other) { return one > other ? one : other; }

INLINE int32_t per_lane(const Stretch *stretch) { return 64 - stretch->m * stretch->delay; }

INLINE Bits row_at(const uint64_t *rows, size_t offset) { return load_bits(rows + offset); }

/* Where the row of a rank's class starts. Bit k of `borders` is set if a class ends with rank k. */
INLINE uint16_t class_of(const RankWord *borders, uint32_t rank) {
    RankWord word = borders[rank >> 5];
    return word.before + LANES * __builtin_popcount(word.bits & ((1u << (rank & 31)) - 1));
}

static TARGET void index_tile(const Stretch *stretch, const MatchTable *table, Tile tile) {
    Range ranges[LANES][64];
    RankWord *borders = table->borders;
    uint64_t *rows = table->rows;
    size_t words = stretch->present / 32 + 1, last_row = 0;
    memset(borders, 0, words * sizeof *borders);
    for (int lane = 0; lane < LANES; lane++) {
        const uint32_t *ranks = stretch->ranks + tile.first + lane * per_lane(stretch);
        for (int bit = 0; bit < 64; bit++) {
            Range range = {table->firsts[ranks[bit]], table->ends[ranks[bit]]};
            uint32_t before = range.first - (range.first > 0), last = range.end - (range.end > 0);
            borders[before >> 5].bits |= 1u << (before & 31);
            borders[last >> 5].bits |= 1u << (last & 31);
            ranges[lane][bit] = range;
        }
    }
    for (size_t word = 0; word < words; word++) {
        borders[word].before = last_row;
        last_row += LANES * __builtin_popcount(borders[word].bits);
    }
    memset(rows, 0, (last_row + LANES) * sizeof *rows);
    for (int bit = 0; bit < 64; bit++) {
        UNROLLED for (int lane = 0; lane < LANES; lane++) {
            rows[class_of(borders, ranges[lane][bit].first) + lane] ^= (uint64_t)1 << bit;
            rows[class_of(borders, ranges[lane][bit].end) + lane] ^= (uint64_t)1 << bit;
        }
    }
    Bits row = {0};
    for (size_t at = 0; at <= last_row; at += LANES) store_bits(rows + at, row ^= row_at(rows, at));
}

INLINE void classify(const Stretch *stretch, const MatchTable *table, int32_t first, size_t count,
                     uint16_t *classes) {
    const RankWord *borders = table->borders;
    const uint32_t *ranks = stretch->ranks + first;
    _Pragma("GCC unroll 4") for (size_t i = 0; i < count + stretch->m * stretch->delay; i++)
        classes[i] = class_of(borders, ranks[i]);
}

/* Templates from `end` on, and those with a sample missing, get no partners. */
INLINE void find_partners(const Stretch *stretch, Tile tile, int earlier, int32_t first,
                          int32_t end, int32_t count, Partners *restrict partners) {
    const int32_t *limits = (earlier ? stretch->until : stretch->since) + first;
    const uint8_t *whole = stretch->whole + first;
    const int32_t size = tile.end - tile.first, own = first - tile.first;
    for (int32_t i = 0; i < count; i++) {
        int32_t limit = limits[i] - tile.first, takes_part = whole[i] & (i < end - first);
        int32_t from = earlier ? own + i + 1 : limit, to = earlier ? limit : own + i;
        partners->from[i] = LANES * lesser(greater(from, 0), size);
        partners->to[i] = LANES * lesser(greater(to, 0), size) & -takes_part;
    }
}

INLINE Bits partners_of(const uint64_t *below, const Partners *partners, size_t i) {
    return row_at(below, partners->to[i]) & ~row_at(below, partners->from[i]);
}

INLINE Matching match_tile(size_t m, size_t delay, const uint64_t *rows, const uint16_t *classes,
                           Bits among) {
    for (size_t k = 0; k < m; k++) among &= row_at(rows, classes[k * delay]) >> k * delay;
    return (Matching){among & row_at(rows, classes[m * delay]) >> m * delay, among};
}

/* A carry-save adder: adds two bits to each place of a plane, and gives the carries. */
INLINE Bits add_two(Bits *plane, Bits one, Bits other) {
    Bits odd = one ^ other, carries = (one & other) | (odd & *plane);
    *plane ^= odd;
    return carries;
}

INLINE Matching add_both(Matching *plane, Matching one, Matching other) {
    return (Matching){add_two(&plane->a, one.a, other.a), add_two(&plane->b, one.b, other.b)};
}

/* Plane p has bit p of each template's count. This fills three, and gives their carries. */
INLINE void add_segment(size_t m, size_t delay, const Stretch *stretch, const uint16_t *classes,
                        const Partners *partners, const uint16_t *chosen, size_t count,
                        Matching *planes, Matching *restrict carries) {
    const uint64_t *rows = stretch->low.rows, *below = stretch->below;
    Matching ones = planes[0], twos = planes[1], fours = planes[2];
#define PLACE(k) (chosen ? chosen[i + k] : i + k)
#define MATCH(k)                                   \
    match_tile(m, delay, rows, classes + PLACE(k), \
               partners ? partners_of(below, partners, PLACE(k)) : ~(Bits){0})
    for (size_t i = 0; i < count; i += UNROLL) {
        Matching two = add_both(&ones, MATCH(0), MATCH(1));
        Matching four = add_both(&twos, two, add_both(&ones, MATCH(2), MATCH(3)));
        two = add_both(&ones, MATCH(4), MATCH(5));
        *carries++ =
            add_both(&fours, four, add_both(&twos, two, add_both(&ones, MATCH(6), MATCH(7))));
    }
#undef MATCH
#undef PLACE
    planes[0] = ones, planes[1] = twos, planes[2] = fours;
}

/* The places that have partners, made up to a multiple of UNROLL with one that has none. */
INLINE size_t choose_partnered(const Partners *partners, size_t count, uint16_t *restrict chosen) {
    size_t found = 0, idle = 0;
    for (size_t i = 0; i < count; i++) chosen[found] = i, found += partners->to[i] != 0;
    while (found % UNROLL && partners->to[idle]) idle++;
    while (found % UNROLL) chosen[found++] = idle;
    return found;
}

INLINE void add_carries(Matching *planes, int depth, Matching *carries, size_t count) {
    for (int p = 3; p < depth; p++) {
        Matching plane = planes[p];
        carries[count] = (Matching){{0}, {0}};
        count = (count + 1) / 2;
        for (size_t i = 0; i < count; i++)
            carries[i] = add_both(&plane, carries[2 * i], carries[2 * i + 1]);
        planes[p] = plane;
    }
}

INLINE void read_planes(const Stretch *stretch, Tile tile, const Matching *planes, int depth,
                        Matches *matches) {
    Counters a[32], b[32];
    for (int bit = 0; bit < 32; bit++) {
        Counters in_a = {0}, in_b = {0};
        for (int p = depth - 1; p >= 0; p--) {
            in_a += in_a + ((Counters)planes[p].a >> bit & 1);
            in_b += in_b + ((Counters)planes[p].b >> bit & 1);
        }
        a[bit] = in_a, b[bit] = in_b;
    }
    const int low_half = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;
    for (int32_t lane = 0, t = tile.first; t < tile.end; lane++) {
        int32_t bits = lesser(per_lane(stretch), tile.end - t);
        for (int32_t bit = 0; bit < bits; bit++, t++) {
            uint32_t half = 2 * lane + (bit >> 5 ^ low_half), whole = -(uint32_t)stretch->whole[t];
            matches[t] = (Matches){a[bit & 31][half] & whole, b[bit & 31][half] & whole};
        }
    }
}

static TARGET void count_tile(const Stretch *stretch, Tile tile, int earlier, Matches *matches) {
    int32_t first = earlier ? stretch->since[tile.first] : tile.first;
    int32_t end = earlier ? tile.end : stretch->until[tile.end - 1];
    /* Between these, a template shares a window with all of the tile's. */
    int32_t full_from = earlier ? stretch->since[tile.end - 1] : tile.end;
    int32_t full_to = earlier ? tile.first : stretch->until[tile.first];
    if (stretch->present < stretch->samples) full_to = 0;
    int depth = lesser(32 - __builtin_clz(greater(end - first, 7)), MOST_PLANES);
    Matching planes[MOST_PLANES], carries[SEGMENT / UNROLL + 1];
    Partners partners;
    Classes classes;
    uint16_t chosen[SEGMENT];
    const size_t m = stretch->m, delay = stretch->delay;
    const int usual = m == 2 && delay == 1, sparse = 4 * stretch->present < 3 * stretch->samples;
    memset(planes, 0, depth * sizeof *planes);
    for (int32_t count; first < end; first += count) {
        int full = first >= full_from && full_to - first >= UNROLL;
        count = full ? full_to - first : (first < full_from ? full_from : end) - first + UNROLL - 1;
        count = lesser(count, SEGMENT) / UNROLL * UNROLL;
        classify(stretch, &stretch->low, first, count, classes);
        if (!full) find_partners(stretch, tile, earlier, first, end, count, &partners);
        size_t added = count;
        if (!usual && full) {
            add_segment(m, delay, stretch, classes, NULL, NULL, count, planes, carries);
        } else if (!usual || sparse) {
            added = choose_partnered(&partners, count, chosen);
            add_segment(m, delay, stretch, classes, &partners, chosen, added, planes, carries);
        } else if (full) {
            add_segment(2, 1, stretch, classes, NULL, NULL, count, planes, carries);
        } else {
            add_segment(2, 1, stretch, classes, &partners, NULL, count, planes, carries);
        }
        add_carries(planes, depth, carries, added / UNROLL);
    }
    read_planes(stretch, tile, planes, depth, matches);
}

/* The sets, if not empty, in which a template's matches differ between the two reaches. */
INLINE size_t find_changes(size_t m, size_t delay, const Stretch *stretch, const uint16_t *low,
                           const uint16_t *high, const Partners *partners, size_t count,
                           Bits *restrict changes, uint16_t *restrict owners) {
    const uint64_t *low_rows = stretch->low.rows, *high_rows = stretch->high.rows;
    const uint64_t *below = stretch->below;
    size_t found = 0;
    for (size_t i = 0; i < count; i += UNROLL) {
        UNROLLED for (size_t k = i; k < i + UNROLL; k++) {
            Matching narrow = match_tile(m, delay, low_rows, low + k, ~(Bits){0});
            Matching wide = match_tile(m, delay, high_rows, high + k, ~(Bits){0});
            Bits changed =
                ((narrow.a ^ wide.a) | (narrow.b ^ wide.b)) & partners_of(below, partners, k);
            changes[found] = changed, owners[found] = k;
            found += !is_empty(changed);
        }
    }
    return found;
}

static TARGET size_t list_tile(const Stretch *stretch, Tile tile, Pair *pairs, size_t count,
                               size_t room) {
    Bits changes[SEGMENT];
    uint64_t words[SEGMENT * LANES];
    Pair origins[SEGMENT * LANES];
    uint16_t owners[SEGMENT];
    Partners partners;
    Classes low, high;
    const uint8_t *whole = stretch->whole;
    const uint32_t lane_size = per_lane(stretch);
    for (int32_t first = stretch->since[tile.first]; first < tile.end; first += SEGMENT) {
        size_t size = lesser(tile.end - first + UNROLL - 1, SEGMENT) / UNROLL * UNROLL, left = 0;
        classify(stretch, &stretch->low, first, size, low);
        classify(stretch, &stretch->high, first, size, high);
        find_partners(stretch, tile, 1, first, tile.end, size, &partners);
        size_t m = stretch->m, delay = stretch->delay, found;
        if (m == 2 && delay == 1)
            found = find_changes(2, 1, stretch, low, high, &partners, size, changes, owners);
        else
            found = find_changes(m, delay, stretch, low, high, &partners, size, changes, owners);
        /* Nothing here branches on the bits: each round takes one from every word that has one. */
        for (size_t i = 0; i < found; i++) {
            UNROLLED for (uint32_t lane = 0; lane < LANES; lane++) {
                words[left] = changes[i][lane];
                origins[left] = (Pair){first + owners[i], tile.first + lane * lane_size};
                left += changes[i][lane] != 0;
            }
        }
        while (left) {
            size_t kept = 0;
            for (size_t i = 0; i < left; i++) {
                uint64_t word = words[i];
                Pair origin = origins[i], pair = {origin.one, origin.other + __builtin_ctzll(word)};
                pairs[count] = pair;
                count += whole[pair.other];
                words[kept] = word &= word - 1, origins[kept] = origin;
                kept += word != 0;
            }
            if (count > room) return count;
            left = kept;
        }
    }
    return count;
}

INLINE uint32_t reaches_below(const Reaches *reaches, double distance) {
    const uint32_t *guess = reaches->guesses + cell_of_reach(reaches, distance);
    uint32_t low = guess[0] + (reaches->sorted[guess[0]] < distance);
    if (__builtin_expect(reaches->sorted[low] < distance, 0)) {
        for (uint32_t high = guess[1]; low < high;) {
            uint32_t middle = (low + high) / 2;
            if (reaches->sorted[middle] < distance) low = middle + 1;
            else high = middle;
        }
    }
    return low;
}

INLINE double farther(double distance, const double *u, const double *v) {
    double apart = __builtin_fabs(*u - *v);
    return apart > distance ? apart : distance;
}

INLINE void rank_pairs_in(size_t m, size_t delay, const double *x, Reaches reaches,
                          const Pair *pairs, size_t count, Matches *restrict ranks) {
    for (size_t i = 0; i < count; i++) {
        const double *u = x + pairs[i].one, *v = x + pairs[i].other;
        double distance = 0;
        for (size_t k = 0; k < m; k++) distance = farther(distance, u + k * delay, v + k * delay);
        ranks[i].b = reaches_below(&reaches, distance);
        ranks[i].a = reaches_below(&reaches, farther(distance, u + m * delay, v + m * delay));
    }
}

static TARGET void rank_pairs(const Stretch *stretch, const Reaches *reaches, const Pair *pairs,
                              size_t count, Matches *ranks) {
    if (stretch->m == 2 && stretch->delay == 1)
        rank_pairs_in(2, 1, stretch->x, *reaches, pairs, count, ranks);
    else
        rank_pairs_in(stretch->m, stretch->delay, stretch->x, *reaches, pairs, count, ranks);
}

/* Each sum is under 2^32. */
static TARGET Counts add_up(const Matches *matches, size_t count) {
    uint64_t both = 0, one;
    Matches sums;
    for (size_t i = 0; i < count; i++) both += (memcpy(&one, matches + i, sizeof one), one);
    memcpy(&sums, &both, sizeof sums);
    return (Counts){sums.a, sums.b};
}

static const TileLoops tile_table = {
    .lanes = LANES,
    .index_tile = index_tile,
    .count_tile = count_tile,
    .list_tile = list_tile,
    .rank_pairs = rank_pairs,
    .add_up = add_up,
};
