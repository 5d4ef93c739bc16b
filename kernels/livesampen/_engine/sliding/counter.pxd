cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from ..base.memory cimport Arena
from ..base.rule cimport Shape
from ..simd.dispatch cimport Counts
from .leaves cimport Leaves


cdef struct MatchSets:
    # For the last span + 1 samples at one end of the window: the cells of their matches.
    uint64_t* bits
    int64_t* serials


@cython.final
cdef class SlidingCounter:
    cdef readonly Leaves leaves
    cdef Arena arena
    cdef Shape shape
    cdef Py_ssize_t window, words, stride
    cdef bint allocated, ordered, cached, just_retired
    cdef double reach
    cdef Counts counts
    cdef Py_ssize_t filled
    cdef int64_t oldest_serial
    cdef uint32_t oldest_cell, free_cell, next_template_cell
    cdef double* scanned
    cdef uint64_t* whole
    cdef const uint64_t** shifted
    cdef MatchSets arriving, leaving

    cdef int load(
        self, const double* x, Py_ssize_t filled, double reach, Counts counts, Arena scratch
    ) except -1 nogil
    cdef void forget_matches(self) noexcept nogil
    cdef void retire(self, const double* x) noexcept nogil
    cdef void admit(self, const double* x) noexcept nogil
    cdef int _allocate(self) except -1 nogil
    cdef void _match(self, uint64_t* bits, double sample) noexcept nogil
    cdef Counts _count(self, MatchSets* sets, const double* x, Py_ssize_t start) noexcept nogil
    cdef Counts _count_afresh(self, const double* template) noexcept nogil
