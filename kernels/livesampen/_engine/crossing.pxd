from .rule cimport Shape
from .sweep cimport Sweep
from .vector cimport Counts, Crossing, Pair
from .watch cimport Watch


cdef struct Move:
    # A window whose reach rises (sign 1) or falls (-1), and the counts that must follow it.
    Crossing crossing
    int sign
    Counts* counts

cdef Move new_move(
    Counts* counts, const double* x, Py_ssize_t filled, Shape shape, double before, double after
) noexcept nogil
cdef bint is_finite(const Move* move) noexcept nogil
cdef double credit_cost(const Move* move, double pairs) noexcept nogil
cdef void credit(const Move* move, const Pair* pairs, Py_ssize_t count) noexcept nogil
cdef int credit_swept(
    const Move* move, Sweep* sweep, Pair* pairs, Py_ssize_t room, Watch* watch
) except -1 nogil
