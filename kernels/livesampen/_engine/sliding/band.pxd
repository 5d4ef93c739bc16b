cimport cython
from libc.stdint cimport uint8_t, uint32_t

from ..base.memory cimport Arena
from ..base.progress cimport Progress
from ..base.tolerance cimport Move
from ..simd.dispatch cimport Crossing, Pair
from .counter cimport SlidingCounter
from .sweep cimport Sweep


cdef struct Grid:
    # The key of a distance is its cell, of 256.
    double origin, scale


@cython.final
cdef class Band:
    cdef SlidingCounter sliding
    cdef Arena arena
    cdef double low, high, density, share
    cdef readonly Py_ssize_t count, capacity
    cdef Py_ssize_t pruned, thinned
    cdef Grid grid
    cdef uint8_t* keys
    cdef Pair* pairs

    cdef void close(self) noexcept nogil
    cdef void admit(self, const double* x, uint32_t cell) noexcept nogil
    cdef int move(
        self, const Move* move, double budget, Arena scratch, Progress* progress
    ) except -1 nogil
    cdef bint _add(
        self, const double* x, double distance, uint32_t cell, uint32_t new_cell
    ) noexcept nogil
    cdef Crossing _around(self, const double* x) noexcept nogil
    cdef void _prune(self, const double* x) noexcept nogil
    cdef int _allocate(self) except -1 nogil
    cdef bint _list_with_margin(self, Sweep* sweep, const Move* move) noexcept nogil
    cdef bint _keep(self, Sweep* sweep, const double* x, double low, double high) noexcept nogil
    cdef void _credit_listed(self, const Move* move) noexcept nogil
    cdef int _credit_all(self, Sweep* sweep, const Move* move, Progress* progress) except -1 nogil
