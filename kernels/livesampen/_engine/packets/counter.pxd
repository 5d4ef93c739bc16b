cimport cython
from libc.stdint cimport uint32_t

from ..base.memory cimport Arena
from ..base.progress cimport Progress
from ..base.rule cimport Shape, Shift
from ..base.sorting cimport Gap, Sorted
from ..base.tolerance cimport Move
from ..simd.dispatch cimport Counts
from .levels cimport Levels


@cython.final
cdef class PacketCounter:
    cdef Arena arena
    cdef Shape shape
    cdef Py_ssize_t window, present
    cdef readonly bint has_levels
    cdef bint has_order
    cdef Levels levels
    cdef uint32_t* positions
    cdef Sorted order
    cdef Gap gap

    cdef bint suits(self, const Shift* shift) noexcept nogil
    cdef bint expects_levels(self, double newest) noexcept nogil
    cdef void forget_order(self) noexcept nogil
    cdef int advance(
        self, Counts* counts, const Shift* shift, double reach, Arena scratch, Progress* progress
    ) except -1 nogil
    cdef int move(
        self, const Move* move, double budget, Arena scratch, Progress* progress
    ) except -1 nogil
    cdef int _sort(self, const double* x, Py_ssize_t filled, Arena scratch) except -1 nogil
    cdef int _merge(
        self, const double* x, Py_ssize_t filled, Py_ssize_t count, Arena scratch
    ) except -1 nogil
    cdef void _drop(self, uint32_t gone) noexcept nogil
