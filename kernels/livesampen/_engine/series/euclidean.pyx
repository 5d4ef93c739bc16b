"""Whole-series counts under the Euclidean distance, which no table of single samples can give."""

cimport cython
from libc.math cimport INFINITY, frexp, ldexp, nextafter, sqrt
from libc.stdint cimport uint32_t

from livesampen._workers import run_parts

from .counts import count_pairs

from ..base.memory cimport Arena
from ..base.progress cimport Progress, new_progress, spend
from ..base.rule cimport Shape, is_whole, reach_of, shape_of
from ..base.sorting cimport Sorted, find_ends, sort_present
from ..simd.dispatch cimport WIDEST, Counts
from ..simd.series cimport series_loops


def count_euclidean_pairs(const double[::1] x, m, delay, double tolerance, bint strict, workers=1):
    """(A, B), where templates match if the root of their summed squares is within tolerance."""
    cdef double reach = reach_of(tolerance, strict)
    if m == 0 or not 0 < reach < INFINITY:  # Then the two metrics agree.
        return count_pairs(x, m, delay, tolerance, strict, workers)
    cdef Columns columns = Columns(x, m, delay, reach)
    parts = run_parts(lambda part: columns.count_part(part, workers), workers)
    return sum(a for a, _ in parts), sum(b for _, b in parts)


@cython.final
cdef class Columns:
    """The whole templates as columns, in the order of their first samples."""

    cdef Arena arena
    cdef Shape shape
    cdef Py_ssize_t count, stride
    cdef double* rows
    cdef uint32_t* ends
    cdef double scale, limit

    def __init__(self, const double[::1] x, Py_ssize_t m, Py_ssize_t delay, double reach):
        self.arena = Arena()
        self.shape = shape_of(m, delay)
        # A power of two changes no rounding, and keeps the squares that matter within range.
        cdef int exponent
        frexp(reach, &exponent)
        self.scale = ldexp(1, min(-exponent, 1000))
        self.limit = largest_square(reach * self.scale)
        with nogil:
            self.fill(&x[0], x.shape[0], reach)

    cdef int fill(self, const double* x, Py_ssize_t n, double reach) except -1 nogil:
        cdef Sorted order
        cdef Py_ssize_t i, k
        sort_present(&order, x, n - self.shape.span, self.arena)
        self.stride = order.count + WIDEST
        self.rows = self.arena.take_nans((self.shape.m + 1) * self.stride)
        self.ends = <uint32_t*>self.arena.take(order.count + 1, sizeof(uint32_t))
        for i in range(order.count):
            if is_whole(x + order.positions[i], self.shape):
                for k in range(self.shape.m + 1):
                    self.rows[k * self.stride + self.count] = x[
                        order.positions[i] + k * self.shape.delay
                    ]
                self.count += 1
        order.values, order.count = self.rows, self.count
        find_ends(self.ends, &order, reach)
        return 0

    def count_part(self, Py_ssize_t part, Py_ssize_t parts):
        cdef Counts total = Counts(0, 0), found
        cdef Progress progress = new_progress()
        cdef Py_ssize_t i = part, m = self.shape.m, candidates
        with nogil:
            while i < self.count:
                candidates = self.ends[i] - i
                found = series_loops().count_euclidean(
                    self.rows + i, self.stride, m, candidates, self.scale, self.limit
                )
                total.a += found.a
                total.b += found.b
                spend(&progress, 0.2 * m * candidates, <double>i / self.count)
                i += parts
        return total.a, total.b


cdef double largest_square(double reach) noexcept:
    """The largest sum whose root, as rounded, is within reach."""
    cdef double square = reach * reach
    while sqrt(square) <= reach:
        square = nextafter(square, INFINITY)
    while sqrt(square) > reach:
        square = nextafter(square, 0)
    return square
