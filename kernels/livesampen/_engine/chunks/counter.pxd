from libc.stdint cimport int32_t

from ..base.memory cimport Arena
from ..base.progress cimport Progress
from ..base.rule cimport Shape
from ..simd.dispatch cimport Counts


cdef struct Wanted:
    # The window x[first:end], and where its counts go. Neither end falls from one to the next.
    int32_t first, end
    double reach
    Counts* counts

cdef int count_chunk(
    const double* x, Wanted* windows, Py_ssize_t count, Shape shape, Arena scratch,
    Arena group_scratch, Progress* progress
) except -1 nogil
