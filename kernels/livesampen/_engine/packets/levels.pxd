from libc.math cimport fabs
from libc.stdint cimport int16_t, int64_t

from ..base.memory cimport Arena
from ..base.progress cimport Progress
from ..base.tolerance cimport Move


cdef struct Levels:
    # A sample is `origin` plus its level, which is below `count`; a missing one has NO_LEVEL.
    int16_t* of
    Py_ssize_t count
    double origin

cdef int find_levels(
    Levels* levels, const double* x, Py_ssize_t samples, Arena scratch
) except -1 nogil
cdef int move_in_levels(
    const Move* move, const Levels* levels, double budget, Arena scratch, Progress* progress
) except -1 nogil


cdef inline bint can_be_level(double sample) noexcept nogil:
    return fabs(sample) < 2.0 ** 50 and sample == <int64_t>sample


cdef inline Py_ssize_t levels_within(const Levels* levels, double reach) noexcept nogil:
    return <Py_ssize_t>min(reach, levels.count - 1)
