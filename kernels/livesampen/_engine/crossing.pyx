"""Changes a window's counts by the pairs of samples that a moving reach passes."""

from libc.math cimport INFINITY

from .sweep cimport list_pairs
from .vector cimport loops
from .watch cimport spend

# What crediting a pair costs for each step to its sides, in nanoseconds.
cdef double CREDIT_COST = 1.5


cdef Move new_move(
    Counts* counts, const double* x, Py_ssize_t filled, Shape shape, double before, double after
) noexcept nogil:
    cdef Crossing crossing = Crossing(
        x, filled, shape.m, shape.delay, min(before, after), max(before, after)
    )
    return Move(crossing, 1 if after > before else -1, counts)


cdef bint is_finite(const Move* move) noexcept nogil:
    """False if nothing matches on one side, or everything does. That takes a recount."""
    return 0 <= move.crossing.low and move.crossing.high < INFINITY


cdef double credit_cost(const Move* move, double pairs) noexcept nogil:
    return pairs * CREDIT_COST * move.crossing.m


cdef void credit(const Move* move, const Pair* pairs, Py_ssize_t count) noexcept nogil:
    cdef Counts changed = loops.credit(&move.crossing, pairs, count)
    move.counts.a += move.sign * changed.a
    move.counts.b += move.sign * changed.b


cdef int credit_swept(
    const Move* move, Sweep* sweep, Pair* pairs, Py_ssize_t room, Watch* watch
) except -1 nogil:
    """`pairs` is where they are listed, a part at a time. It has room for those of any sample."""
    cdef Py_ssize_t count
    while sweep.listed < sweep.order.count:
        count = list_pairs(sweep, pairs, room)
        credit(move, pairs, count)
        spend(watch, credit_cost(move, count), 1)
    return 0
