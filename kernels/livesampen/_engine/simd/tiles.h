/* The loops of many windows counted together, as a table that `Loops` points to. */
#pragma once
#include "series.h"

/* Templates pass a tile this many at a time. The arrays that they index have as many to spare. */
enum { SEGMENT = 512, SPARE_PAIRS = SEGMENT * WIDEST };

/* A tile's matches at one reach. The sample of rank k matches the ranks [firsts[k], ends[k]). Those
   borders cut the ranks into classes, and row c has the tile's samples that match class c. */
typedef struct {
    uint32_t *firsts, *ends;
    RankWord *borders;
    uint64_t *rows;
} MatchTable;

/* The samples of some windows. A missing sample has the rank `present`. Template t shares a window
   with the templates [since[t], until[t]). Row k of `below` has a tile's first k templates. */
typedef struct {
    const double *x;
    ptrdiff_t samples, present, m, delay;
    uint32_t *ranks;
    uint8_t *whole;
    int32_t *since, *until;
    uint64_t *below;
    MatchTable low, high;
} Stretch;

/* The templates [first, end), with a bit for each sample, and 64 - span templates in a lane. */
typedef struct {
    int32_t first, end;
} Tile;

typedef struct {
    uint32_t a, b;
} Matches;

/* Ascending reaches, then infinity. guesses[c] of them lie below cell c of a grid over them. */
typedef struct {
    const double *sorted;
    uint32_t *guesses;
    uint32_t count, cells;
    double scale;
} Reaches;

static inline uint32_t cell_of_reach(const Reaches *reaches, double reach) {
    double cell = (reach - reaches->sorted[0]) * reaches->scale;
    cell = cell > 0 ? cell : 0;
    return (int32_t)(cell < reaches->cells ? cell : reaches->cells);
}

typedef struct TileLoops {
    ptrdiff_t lanes;
    void (*index_tile)(const Stretch *stretch, const MatchTable *table, Tile tile);
    /* Each template's matches at the low reach, among the earlier templates or the later ones. */
    void (*count_tile)(const Stretch *stretch, Tile tile, int earlier, Matches *matches);
    /* Add the pairs with an earlier template that count otherwise at the high reach than at the
       low, and give the new number of pairs. It stops once that is over `room`. */
    size_t (*list_tile)(const Stretch *stretch, Tile tile, Pair *pairs, size_t count, size_t room);
    /* For each pair, how many of the reaches are too short for it to count in A, and in B. */
    void (*rank_pairs)(const Stretch *stretch, const Reaches *reaches, const Pair *pairs,
                       size_t count, Matches *ranks);
    Counts (*add_up)(const Matches *matches, size_t count);
} TileLoops;
