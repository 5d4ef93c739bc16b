/* The innermost loops, as a table with one instance for each instruction set. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Arrays are padded to a multiple of the widest vector, so that no loop has a tail. */
enum { WIDEST = 8 };

typedef struct {
    int64_t a, b;
} Counts;

/* The places of two samples. */
typedef struct {
    uint32_t one, other;
} Pair;

enum { KEYS_AT_ONCE = 4096, KEY_PADDING = 64 * WIDEST };

/* A window whose reach moves between `low` and `high`. */
typedef struct {
    const double *x;
    ptrdiff_t filled, m, delay;
    double low, high;
} Crossing;

/* A window's samples in order of value, and in own[k * stride] those k steps from them in time,
   for k from -m to m. Each column has NaN above and below. `ends` are those at the new reach. */
typedef struct {
    double *own;
    ptrdiff_t stride;
    const uint32_t *ends;
    int rises;
} Columns;

/* The same for whole numbers. ends[level] samples are at that level or below. */
typedef struct {
    int16_t *own;
    ptrdiff_t stride, low, high;
    uint32_t *ends;
} LevelColumns;

/* So few that no difference or sum of two overflows, and a power of two, for a quick division. */
enum { MOST_LEVELS = 1 << 14, NO_LEVEL = INT16_MIN };

/* Runs of consecutive templates, with a word each in which bit i stands for the run's sample i. A
   class of samples is the place in `matches` of the bits that it matches, WIDEST words of them. */
typedef struct {
    size_t count, m, delay;
    uint64_t whole[WIDEST];
    uint64_t *matches;
} Strips;

enum { MISSING_CLASS = 0 };
/* A strip's samples must fit in a word, and at this span half of them still start a template. */
enum { LONGEST_PACKET_SPAN = 32 };

/* The ranks of the samples that match one sample. It is empty for a missing one. */
typedef struct {
    uint32_t first, end;
} Range;

typedef struct {
    const char *name;
    const struct SeriesLoops *series;
    const struct TileLoops *tiles;

    /* How many of the sorted values have value - origin < bound, or <= bound. NaN pads them. */
    size_t (*count_below)(const double *sorted, size_t size, double origin, double bound);
    size_t (*count_upto)(const double *sorted, size_t size, double origin, double bound);

    /* Set bit i where |values[i] - origin| <= reach. */
    void (*scan)(uint64_t *set, const double *values, size_t words, double origin, double reach);
    void (*difference)(uint64_t *set, const uint64_t *x, const uint64_t *y, size_t words);
    /* b counts the bits common to `mask` and sets[0 .. m), and a those also in sets[m]. */
    Counts (*count_common)(const uint64_t *mask, const uint64_t *const *sets, size_t m,
                           size_t words);
    /* Each strip's matches among `count` consecutive templates, given their samples' classes. */
    void (*count_strips)(const Strips *strips, const uint16_t *classes, size_t count,
                         Counts *totals);
    /* The places, in any order, of the keys from `lowest` to `highest`. There are at most
       KEYS_AT_ONCE, and they are padded to a multiple of KEY_PADDING, which may be found too. */
    size_t (*find_keys)(const uint8_t *keys, size_t count, uint8_t lowest, uint8_t highest,
                        uint16_t *places);
    /* How many pairs of templates cross, given pairs of samples that do. */
    Counts (*credit)(const Crossing *crossing, const Pair *pairs, size_t count);
    void (*fill_columns)(const Crossing *crossing, const Columns *columns, const double *x,
                         const uint32_t *positions, size_t count);
    /* The same number, for the pairs whose lower sample has a rank in [first, end). */
    Counts (*credit_runs)(const Crossing *crossing, const Columns *columns, size_t first,
                          size_t end);

    /* False unless every sample present is `origin`, a whole number, plus a level. */
    int (*to_levels)(int16_t *levels, const double *x, size_t count, double origin);
    /* Make the lowest level 0, and give those that were in use. Some sample is present. */
    Range (*lower_levels)(int16_t *levels, size_t count);
    /* Put each sample in the row that `ends` gives for its level, and move that on. */
    void (*place_levels)(const Crossing *crossing, const LevelColumns *columns,
                         const int16_t *levels);
    Counts (*credit_levels)(const Crossing *crossing, const LevelColumns *columns, size_t first,
                            size_t end);
} Loops;

/* Each gives NULL if this processor cannot run it. */
const Loops *avx512_loops(void);
const Loops *avx2_loops(void);
const Loops *portable_loops(void);
