cimport cython
from cpython.pythread cimport PyThread_type_lock
from libc.stdint cimport int64_t

from .memory cimport Arena
from .outcome cimport Reading
from .tracker cimport Tracker


cdef enum:
    # Getting the GIL back can take 5 ms, so it is kept for work of fewer nanoseconds than this.
    WORTH_RELEASING = 500_000

cdef struct Steps:
    # Readings are wanted after `first` samples of a push, and then after every `size`.
    int64_t count, first, size

cdef struct State:
    int64_t filled, missing
    bint flat
    double tolerance
    int64_t a, b


@cython.final
cdef class Window:
    cdef readonly Tracker tracker
    cdef readonly Reading reading
    # The frozen tolerance, or NaN. Not an object, since `commit` must not allocate.
    cdef double frozen
    cdef Arena arena
    # The window moves along a longer buffer, so that it is always contiguous.
    cdef double* buffer
    cdef double* oldest
    cdef Py_ssize_t size, buffer_size
    # Holds a push that is too long for the buffer.
    cdef Arena overflow
    cdef PyThread_type_lock lock
    cdef long pusher

    # The stages of a push. After `append`, it must end in `commit` or `undo`.
    cdef int acquire(self) except -1
    cdef double* append(self, const double* samples, Py_ssize_t count, int64_t jump) except NULL
    cdef Reading read(self, int64_t taken)
    cdef void commit(self, const double* oldest, Reading reading) noexcept
    cdef void undo(self) noexcept
    cdef void release(self) noexcept

    cdef Reading _push(
        self, const double* samples, Py_ssize_t count, int64_t step, int64_t jump, list readings
    )
    cdef Steps _plan_steps(self, Py_ssize_t count, int64_t step) noexcept
    cdef const double* _track(
        self, const double* x, Py_ssize_t count, Steps steps, list readings
    ) except NULL
    cdef Reading _read(self, State state, int64_t index)
