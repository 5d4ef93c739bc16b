from libc.stdint cimport int64_t

from livesampen.heart._cleaning cimport Interval
from livesampen.heart._codec cimport Codec


cdef class Stream:
    cdef Interval* rows
    cdef Py_ssize_t row_count, room
    cdef int kind

    cdef int reserve(self, Py_ssize_t rows) except -1
    cdef object samples_of(self, samples)
    cdef int64_t gap_of(self, count, int64_t position) except -1
    cdef object times(self)
    cdef object intervals(self, bint clean)
    cdef void release(self) noexcept
    cdef Stream blank(self)
    cdef void transfer(self, Codec* codec) noexcept
    cdef int adopt(self, Stream other) except -1
