cimport cython

from .band cimport Band
from .census cimport Census
from .leaper cimport Leaper
from .memory cimport Arena
from .pace cimport Pace
from .slider cimport Slider
from .vector cimport Counts
from .watch cimport Watch


@cython.final
cdef class Tracker:
    cdef Census census
    cdef readonly Slider slider
    cdef readonly Band band
    cdef readonly Leaper leaper
    cdef Arena scratch
    cdef Pace pace
    cdef bint strict, counted
    # The strategy of the last advance, whose structure is up to date.
    cdef readonly int way
    cdef double reach
    cdef Counts counts

    cdef void restart(self, const double* x, Py_ssize_t filled, bint frozen) noexcept nogil
    cdef void warm(self, const double* x, Py_ssize_t count) noexcept nogil
    cdef double worst_cost(self, Py_ssize_t count, Py_ssize_t readings) noexcept nogil
    cdef const double* advance(
        self, const double* x, Py_ssize_t count, Watch* watch
    ) except NULL nogil
    cdef int _choose(self, const double* x, Py_ssize_t filled, Py_ssize_t count) noexcept nogil
    cdef int _slide(
        self, const double* x, Py_ssize_t filled, Py_ssize_t count, Watch* watch
    ) except -1 nogil
    cdef int _leap(
        self, const double* x, Py_ssize_t filled, Py_ssize_t count, Watch* watch
    ) except -1 nogil
    cdef int _move(self, const double* x, double reach, Watch* watch) except -1 nogil
    cdef int _recount(self, const double* x, double reach, Watch* watch) except -1 nogil
