from libc.math cimport INFINITY

from ..simd.dispatch cimport Counts, Crossing
from .rule cimport Shape


cdef enum:
    # A run is the samples above one that cross with it. A move's cost is judged by a few of them.
    SAMPLED_RUNS = 16
    RUNS_PER_CALL = 1024

cdef struct Move:
    # A window whose reach rises (sign 1) or falls (-1), and the counts that must follow it.
    Crossing crossing
    int sign
    Counts* counts


cdef inline Move new_move(
    Counts* counts, const double* x, Py_ssize_t filled, Shape shape, double before, double after
) noexcept nogil:
    cdef Crossing crossing = Crossing(
        x, filled, shape.m, shape.delay, min(before, after), max(before, after)
    )
    return Move(crossing, 1 if after > before else -1, counts)


cdef inline bint is_finite(const Move* move) noexcept nogil:
    """False if nothing matches on one side, or everything does. That takes a recount."""
    return 0 <= move.crossing.low and move.crossing.high < INFINITY


cdef inline void apply(const Move* move, Counts crossed) noexcept nogil:
    move.counts.a += move.sign * crossed.a
    move.counts.b += move.sign * crossed.b


cdef inline Py_ssize_t sampled_rank(Py_ssize_t k, Py_ssize_t present) noexcept nogil:
    return present * (2 * k + 1) // (2 * SAMPLED_RUNS)
