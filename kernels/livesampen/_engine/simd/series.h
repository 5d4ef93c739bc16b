/* The loops of a whole series, as a table that `Loops` points to. */
#pragma once
#include "loops.h"

/* The rank of a missing sample. */
enum { ABSENT = -1 };
/* What a query will read is fetched this many queries ahead. The queries are padded by as many. */
enum { AHEAD = 8 };

/* `weight` equal templates, to be compared with the sorted templates [first, end). Their samples'
   ranges begin at `start`, and lie the block's `range_step` apart. */
typedef struct {
    uint32_t first, end, weight, start;
} Query;

/* Which of 32 consecutive ranks occur in a block, and how many lower ones do. */
typedef struct {
    uint32_t bits, before;
} RankWord;

/* For one coordinate of a block: row k is the set of the k templates that are lowest in it. */
typedef struct {
    RankWord *ranks;
    uint64_t *rows;
    uint32_t present;
} Table;

/* A run of sorted templates, with a table for each coordinate from 1 to m. */
typedef struct {
    uint32_t first, words;
    size_t m, delay, range_step, rank_words;
    size_t lengths; /* at how many, from m + 1 down, neighbours are kept */
    Table *tables;
} Block;

enum { LARGEST_BLOCK = 1024 };

/* A pair of templates at distance d counts exp(-(d * scale)^power). `firsts` is x with NaN where no
   whole template starts. WIDEST NaN follow both. */
typedef struct {
    const double *x, *firsts;
    size_t m, delay;
    double scale, power;
} Fuzzy;

typedef struct {
    double a, b;
} Similarities;

enum { MOST_DIMENSIONS = 4, CHUNK = 16, LARGEST_SPACE = 4096 };

/* Points or corners, as a column for each coordinate. A column is padded by a CHUNK. */
typedef struct {
    size_t count;
    uint32_t *at[MOST_DIMENSIONS], *owners;
} Points;

typedef struct SeriesLoops {
    uint32_t fewest_block_words;
    /* Fill a block's tables, for the templates at `starts` and the samples' ranks. */
    void (*index_block)(Block *block, const uint32_t *starts, size_t size, const int32_t *ranks);
    /* Each adds the queries' matches in a block: for order m, to totals[0]; for each order k from
       1, to totals[k]; or for each query and each length kept, to neighbours. */
    void (*count_pairs)(const Block *block, const Query *queries, size_t count,
                        const Range *ranges, Counts *totals);
    void (*count_orders)(const Block *block, const Query *queries, size_t count,
                         const Range *ranges, Counts *totals);
    void (*count_neighbours)(const Block *block, const Query *queries, size_t count,
                             const Range *ranges, uint32_t *neighbours);

    /* For each key, how many values are below it, or equal too. Both ascend. */
    void (*count_lower)(uint32_t *lower, const uint32_t *keys, size_t key_count,
                        const uint32_t *values, size_t count, int or_equal);
    /* How many points are below the corners: added to `each` by owner, or else given in all.
       A plane has two coordinates. A space has more, and at most LARGEST_SPACE points. */
    int64_t (*sweep_plane)(const Points *points, const Points *corners, uint32_t *each,
                           uint32_t *scratch);
    int64_t (*count_space)(size_t dimensions, const Points *points, const Points *corners,
                           uint32_t *each);

    /* Compare the template in column 0 with those in columns [1, end) of m + 1 rows. A pair matches
       if the squares of its differences, each times `scale`, add up to no more than `limit`. */
    Counts (*count_euclidean)(const double *rows, size_t stride, size_t m, size_t end, double scale,
                              double limit);
    /* Compare template i with the later ones, of which `end` is past the last. */
    Similarities (*sum_similarities)(const Fuzzy *fuzzy, size_t i, size_t end);
} SeriesLoops;
