cimport cython

from .clock cimport Clock
from .moments cimport Moments


@cython.final
cdef class WindowStats:
    cdef Py_ssize_t window, filled, missing
    cdef double last_present
    cdef Py_ssize_t last_different
    cdef bint follows, freezes
    cdef double r, tolerance
    cdef Moments moments
    cdef Clock clock

    cdef void restart(self, const double* x, Py_ssize_t filled) noexcept nogil
    cdef const double* advance(self, const double* x, Py_ssize_t count, double now) noexcept nogil
    cdef Py_ssize_t _leaving(self, Py_ssize_t count, double now) noexcept nogil
    cdef const double* _take(
        self, const double* x, Py_ssize_t count, Py_ssize_t gone
    ) noexcept nogil
    cdef bint is_full(self) noexcept nogil
    cdef bint is_flat(self) noexcept nogil
    cdef void _settle(self) noexcept nogil
