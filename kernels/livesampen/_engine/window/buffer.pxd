cimport cython

from ..base.memory cimport Arena


@cython.final
cdef class Buffer:
    cdef Arena arena, overflow
    cdef double* start
    cdef double* oldest
    cdef Py_ssize_t size

    cdef double* append(self, Py_ssize_t filled, const double* new, Py_ssize_t count) except NULL
    cdef void commit(self, const double* oldest, Py_ssize_t filled) noexcept
