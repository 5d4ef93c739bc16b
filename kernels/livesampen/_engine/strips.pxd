from .levels cimport Levels
from .memory cimport Arena
from .ordering cimport Gap, Sorted
from .rule cimport Shape
from .vector cimport Counts
from .watch cimport Watch


cdef struct Leap:
    # Of the templates of x, [0, staying) leave, [staying, arriving) stay, and the rest arrive.
    const double* x
    Py_ssize_t samples, staying, arriving
    Shape shape
    double reach
    # All of x: its levels, or else its order and a gap that the arrivals may narrow.
    const Levels* levels
    const Sorted* order
    Gap* gap

cdef int count_leap(Counts* counts, const Leap* leap, Arena scratch, Watch* watch) except -1 nogil
