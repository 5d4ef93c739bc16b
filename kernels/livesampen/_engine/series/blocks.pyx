"""Counts the matches of sorted templates, one block of them at a time.

A block is indexed so that its matches in one coordinate are the XOR of two rows of a table. Every
query whose run of candidates reaches into the block is then answered with a few vector operations.
"""

from libc.stdint cimport int64_t, uint32_t, uint64_t

from ..base.progress cimport spend
from ..base.tuning cimport tuning
from ..simd.series cimport Block, Query, RankWord, SeriesLoops, Table, series_loops

cdef enum:
    # More tables of the largest blocks would outgrow the cache, and the bound on memory.
    MOST_LARGEST_TABLES = 25


cdef Counts pairs_known_from_order(const Templates* templates) noexcept nogil:
    """The pairs within merged queries; for m = 0, all of them."""
    cdef int64_t merged = 0, later = 0, count = templates.count
    cdef Py_ssize_t i
    cdef Query query
    if templates.shape.m and templates.query_count == count:
        return Counts(0, 0)
    for i in range(templates.query_count):
        query = templates.queries[i]
        merged += <int64_t>query.weight * (query.weight - 1) // 2
        later += <int64_t>query.weight * (query.end - query.first)
    if templates.shape.m:
        return Counts(merged, merged)
    return Counts(merged + later, count * (count - 1) // 2)


cdef int count_blocks(
    const Templates* templates, Goal goal, void* totals, Py_ssize_t part, Py_ssize_t parts,
    Arena arena, Progress* progress
) except -1 nogil:
    """Add the matches in every `parts`th block to the totals, whose type depends on the goal."""
    if templates.shape.m == 0:
        return 0
    cdef const SeriesLoops* loops = series_loops()
    cdef Block block
    allocate(&block, templates, arena)
    cdef const Query* queries = templates.queries
    cdef Py_ssize_t size = 64 * block.words, first = part * size, end, low = 0, high = 0
    while first < templates.count:
        end = min(first + size, templates.count)
        while low < templates.query_count and queries[low].end <= first:
            low += 1
        high = max(low, high)
        while high < templates.query_count and queries[high].first < end:
            high += 1
        if low < high:
            block.first = first
            loops.index_block(&block, templates.starts + first, end - first, templates.ranks)
            answer(templates, &block, low, high - low, goal, totals)
        spend(progress, 5.0 * block.m * (size + high - low), <double>end / templates.count)
        first += parts * size
    return 0


cdef inline void answer(
    const Templates* templates, const Block* block, Py_ssize_t first, Py_ssize_t count, Goal goal,
    void* totals
) noexcept nogil:
    cdef const Query* queries = templates.queries + first
    if goal == PAIRS:
        series_loops().count_pairs(block, queries, count, templates.ranges, <Counts*>totals)
    elif goal == ORDERS:
        series_loops().count_orders(block, queries, count, templates.ranges, <Counts*>totals)
    else:
        series_loops().count_neighbours(
            block, queries, count, templates.ranges, <uint32_t*>totals + first * block.lengths
        )


cdef double candidates_of(const Templates* templates) noexcept nogil:
    """About how many the queries have in all."""
    cdef int64_t candidates = 0
    cdef Py_ssize_t i
    for i in range(0, templates.query_count, 16):
        candidates += templates.queries[i].end - templates.queries[i].first
    return 16.0 * candidates


cdef Py_ssize_t best_words(const Templates* templates) noexcept nogil:
    """A block twice as large halves the visits to blocks, but doubles the work of indexing them."""
    cdef double candidates = candidates_of(templates) / max(1, templates.count)
    cdef bint largest_fits = templates.shape.m <= MOST_LARGEST_TABLES
    return 4 if candidates < 500 else 16 if candidates >= 3000 and largest_fits else 8


cdef int allocate(Block* block, const Templates* templates, Arena arena) except -1 nogil:
    cdef Py_ssize_t words = tuning.block_words or best_words(templates), k
    block.m, block.delay = templates.shape.m, templates.shape.delay
    block.range_step, block.lengths = templates.range_step, templates.lengths
    block.rank_words = templates.present // 32 + 1
    block.words = max(series_loops().fewest_block_words, words)
    block.tables = <Table*>arena.take(block.m + 1, sizeof(Table))
    for k in range(1, templates.shape.m + 1):
        block.tables[k].ranks = <RankWord*>arena.take(block.rank_words, sizeof(RankWord))
        block.tables[k].rows = <uint64_t*>arena.take(
            (64 * block.words + 1) * block.words, sizeof(uint64_t)
        )
    return 0
