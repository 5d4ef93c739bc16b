from libc.stdint cimport uint32_t

from .memory cimport Arena


cdef struct Sorted:
    # The samples present, ascending, equal ones oldest first. A NaN follows the last value.
    Py_ssize_t count
    double* values
    uint32_t* positions

cdef struct Gap:
    # No two samples have a distance with low < distance <= high.
    double low, high

cdef int sort_present(Sorted* order, const double* x, Py_ssize_t n, Arena arena) except -1 nogil
cdef void find_ends(uint32_t* ends, const Sorted* order, double reach) noexcept nogil
cdef Py_ssize_t end_of(const Sorted* order, double reach, Py_ssize_t i) noexcept nogil
cdef Gap gap_at(const Sorted* order, const uint32_t* ends) noexcept nogil
