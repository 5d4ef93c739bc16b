"""A live window: its samples, and pushes that take effect whole or not at all."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.pythread cimport (
    NOWAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock,
    PyThread_get_thread_ident, PyThread_release_lock, PyThread_type_lock
)
from libc.math cimport NAN, isnan
from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memcpy, memmove

import numpy as np

from ..base.memory cimport Arena
from ..base.progress cimport Progress, new_progress
from ..base.reading cimport Reading
from .tracker cimport Tracker


cdef extern from "pythread.h" nogil:
    int PyThread_acquire_lock_timed(PyThread_type_lock, long long microseconds, int interruptible)

cdef enum:
    LOCK_ACQUIRED = 1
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

cdef struct Push:
    void* tracker
    const double* x
    Py_ssize_t count


@cython.final
cdef class Window:
    """The samples and the reading are the truth, and change only at the end of a push.

    That happens under the GIL, so readers need no lock. The tracker is a cache of them. After
    `append`, a push must end in `commit` or `undo`.
    """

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

    def __init__(self, settings, const double[::1] samples, int64_t index, frozen_tolerance):
        self.lock = PyThread_allocate_lock()
        if self.lock == NULL:
            raise MemoryError("livesampen could not allocate a lock")
        self.tracker = Tracker(settings, frozen_tolerance)
        self.frozen = NAN if frozen_tolerance is None else frozen_tolerance
        self.arena = Arena()
        self.size = settings.window
        self.buffer_size = self.size + self.size // 16 + 128
        self.oldest = self.buffer = <double*>self.arena.take(self.buffer_size, sizeof(double))
        self.reading = self._read(state_of(self.tracker), index - samples.shape[0])
        self.push(samples, 0, 0)

    def __dealloc__(self):
        if self.lock:
            PyThread_free_lock(self.lock)

    @property
    def nbytes(self):
        return self.arena.nbytes + self.tracker.nbytes

    @property
    def frozen_tolerance(self):
        return None if isnan(self.frozen) else self.frozen

    def snapshot(self):
        """The samples, the index and the frozen tolerance, all of one moment."""
        samples = np.empty(self.size)
        cdef double[::1] copy = samples
        cdef Reading reading = self.reading
        frozen_tolerance = self.frozen_tolerance
        memcpy(&copy[0], self.oldest, reading.n * sizeof(double))
        return samples[:reading.n], reading.index, frozen_tolerance

    def push_one(self, double sample):
        return self._push(&sample, 1, 0, 0, None)

    def push(self, const double[::1] samples, int64_t step, int64_t jump):
        """Take the samples, and move the index on by `jump` more.

        Gives the last reading, and those at each multiple of a `step` other than 0.
        """
        cdef list readings = []
        cdef const double* first = &samples[0] if samples.shape[0] else self.buffer
        return self._push(first, samples.shape[0], step, jump, readings), readings

    cdef Reading _push(
        self, const double* samples, Py_ssize_t count, int64_t step, int64_t jump, list readings
    ):
        cdef const double* x
        self.acquire()
        try:
            x = self.append(samples, count, jump)
            self.tracker.warm(x, count)
            x = self._track(x, count, self._plan_steps(count, step), readings)
            self.commit(x, self.read(count + jump))
            return self.reading
        except BaseException:
            self.undo()
            raise
        finally:
            self.release()

    cdef int acquire(self) except -1:
        cdef long thread = PyThread_get_thread_ident()
        cdef int outcome = PyThread_acquire_lock(self.lock, NOWAIT_LOCK)
        while outcome != LOCK_ACQUIRED:
            if self.pusher == thread:
                raise RuntimeError("a window cannot be changed from within its own push")
            PyErr_CheckSignals()
            with nogil:
                outcome = PyThread_acquire_lock_timed(self.lock, 50_000, True)
        self.pusher = thread
        return 0

    cdef double* append(self, const double* samples, Py_ssize_t count, int64_t jump) except NULL:
        """Lay the samples behind the window, and give the start of both."""
        if jump > INT64_MAX - self.reading.index - count:
            raise ValueError("the index would pass 2**63 - 1")
        cdef Py_ssize_t filled = self.reading.n
        cdef double* x = self.oldest
        if filled + count > self.buffer_size:
            self.overflow = Arena()
            x = <double*>self.overflow.take(filled + count, sizeof(double))
            memcpy(x, self.oldest, filled * sizeof(double))
        elif x - self.buffer + filled + count > self.buffer_size:
            x = self.oldest = <double*>memmove(self.buffer, x, filled * sizeof(double))
        memcpy(x + filled, samples, count * sizeof(double))
        return x

    cdef Reading read(self, int64_t taken):
        return self._read(state_of(self.tracker), self.reading.index + taken)

    cdef void commit(self, const double* oldest, Reading reading) noexcept:
        if self.tracker.stats.freezes and not self.tracker.stats.follows:
            self.frozen = reading.tolerance
        if self.overflow is not None:
            oldest = <double*>memcpy(self.buffer, oldest, reading.n * sizeof(double))
        self.oldest, self.reading = <double*>oldest, reading

    cdef void undo(self) noexcept:
        self.tracker.restart(self.oldest, self.reading.n, not isnan(self.frozen))
        # A push of nothing counts nothing, and reads the tracker as it finds it.
        self.tracker.counts.a, self.tracker.counts.b = self.reading.a, self.reading.b

    cdef void release(self) noexcept:
        self.tracker.scratch.release()
        self.overflow, self.pusher = None, 0
        PyThread_release_lock(self.lock)

    cdef Steps _plan_steps(self, Py_ssize_t count, int64_t step) noexcept:
        if step == 0:
            return Steps(0, 0, 0)
        cdef int64_t first = step - self.reading.index % step
        return Steps(0 if first > count else (count - first) // step + 1, first, step)

    cdef const double* _track(
        self, const double* x, Py_ssize_t count, Steps steps, list readings
    ) except NULL:
        cdef Arena arena = Arena() if steps.count else None
        cdef State* states = <State*>arena.take(steps.count, sizeof(State)) if steps.count else NULL
        cdef int64_t index = self.reading.index, i
        if self.tracker.worst_cost(count, steps.count + 1) < WORTH_RELEASING:
            x = advance_in_steps(self.tracker, x, count, steps, states)
        else:
            with nogil:
                x = advance_in_steps(self.tracker, x, count, steps, states)
        for i in range(steps.count):
            readings.append(self._read(states[i], index + steps.first + i * steps.size))
        return x

    cdef Reading _read(self, State state, int64_t index):
        cdef Reading reading = Reading.__new__(Reading)
        reading.index, reading.window, reading.m = index, self.size, self.tracker.sliding.shape.m
        reading.n, reading.missing, reading.flat = state.filled, state.missing, state.flat
        reading.tolerance, reading.a, reading.b = state.tolerance, state.a, state.b
        return reading


cdef inline State state_of(Tracker tracker) noexcept nogil:
    return State(
        tracker.stats.filled, tracker.stats.missing, tracker.stats.is_flat(),
        tracker.stats.tolerance, tracker.counts.a, tracker.counts.b
    )


cdef const double* advance_in_steps(
    Tracker tracker, const double* x, Py_ssize_t count, Steps steps, State* states
) except NULL nogil:
    cdef Progress progress = new_progress()
    cdef Py_ssize_t taken = 0, part, i
    for i in range(steps.count):
        part = steps.size if i else steps.first
        progress.done, progress.share = <double>taken / count, <double>part / count
        x = tracker.advance(x, part, &progress)
        states[i] = state_of(tracker)
        taken += part
    progress.done += progress.share if steps.count else 0
    progress.share = 1 - progress.done
    return tracker.advance(x, count - taken, &progress) if taken < count else x


def push_batch(list windows, list packets):
    """A push into each of many different windows, for which the GIL is let go only once."""
    # Always in one order, or two such calls could each hold what the other waits for.
    cdef list in_order = sorted(windows, key=id)
    cdef Py_ssize_t held = 0, i
    try:
        while held < len(in_order):
            (<Window?>in_order[held]).acquire()
            held += 1
        return push_held(windows, packets)
    finally:
        for i in range(held):
            (<Window>in_order[i]).release()


cdef list push_held(list windows, list packets):
    cdef Py_ssize_t count = len(windows), i
    cdef Arena arena = Arena()
    cdef Push* pushes = <Push*>arena.take(count, sizeof(Push))
    cdef double cost = 0
    cdef list readings = []
    cdef Window window
    try:
        for i in range(count):
            window = windows[i]
            pushes[i] = begin(window, packets[i])
            cost += window.tracker.worst_cost(pushes[i].count, 1)
        if cost < WORTH_RELEASING:
            advance_each(pushes, count)
        else:
            with nogil:
                advance_each(pushes, count)
        # No comprehension: Cython 3.3.2 frees its item twice if the list cannot grow.
        for i in range(count):
            readings.append((<Window>windows[i]).read(pushes[i].count))
    except BaseException:
        for window in windows:
            window.undo()
        raise
    for i in range(count):
        (<Window>windows[i]).commit(pushes[i].x, readings[i])
    return readings


cdef Push begin(Window window, const double[::1] packet) except *:
    cdef Py_ssize_t count = packet.shape[0]
    cdef const double* first = &packet[0] if count else window.buffer
    return Push(<void*>window.tracker, window.append(first, count, 0), count)


cdef int advance_each(Push* pushes, Py_ssize_t count) except -1 nogil:
    cdef Progress progress = new_progress()
    cdef Py_ssize_t i
    for i in range(count):
        progress.done, progress.share = <double>i / count, 1.0 / count
        if pushes[i].count:
            advance(<Tracker>pushes[i].tracker, pushes + i, &progress)
    return 0


cdef int advance(Tracker tracker, Push* push, Progress* progress) except -1 nogil:
    tracker.warm(push.x, push.count)
    push.x = tracker.advance(push.x, push.count, progress)
    # The next window then borrows the same memory, which is still in the cache.
    tracker.scratch.release()
    return 0
