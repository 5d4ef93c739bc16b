cimport cython
from libc.stdint cimport uint32_t, uint64_t

from ..base.memory cimport Arena
from ..base.sorting cimport Sorted


cdef struct Leaf:
    Py_ssize_t size
    double* values
    uint32_t* cells
    uint64_t* upto

cdef struct Place:
    Py_ssize_t leaf, offset


@cython.final
cdef class Leaves:
    cdef Py_ssize_t words, capacity, count, limit
    cdef Leaf* leaves
    cdef double* tops

    cdef int allocate(self, Py_ssize_t window, Py_ssize_t words, Arena arena) except -1 nogil
    cdef void load(self, const Sorted* order) noexcept nogil
    cdef Py_ssize_t unload(self, double* values, uint32_t* cells) noexcept nogil
    cdef void warm(self) noexcept nogil
    cdef Place first_beyond(self, double origin, double bound) noexcept nogil
    cdef Place first_from(self, double origin, double bound) noexcept nogil
    cdef void match(self, uint64_t* bits, double sample, double reach) noexcept nogil
    cdef void insert(self, Place place, double sample, uint32_t cell) noexcept nogil
    cdef void remove(self, Place place) noexcept nogil
    cdef void _split(self, Py_ssize_t index) noexcept nogil
    cdef void _merge_smallest(self) noexcept nogil
    cdef void _drop(self, Py_ssize_t index) noexcept nogil
