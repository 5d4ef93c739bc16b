from libc.stdint cimport int32_t, uint32_t

from ..base.memory cimport Arena
from ..base.rule cimport Shape
from ..base.sorting cimport Sorted
from ..simd.dispatch cimport Range
from ..simd.series cimport Query


cdef enum:
    PAIRS_ONLY = -1

cdef struct Ranked:
    # A series of n samples. Those that match the one at a rank have the ranks up to its end.
    Py_ssize_t n
    Sorted order
    uint32_t* ends

cdef struct Templates:
    Shape shape
    Py_ssize_t present
    # At how many lengths, from the longest down, neighbours are wanted; or PAIRS_ONLY.
    Py_ssize_t lengths
    # By position in the series, padded with missing samples. So are the ranges, at first.
    int32_t* ranks
    # Where each template starts, in the order of their first samples.
    Py_ssize_t count
    uint32_t* starts
    # One for each run of templates that match the same others. For pairs it looks only at those
    # after the run.
    Py_ssize_t query_count
    Query* queries
    # A query's ranges are at its start, and then `range_step` apart.
    Range* ranges
    Py_ssize_t range_step

cdef int rank_series(
    Ranked* ranked, const double* x, Py_ssize_t n, double reach, Arena arena
) except -1 nogil
cdef bint may_merge(const Ranked* ranked) noexcept nogil
cdef int sort_templates(
    Templates* templates, Ranked* ranked, const double* x, Shape shape, bint only_whole,
    Py_ssize_t lengths, Arena arena
) except -1 nogil
