"""A window of whole numbers in a narrow range, as a converter gives them.

Such samples need no order to be kept, since a table by level takes the place of every search. They
also fit in 16 bits, so a vector holds four times as many.
"""

from libc.stdint cimport int64_t, uint32_t
from libc.string cimport memset

from ..base.progress cimport spend
from ..base.rule cimport is_missing
from ..base.tolerance cimport RUNS_PER_CALL, SAMPLED_RUNS, apply, sampled_rank
from ..base.tuning cimport tuning
from ..simd.dispatch cimport (
    LONGEST_PACKET_SPAN, MOST_LEVELS, NO_LEVEL, WIDEST, LevelColumns, Range, loops
)

cdef enum:
    # A run is read a vector past its end.
    MARGIN = 4 * WIDEST

# What a pair costs for each column, in nanoseconds.
cdef double PAIR_COST = 0.05


cdef int find_levels(
    Levels* levels, const double* x, Py_ssize_t samples, Arena scratch
) except -1 nogil:
    """Give 1, or 0 if these samples have none. There is room for a span on either side of them."""
    cdef Py_ssize_t newest = samples - 1
    while newest > 0 and is_missing(x[newest]):
        newest -= 1
    if not can_be_level(x[newest]):
        return 0
    levels.of = LONGEST_PACKET_SPAN + <int16_t*>scratch.take(
        samples + 2 * LONGEST_PACKET_SPAN, sizeof(int16_t)
    )
    levels.origin = x[newest] - MOST_LEVELS // 2
    if not loops.to_levels(levels.of, x, samples, levels.origin):
        return 0
    cdef Range used = loops.lower_levels(levels.of, samples)
    levels.origin += used.first
    levels.count = used.end - used.first
    return levels.count <= tuning.most_levels_per_sample * samples


cdef int move_in_levels(
    const Move* move, const Levels* levels, double budget, Arena scratch, Progress* progress
) except -1 nogil:
    """Make the move and give 1, or 0 if that is over the budget."""
    cdef LevelColumns columns
    columns.low = levels_within(levels, move.crossing.low)
    columns.high = levels_within(levels, move.crossing.high)
    if columns.low == columns.high:
        return 1
    cdef Py_ssize_t present = sort_into(&columns, move, levels, scratch), first = 0, end
    cdef double run_cost = mean_run(&columns, present) * (2 * move.crossing.m + 1) * PAIR_COST
    if run_cost * present > budget:
        return 0
    while first < present:
        end = min(first + RUNS_PER_CALL, present)
        apply(move, loops.credit_levels(&move.crossing, &columns, first, end))
        spend(progress, run_cost * (end - first), 1)
        first = end
    return 1


cdef Py_ssize_t sort_into(
    LevelColumns* columns, const Move* move, const Levels* levels, Arena scratch
) except -1 nogil:
    """Sort by counting, and give the number of samples present."""
    cdef Py_ssize_t m = move.crossing.m, filled = move.crossing.filled, i
    cdef Py_ssize_t entries = levels.count + columns.high
    cdef uint32_t* ends = <uint32_t*>scratch.take_zeros(entries, sizeof(uint32_t))
    cdef int16_t* level = levels.of
    cdef uint32_t present = 0
    for i in range(filled):
        if level[i] != NO_LEVEL:
            ends[level[i]] += 1
    for i in range(entries):
        ends[i], present = present, present + ends[i]
    # Steps that lead out of the window find missing samples.
    for i in range(m * move.crossing.delay):
        level[-1 - i] = level[filled + i] = NO_LEVEL
    columns.ends, columns.stride = ends, present + MARGIN
    cdef int16_t* first = <int16_t*>scratch.take((2 * m + 1) * columns.stride, sizeof(int16_t))
    for i in range(2 * m + 1):
        memset(first + i * columns.stride + present, 0, MARGIN * sizeof(int16_t))
    columns.own = first + m * columns.stride
    loops.place_levels(&move.crossing, columns, level)
    return present


cdef double mean_run(const LevelColumns* columns, Py_ssize_t present) noexcept nogil:
    cdef const uint32_t* ends
    cdef int64_t pairs = 0
    cdef Py_ssize_t k
    for k in range(SAMPLED_RUNS):
        ends = columns.ends + columns.own[sampled_rank(k, present)]
        pairs += ends[columns.high] - ends[columns.low]
    return <double>pairs / SAMPLED_RUNS
