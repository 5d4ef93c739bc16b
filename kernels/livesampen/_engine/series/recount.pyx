"""Counts a series from nothing, by blocks or on a grid, whichever costs less."""

from libc.math cimport INFINITY, pow
from libc.stdint cimport int64_t, uint32_t

from ..base.rule cimport is_whole
from ..base.tuning cimport tuning
from ..simd.series cimport LARGEST_BLOCK, MOST_DIMENSIONS
from .blocks cimport PAIRS, candidates_of, count_blocks, pairs_known_from_order
from .grid cimport count_groups, group_templates, make_grid, new_scratch
from .templates cimport PAIRS_ONLY, Ranked, may_merge, rank_series, sort_templates

cdef enum:
    SCRATCH_PER_SAMPLE = 96
    SCRATCH_FOR_TABLES = 300_000
    PROBES = 256

# By m. They are set a little high, since wider vectors help the blocks more than the grid.
cdef double[MOST_DIMENSIONS] GRID_COST_OF_SAMPLE = [0, 3, 17, 36]
cdef double[MOST_DIMENSIONS] GRID_COST_OF_GROUP = [0, 50, 160, 480]


cdef int recount(
    Counts* counts, const double* x, Py_ssize_t n, Shape shape, double reach, Arena arena,
    Progress* progress
) except -1 nogil:
    """A and B of x."""
    cdef Series series
    cdef int64_t whole = 0
    cdef Py_ssize_t i
    if reach < 0 or n <= shape.span:
        if shape.m == 0:
            for i in range(n):
                whole += is_whole(x + i, shape)
        counts[0] = Counts(0, whole * (whole - 1) // 2)
        return 0
    prepare(&series, x, n, shape, reach, True, PAIRS_ONLY, 1, arena)
    if not series.on_grid:
        counts[0] = pairs_known_from_order(&series.templates)
        return count_blocks(&series.templates, PAIRS, counts, 0, 1, arena, progress)
    return count_on_grid(counts, &series.grid, shape.m, arena, progress)


cdef int count_on_grid(
    Counts* counts, Grid* grid, Py_ssize_t m, Arena arena, Progress* progress
) except -1 nogil:
    cdef double done = progress.done, share = progress.share
    progress.share = 0.75 * share
    group_templates(grid, m + 1, m + 1, progress)
    cdef uint32_t* scratch = new_scratch(grid, arena)
    counts.a = count_groups(grid, NULL, 0, 1, scratch, progress)
    progress.done, progress.share = done + 0.75 * share, 0.25 * share
    group_templates(grid, m, m + 1, progress)
    counts.b = count_groups(grid, NULL, 0, 1, scratch, progress)
    progress.done, progress.share = done, share
    return 0


cdef int prepare(
    Series* series, const double* x, Py_ssize_t n, Shape shape, double reach, bint only_whole,
    Py_ssize_t lengths, int cores, Arena arena
) except -1 nogil:
    """Sort x for the cheaper method. This empties the arena first. The reach is 0 or more."""
    cdef Ranked ranked
    start(&ranked, x, n, reach, arena)
    cdef double samples = ranked.order.count, candidates = candidates_by_rank(&ranked)
    cdef double on_grid = grid_cost(samples, candidates, shape.m, cores)
    if lengths != PAIRS_ONLY:  # Both methods look both ways, but blocks are indexed only once.
        on_grid *= 1.25
    series.on_grid = on_grid < blocks_cost(samples, candidates, shape.m, cores)
    if series.on_grid and not may_merge(&ranked):
        return make_grid(&series.grid, &ranked, shape, arena)
    sort_templates(&series.templates, &ranked, x, shape, only_whole, lengths, arena)
    if series.on_grid:
        # What merging saves is known only once it is done.
        candidates = candidates_of(&series.templates) / (1 if lengths == PAIRS_ONLY else 2)
        series.on_grid = on_grid < blocks_cost(samples, candidates, shape.m, cores)
    if series.on_grid:
        start(&ranked, x, n, reach, arena)
        make_grid(&series.grid, &ranked, shape, arena)
    return 0


cdef int start(
    Ranked* ranked, const double* x, Py_ssize_t n, double reach, Arena arena
) except -1 nogil:
    arena.release()
    arena.reserve(SCRATCH_PER_SAMPLE * n + SCRATCH_FOR_TABLES)
    return rank_series(ranked, x, n, reach, arena)


cdef double candidates_by_rank(const Ranked* ranked) noexcept nogil:
    """About how many pairs of samples match."""
    cdef Py_ssize_t step = max(16, ranked.order.count // PROBES), rank = step // 2
    cdef int64_t later = 0
    while rank < ranked.order.count:
        later += ranked.ends[rank] - rank
        rank += step
    return <double>later * step


cdef double grid_cost(double samples, double candidates, Py_ssize_t m, int cores) noexcept nogil:
    """In visits of a query to a block, as is `blocks_cost`."""
    if not 0 < m < MOST_DIMENSIONS or not candidates:
        return INFINITY
    # As for white noise. A smoother signal fills fewer groups.
    cdef double cells = 1.4 * samples * samples / candidates
    cdef double groups = min(samples, pow(cells, m + 1))
    cdef double cost = samples * GRID_COST_OF_SAMPLE[m] + groups * GRID_COST_OF_GROUP[m]
    # A third of the work is the grouping, which threads do not share.
    return tuning.grid_cost * cost * (1 + 2.0 / cores) / 3


cdef double blocks_cost(double samples, double candidates, Py_ssize_t m, int cores) noexcept nogil:
    # Each block also indexes all the ranks, of which 2,000 cost as much as a visit.
    return (candidates + samples * samples * m / 2000) / <int>LARGEST_BLOCK / cores
