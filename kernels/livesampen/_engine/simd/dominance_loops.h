/* The loops that count the points below a corner, compiled once for each instruction set. */

enum { CHUNK_VECTORS = CHUNK / 2 / LANES, MOST_TREE_LEVELS = 7 };
#define EACH_IN_CHUNK(v) UNROLLED for (size_t v = 0; v < CHUNK_VECTORS; v++)

/* CHUNK of these from CHUNK - k on are a mask of the first k. */
static const int32_t FIRST_LANES[2 * CHUNK] = {-1, -1, -1, -1, -1, -1, -1, -1,
                                               -1, -1, -1, -1, -1, -1, -1, -1};

INLINE Halves load_halves(const void *chunk, size_t vector) {
    Halves halves;
    memcpy(&halves, (const char *)chunk + vector * sizeof halves, sizeof halves);
    return halves;
}

INLINE void store_halves(void *chunk, size_t vector, Halves halves) {
    memcpy((char *)chunk + vector * sizeof halves, &halves, sizeof halves);
}

/* A merge in which a chunk of keys meets each value at once, since a step at a time would wait. */
static TARGET void count_lower(uint32_t *lower, const uint32_t *keys, size_t key_count,
                               const uint32_t *values, size_t count, int or_equal) {
    size_t passed = 0;
    for (size_t first = 0; first < key_count; first += CHUNK) {
        uint32_t last = keys[first + CHUNK < key_count ? first + CHUNK - 1 : key_count - 1];
        Halves own[CHUNK_VECTORS], found[CHUNK_VECTORS];
        EACH_IN_CHUNK(v) own[v] = load_halves(keys + first, v) + or_equal;
        EACH_IN_CHUNK(v) found[v] = (Halves){0} + (int32_t)passed;
        for (last += or_equal; passed < count && values[passed] < last; passed++)
            EACH_IN_CHUNK(v) found[v] -= own[v] > (int32_t)values[passed];
        EACH_IN_CHUNK(v) store_halves(lower + first, v, found[v]);
    }
}

INLINE uint64_t word_at(const uint32_t *bits, uint32_t place) {
    uint64_t word;
    memcpy(&word, bits + place / 64 * 2, sizeof word);
    return word;
}

INLINE uint64_t bit_at(uint32_t place) { return (uint64_t)1 << place % 64; }

/* The points that the sweep has passed are a bitset by their second place. Over its words is a tree
   of CHUNK branches, in which each branch counts the points in the branches before it. */
INLINE int64_t sweep_with(size_t levels, const Points *points, const Points *corners,
                          uint32_t *each, uint32_t *scratch) {
    const uint32_t *places = points->at[1], *firsts = corners->at[0], *seconds = corners->at[1];
    uint32_t *bits = scratch, *tree[MOST_TREE_LEVELS] = {0};
    scratch += 2 * (points->count / 64 + 1);
    for (size_t level = 0; level < levels; level++) {
        tree[level] = scratch;
        scratch += ((points->count >> (6 + 4 * level)) | (CHUNK - 1)) + 1;
    }
    memset(bits, 0, (scratch - bits) * sizeof *bits);
    int64_t total = 0;
    Bits in_chunks = {0};
    for (size_t i = 0, passed = 0, count = corners->count; i < count; i++) {
        for (size_t end = firsts[i] & -(size_t)CHUNK; passed < end; passed++) {
            uint32_t place = places[passed];
            uint64_t word = word_at(bits, place) | bit_at(place);
            memcpy(bits + place / 64 * 2, &word, sizeof word);
            for (size_t level = 0; level < levels; level++) {
                uint32_t branch = place >> (6 + 4 * level), *node = tree[level] + (branch & -CHUNK);
                const int32_t *later = FIRST_LANES + CHUNK - 1 - branch % CHUNK;
                EACH_IN_CHUNK(v)
                store_halves(node, v, load_halves(node, v) + (load_halves(later, v) + 1));
            }
        }
        uint32_t second = seconds[i];
        uint32_t found = __builtin_popcountll(word_at(bits, second) & (bit_at(second) - 1));
        for (size_t level = 0; level < levels; level++)
            found += tree[level][second >> (6 + 4 * level)];
        /* The points of the chunk in hand are compared one by one. */
        const int32_t *reached = FIRST_LANES + CHUNK - firsts[i] % CHUNK;
        Halves near = {0};
        EACH_IN_CHUNK(v)
        near -= load_halves(reached, v) & (load_halves(places + passed, v) < (int32_t)second);
        Bits lanes = ((Bits)near & UINT32_MAX) + ((Bits)near >> 32);
        if (each)
            each[corners->owners[i]] += found + lane_sum(lanes);
        else
            total += found, in_chunks += lanes;
    }
    return total + lane_sum(in_chunks);
}

static TARGET int64_t sweep_plane(const Points *points, const Points *corners, uint32_t *each,
                                  uint32_t *scratch) {
    size_t levels = 1;
    while (points->count >> (6 + 4 * levels)) levels++;
    return levels == 1   ? sweep_with(1, points, corners, each, scratch)
           : levels == 2 ? sweep_with(2, points, corners, each, scratch)
           : levels == 3 ? sweep_with(3, points, corners, each, scratch)
                         : sweep_with(levels, points, corners, each, scratch);
}

/* Blocks of points as in a whole series, but with one row of a table for each coordinate. */
INLINE int64_t space_in(size_t dimensions, const Points *points, const Points *corners,
                        uint32_t *each) {
    enum { words = 8, SIZE = 64 * words };
    uint64_t rows[MOST_DIMENSIONS][(SIZE + 1) * words] __attribute__((aligned(64)));
    RankWord ranks[MOST_DIMENSIONS][LARGEST_SPACE / 32 + 1];
    const Points own = *corners;
    Bits total = {0};
    for (size_t first = 0, i = 0; first < points->count; first += SIZE) {
        while (i < own.count && own.at[0][i] <= first) i++;
        if (i == own.count) break;
        size_t size = points->count - first < SIZE ? points->count - first : SIZE;
        for (size_t k = 1; k < dimensions; k++) {
            const int32_t *places = (const int32_t *)points->at[k] + first;
            Table table = {ranks[k], rows[k],
                           index_ranks(ranks[k], points->count / 32 + 1, places, size)};
            fill_rows(words, &table, places, size);
        }
        for (size_t j = i; j < own.count; j++) {
            Bits set[MAX_VECTORS];
            EACH_VECTOR(v) set[v] = ~(Bits){0};
            if (own.at[0][j] < first + SIZE)
                EACH_VECTOR(v) set[v] = bits_below(v, own.at[0][j] - first);
            UNROLLED for (size_t k = 1; k < dimensions; k++) {
                const uint64_t *row = rows[k] + words * row_of(ranks[k], own.at[k][j]);
                EACH_VECTOR(v) set[v] &= load_bits(row + v * LANES);
            }
            if (each)
                each[own.owners[j]] += lane_sum(set_size(words, set));
            else
                total += set_size(words, set);
        }
    }
    return lane_sum(total);
}

static TARGET int64_t count_space(size_t dimensions, const Points *points, const Points *corners,
                                  uint32_t *each) {
    return dimensions == 3 ? space_in(3, points, corners, each)
                           : space_in(MOST_DIMENSIONS, points, corners, each);
}
