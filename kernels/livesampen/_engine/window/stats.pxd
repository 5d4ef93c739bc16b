cimport cython
from libc.math cimport isnan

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
    cdef void _settle(self) noexcept nogil


cdef inline bint is_full(WindowStats stats) noexcept nogil:
    if isnan(stats.clock.duration):
        return stats.filled == stats.window
    return stats.clock.now - stats.clock.since >= stats.clock.duration


cdef inline bint is_flat(WindowStats stats) noexcept nogil:
    return stats.last_different < 0 and stats.missing < stats.filled
