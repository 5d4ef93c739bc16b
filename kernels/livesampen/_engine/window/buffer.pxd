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
    cdef void fill(self, double[::1] into, Py_ssize_t filled) noexcept


cdef inline const double* first_of(const double[::1] values) noexcept nogil:
    return &values[0] if values is not None and values.shape[0] else NULL
