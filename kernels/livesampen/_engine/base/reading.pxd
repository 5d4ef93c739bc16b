cimport cython
from libc.math cimport INFINITY, NAN, log
from libc.stdint cimport int64_t


@cython.final
cdef class Reading:
    cdef readonly int64_t index, n, missing, window, m, a, b
    cdef readonly double tolerance
    cdef bint flat, warming


cdef inline double log_ratio(int64_t a, int64_t b) noexcept nogil:
    if b == 0:
        return NAN
    return log(<double>b / <double>a) if a else INFINITY
