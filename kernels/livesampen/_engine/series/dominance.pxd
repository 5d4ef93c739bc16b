from libc.stdint cimport int64_t, uint32_t

from ..base.progress cimport Progress
from ..simd.series cimport Points


cdef struct Tally:
    # The count goes to `each`, by the corners' owners, or to `total` if that is NULL.
    int64_t total
    uint32_t* each
    Progress* progress
    double fraction

cdef size_t scratch_for(size_t dimensions, size_t count) noexcept nogil
cdef uint32_t* lay_out(
    Points* points, size_t first, size_t end, size_t count, bint owned, uint32_t* scratch
) noexcept nogil
cdef int count_dominated(
    Tally* tally, size_t dimensions, const Points* points, Points* corners, uint32_t* scratch
) except -1 nogil
