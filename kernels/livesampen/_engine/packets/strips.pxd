from ..base.memory cimport Arena
from ..base.progress cimport Progress
from ..base.rule cimport Shape
from ..base.sorting cimport Gap, Sorted
from ..simd.dispatch cimport Counts
from .levels cimport Levels


cdef struct Packet:
    # Of the templates of x, [0, staying) leave, [staying, arriving) stay, and the rest arrive.
    const double* x
    Py_ssize_t samples, staying, arriving
    Shape shape
    double reach
    # All of x: its levels, or else its order and a gap that the arrivals may narrow.
    const Levels* levels
    const Sorted* order
    Gap* gap

cdef int count_packet(
    Counts* counts, const Packet* packet, Arena scratch, Progress* progress
) except -1 nogil
