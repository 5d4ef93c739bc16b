from libc.stdint cimport int64_t, uint32_t

from ..base.memory cimport Arena
from ..base.sorting cimport Sorted
from ..simd.dispatch cimport Pair
from .counter cimport SlidingCounter

cdef enum:
    # Pairs are written this many at a time, so an array of them needs as many to spare.
    PAIRS_AT_ONCE = 8

cdef struct Sweep:
    # For each sample in order, those from low_ends to high_ends lie in a band above it.
    Sorted order
    uint32_t* low_ends
    uint32_t* high_ends
    int64_t pairs
    Py_ssize_t listed

cdef int start_sweep(Sweep* sweep, SlidingCounter sliding, Arena scratch) except -1 nogil
cdef void find_pairs(Sweep* sweep, double low, double high) noexcept nogil
cdef Py_ssize_t list_pairs(Sweep* sweep, Pair* pairs, Py_ssize_t room) noexcept nogil
