cimport cython
from libc.stdint cimport uint32_t

from ..base.memory cimport Arena
from ..base.progress cimport Progress
from ..base.tolerance cimport Move
from ..simd.dispatch cimport Pair
from .counter cimport SlidingCounter
from .sweep cimport Sweep


@cython.final
cdef class Band:
    cdef SlidingCounter sliding
    cdef Arena arena
    cdef double low, high, density
    cdef readonly Py_ssize_t count, capacity
    cdef double* distances
    cdef Pair* pairs

    cdef void close(self) noexcept nogil
    cdef void admit(self, double sample, uint32_t cell) noexcept nogil
    cdef int move(
        self, const Move* move, double budget, Arena scratch, Progress* progress
    ) except -1 nogil
    cdef bint _add(self, double distance, uint32_t cell, uint32_t new_cell) noexcept nogil
    cdef int _allocate(self) except -1 nogil
    cdef void _sweep(self, Sweep* sweep, const Move* move) noexcept nogil
    cdef void _keep(self, Sweep* sweep, const double* x) noexcept nogil
    cdef void _credit_listed(self, const Move* move) noexcept nogil
    cdef int _credit_all(self, Sweep* sweep, const Move* move, Progress* progress) except -1 nogil
    cdef void _credit(self, const Move* move, const Pair* pairs, Py_ssize_t count) noexcept nogil
