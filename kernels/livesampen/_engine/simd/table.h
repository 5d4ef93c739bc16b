/* Compiles every loop for the including file's instruction set, and lists them under NAME. */
#include "band_loops.h"
#include "column_loops.h"
#include "level_loops.h"
#include "series_loops.h"
#include "strip_loops.h"
#include "tile_loops.h"
#include "window_loops.h"

static const Loops table = {
    .name = NAME,
    .series = &series_table,
    .tiles = &tile_table,
    .count_below = count_below,
    .count_upto = count_upto,
    .scan = scan,
    .difference = difference,
    .count_common = count_common,
    .count_strips = count_strips,
    .find_keys = find_keys,
    .credit = credit,
    .fill_columns = fill_columns,
    .credit_runs = credit_runs,
    .to_levels = to_levels,
    .lower_levels = lower_levels,
    .place_levels = place_levels,
    .credit_levels = credit_levels,
};
