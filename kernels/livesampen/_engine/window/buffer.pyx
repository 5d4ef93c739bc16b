"""Holds a window's samples, or their times, in one piece."""

cimport cython
from libc.string cimport memcpy, memmove


@cython.final
cdef class Buffer:
    """The window moves along a longer array. `overflow` holds a push that is too long for that."""

    def __init__(self, Py_ssize_t window):
        self.arena, self.size = Arena(), window + window // 16 + 128
        self.oldest = self.start = <double*>self.arena.take(self.size, sizeof(double))

    cdef double* append(self, Py_ssize_t filled, const double* new, Py_ssize_t count) except NULL:
        """Lay the new values behind the window, and give the start of both."""
        cdef double* x = self.oldest
        if filled + count > self.size:
            self.overflow = Arena()
            x = <double*>self.overflow.take(filled + count, sizeof(double))
            memcpy(x, self.oldest, filled * sizeof(double))
        elif x - self.start + filled + count > self.size:
            x = self.oldest = <double*>memmove(self.start, x, filled * sizeof(double))
        if count:
            memcpy(x + filled, new, count * sizeof(double))
        return x

    cdef void commit(self, const double* oldest, Py_ssize_t filled) noexcept:
        if self.overflow is not None:
            oldest = <double*>memcpy(self.start, oldest, filled * sizeof(double))
            self.overflow = None
        self.oldest = <double*>oldest
