cimport cython

from ..base.memory cimport Arena
from ..base.progress cimport Progress
from ..base.rule cimport Shift
from ..packets.counter cimport PacketCounter
from ..simd.dispatch cimport Counts
from ..sliding.band cimport Band
from ..sliding.counter cimport SlidingCounter
from .cost_model cimport CostModel
from .stats cimport WindowStats


@cython.final
cdef class Tracker:
    cdef WindowStats stats
    cdef readonly SlidingCounter sliding
    cdef readonly Band band
    cdef readonly PacketCounter packets
    cdef Arena scratch, chunk_scratch
    cdef CostModel costs
    cdef bint strict, counted
    # The strategy of the last advance, whose structure is up to date.
    cdef readonly int method
    cdef double reach
    cdef Counts counts

    cdef void restart(self, const double* x, Py_ssize_t filled, bint frozen) noexcept nogil
    cdef void warm(self, const double* x, Py_ssize_t count) noexcept nogil
    cdef double worst_cost(self, Py_ssize_t count, Py_ssize_t readings) noexcept nogil
    cdef const double* advance(
        self, const double* x, Py_ssize_t count, double now, Progress* progress
    ) except NULL nogil
    cdef int _choose(self, const Shift* shift) noexcept nogil
    cdef int _slide(self, const Shift* shift, Progress* progress) except -1 nogil
    cdef int _take_packet(self, const Shift* shift, Progress* progress) except -1 nogil
    cdef int _move(self, const double* x, double reach, Progress* progress) except -1 nogil
    cdef int _recount(self, const double* x, double reach, Progress* progress) except -1 nogil
