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
    # All of x, in order.
    Sorted order

cdef int count_leap(
    Counts* counts, Gap* gap, const Leap* leap, Arena scratch, Watch* watch
) except -1 nogil
