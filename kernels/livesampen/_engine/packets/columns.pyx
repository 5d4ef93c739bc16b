"""Moves the tolerance of a window past many pairs of samples at once.

In order of value, the samples that cross with a given one are a run. Their neighbours in time are
copied into that order, a column for each step, so that a run is credited a vector at a time.
"""

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint32_t
from libc.string cimport memcpy

from ..base.progress cimport spend
from ..base.sorting cimport end_of, find_ends, gap_at
from ..base.tolerance cimport RUNS_PER_CALL, SAMPLED_RUNS, apply, sampled_rank
from ..simd.dispatch cimport WIDEST, Columns, loops, padded

cdef enum:
    # A run is read a vector and a sample past its end.
    MARGIN = 2 * WIDEST

# What a pair costs for each column, in nanoseconds.
cdef double PAIR_COST = 0.15


cdef int move_in_columns(
    const Move* move, Gap* gap, const Sorted* order, double budget, Arena scratch,
    Progress* progress
) except -1 nogil:
    """Make the move and give 1, or 0 if that is over the budget. Either way, find the new gap."""
    cdef Columns columns
    cdef double reach = move.crossing.high if move.sign > 0 else move.crossing.low
    cdef uint32_t* ends = <uint32_t*>scratch.take(order.count + 1, sizeof(uint32_t))
    find_ends(ends, order, reach)
    gap[0] = gap_at(order, ends)
    cdef double run_cost = mean_run(move, order) * (2 * move.crossing.m + 1) * PAIR_COST
    if run_cost * order.count > budget:
        return 0
    fill(&columns, move, order, scratch)
    columns.ends, columns.rises = ends, move.sign > 0
    cdef Py_ssize_t first = 0, end
    while first < order.count:
        end = min(first + RUNS_PER_CALL, order.count)
        apply(move, loops.credit_runs(&move.crossing, &columns, first, end))
        spend(progress, run_cost * (end - first), 1)
        first = end
    return 1


cdef double mean_run(const Move* move, const Sorted* order) noexcept nogil:
    cdef int64_t pairs = 0
    cdef Py_ssize_t k, i
    for k in range(SAMPLED_RUNS):
        i = sampled_rank(k, order.count)
        pairs += end_of(order, move.crossing.high, i) - end_of(order, move.crossing.low, i)
    return <double>pairs / SAMPLED_RUNS


cdef int fill(
    Columns* columns, const Move* move, const Sorted* order, Arena scratch
) except -1 nogil:
    cdef Py_ssize_t m = move.crossing.m, span = m * move.crossing.delay, k, i
    cdef Py_ssize_t filled = move.crossing.filled
    # Steps that lead out of the window find missing samples.
    cdef double* x = <double*>scratch.take(filled + 2 * span, sizeof(double)) + span
    memcpy(x, move.crossing.x, filled * sizeof(double))
    for i in range(span):
        x[i - span] = x[filled + i] = NAN
    # An odd number of cache lines apart, the same row of each column falls in another set.
    cdef Py_ssize_t stride = padded(order.count + 2 * MARGIN) | WIDEST
    cdef double* first = <double*>scratch.take((2 * m + 1) * stride, sizeof(double)) + MARGIN
    for k in range(2 * m + 1):
        for i in range(MARGIN):
            first[k * stride + i - MARGIN] = first[k * stride + order.count + i] = NAN
    columns.own, columns.stride = first + m * stride, stride
    loops.fill_columns(&move.crossing, columns, x, order.positions, order.count)
    return 0
