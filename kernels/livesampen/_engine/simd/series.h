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

/* A pair of templates at distance d counts exp(-(d * scale)^power). */
typedef struct {
    size_t m, delay;
    double scale, power;
} Fuzzy;

typedef struct {
    double a, b;
} Similarities;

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

    /* Compare the template in column 0 with those in columns [1, end) of m + 1 rows. A pair matches
       if the squares of its differences, each times `scale`, add up to no more than `limit`. */
    Counts (*count_euclidean)(const double *rows, size_t stride, size_t m, size_t end, double scale,
                              double limit);
    /* Compare the whole template at `own` with the next `count`, after which the series has NaN. */
    Similarities (*sum_similarities)(const Fuzzy *fuzzy, const double *own, size_t count);
} SeriesLoops;
