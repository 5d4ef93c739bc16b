"""A live window: its samples, and pushes that take effect whole or not at all."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.pythread cimport (
    NOWAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock,
    PyThread_get_thread_ident, PyThread_release_lock, PyThread_type_lock
)
from libc.math cimport NAN, isnan
from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memcpy

import numpy as np

from ..base.memory cimport Arena
from ..base.progress cimport Progress, new_progress
from ..base.reading cimport Reading
from .buffer cimport Buffer
from .clock cimport Clock, Timing, check_push, or_nan, or_none, timing_of
from .steps cimport State, Steps, state_of, take_steps
from .tracker cimport Tracker


cdef extern from "pythread.h" nogil:
    int PyThread_acquire_lock_timed(PyThread_type_lock, long long microseconds, int interruptible)

cdef enum:
    LOCK_ACQUIRED = 1
    # Getting the GIL back can take 5 ms, so it is kept for work of fewer nanoseconds than this.
    WORTH_RELEASING = 500_000

cdef struct Push:
    void* tracker
    const double* x
    Py_ssize_t count
    double now


@cython.final
cdef class Window:
    """The samples, their clock and the reading are the truth, and change only as a push ends.

    That happens under the GIL, so readers need no lock. The tracker is a cache of them. After
    `begin`, a push must end in `commit` or `undo`.
    """

    cdef readonly Tracker tracker
    cdef readonly Reading reading
    # The frozen tolerance, or NaN. Not an object, since `commit` must not allocate.
    cdef double frozen
    cdef Buffer samples, times
    cdef Clock clock
    cdef PyThread_type_lock lock
    cdef long pusher, waiting
    cdef bint locked

    def __init__(self, settings, samples, int64_t index, frozen_tolerance, times, now, since):
        self.lock = PyThread_allocate_lock()
        if self.lock == NULL:
            raise MemoryError("livesampen could not allocate a lock")
        self.tracker = Tracker(settings, frozen_tolerance)
        self.frozen = or_nan(frozen_tolerance)
        self.samples = Buffer(settings.window)
        self.times = None if settings.duration is None else Buffer(settings.window)
        self.clock = self.tracker.stats.clock
        self.clock.since = or_nan(since)
        self.reading = self._read(state_of(self.tracker), index - len(samples))
        # The tolerance may freeze on these samples as a whole, but not on the first few of them.
        freezes, self.tracker.stats.freezes = self.tracker.stats.freezes, False
        self.push(samples, 0, 0, times, now)
        if freezes:
            self.tracker.stats.freezes = True
            self.push(samples[:0], 0, 0, None, None)

    def __dealloc__(self):
        if self.lock:
            PyThread_free_lock(self.lock)

    @property
    def nbytes(self):
        return self.samples.arena.nbytes * (1 if self.times is None else 2) + self.tracker.nbytes

    @property
    def frozen_tolerance(self):
        return or_none(self.frozen)

    @property
    def now(self):
        return or_none(self.clock.now)

    @property
    def since(self):
        return or_none(self.clock.since)

    def snapshot(self):
        """The arguments that would make this window again, all of one moment."""
        samples = np.empty(self.tracker.stats.window)
        times = None if self.times is None else np.empty_like(samples)
        cdef double[::1] sample_copy = samples, time_copy = times
        cdef Py_ssize_t n = self.reading.n
        cdef int64_t index = self.reading.index
        cdef double frozen = self.frozen, now = self.clock.now, since = self.clock.since
        memcpy(&sample_copy[0], self.samples.oldest, n * sizeof(double))
        if times is not None:
            memcpy(&time_copy[0], self.times.oldest, n * sizeof(double))
            times = times[:n]
        return samples[:n], index, or_none(frozen), times, or_none(now), or_none(since)

    def push_one(self, double sample):
        cdef Timing timing = Timing(NULL, -1, NAN)
        return self._push(&sample, 1, &timing, 0, 0, None)

    def push(self, const double[::1] samples, int64_t step, int64_t jump, times, now):
        """Take the samples, and move the index on by `jump` more.

        Gives the last reading, and those at each multiple of a `step` other than 0.
        """
        cdef list readings = []
        cdef Timing timing = timing_of(times, now)
        cdef Py_ssize_t count = samples.shape[0]
        last = self._push(&samples[0] if count else NULL, count, &timing, step, jump, readings)
        return last, readings

    cdef Reading _push(
        self, const double* samples, Py_ssize_t count, const Timing* timing, int64_t step,
        int64_t jump, list readings
    ):
        cdef Push push
        self.acquire()
        try:
            self.begin(&push, samples, count, timing, jump)
            try:
                self.tracker.warm(push.x, count)
                self._track(&push, step, readings)
                self.commit(push.x, self.read(count + jump))
            except BaseException:
                self.undo()
                raise
            return self.reading
        finally:
            self.release()

    cdef int acquire(self) except -1:
        """The GIL guards `pusher`. The lock is slow, so it is taken only if a thread must wait."""
        cdef long thread = PyThread_get_thread_ident()
        if self.pusher == thread:
            raise RuntimeError("a window cannot be changed from within its own push")
        if self.pusher or self.waiting:
            self._wait()
        self.pusher = thread
        return 0

    cdef int _wait(self) except -1:
        cdef int outcome = 0
        if self.pusher and not self.locked:  # Take it on the pusher's behalf.
            self.locked = PyThread_acquire_lock(self.lock, NOWAIT_LOCK)
        self.waiting += 1
        try:
            while outcome != LOCK_ACQUIRED:
                PyErr_CheckSignals()
                with nogil:
                    outcome = PyThread_acquire_lock_timed(self.lock, 50_000, True)
        finally:
            self.waiting -= 1
        self.locked = True
        return 0

    cdef int begin(
        self, Push* push, const double* samples, Py_ssize_t count, const Timing* timing,
        int64_t jump
    ) except -1:
        if jump > INT64_MAX - self.reading.index - count:
            raise ValueError("the index would pass 2**63 - 1")
        check_push(&self.clock, timing, count)
        if self.times is not None:
            self.clock.times = self.times.append(self.reading.n, timing.times, count)
            self.tracker.stats.clock = self.clock
        cdef const double* x = self.samples.append(self.reading.n, samples, count)
        push[0] = Push(<void*>self.tracker, x, count, timing.now)
        return 0

    cdef Reading read(self, int64_t taken):
        return self._read(state_of(self.tracker), self.reading.index + taken)

    cdef void commit(self, const double* oldest, Reading reading) noexcept:
        if self.tracker.stats.freezes and not self.tracker.stats.follows:
            self.frozen = reading.tolerance
        self.samples.commit(oldest, reading.n)
        self.reading = reading
        if self.times is not None:
            self.clock = self.tracker.stats.clock
            self.times.commit(self.clock.times, reading.n)

    cdef void undo(self) noexcept:
        self.tracker.stats.clock = self.clock
        self.tracker.restart(self.samples.oldest, self.reading.n, not isnan(self.frozen))

    cdef void release(self) noexcept:
        self.tracker.scratch.release()
        self.samples.overflow, self.pusher = None, 0
        if self.times is not None:
            self.times.overflow = None
        if self.locked:
            self.locked = False
            PyThread_release_lock(self.lock)

    cdef int _track(self, Push* push, int64_t step, list readings) except -1:
        cdef int64_t first = step - self.reading.index % step if step else INT64_MAX, i
        cdef Py_ssize_t count = 0 if first > push.count else (push.count - first) // step + 1
        cdef Arena arena = Arena() if count else None
        cdef State* states = <State*>arena.take(count, sizeof(State)) if count else NULL
        cdef int64_t* index = <int64_t*>arena.take(count, sizeof(int64_t)) if count else NULL
        cdef Steps steps = Steps(push.x, 0, index, NULL, 0, count)
        for i in range(count):
            index[i] = first + i * step
        if self.tracker.worst_cost(push.count, count + 1) < WORTH_RELEASING:
            advance_in_steps(self.tracker, push, &steps, states)
        else:
            with nogil:
                advance_in_steps(self.tracker, push, &steps, states)
        for i in range(count):
            readings.append(self._read(states[i], self.reading.index + index[i]))
        return 0

    cdef Reading _read(self, State state, int64_t index):
        cdef Reading reading = Reading.__new__(Reading)
        reading.index, reading.warming = index, state.warming
        reading.window, reading.m = self.tracker.stats.window, self.tracker.sliding.shape.m
        reading.n, reading.missing, reading.flat = state.filled, state.missing, state.flat
        reading.tolerance, reading.a, reading.b = state.tolerance, state.counts.a, state.counts.b
        return reading


cdef int advance_in_steps(Tracker tracker, Push* push, Steps* steps, State* states) except -1 nogil:
    cdef Progress progress = new_progress()
    cdef double stepped = <double>steps.index[steps.count - 1] / push.count if steps.count else 0
    while steps.done < steps.count:
        take_steps(tracker, steps, states + steps.done, stepped, &progress)
    progress.done, progress.share = stepped, 1 - stepped
    push.x = tracker.advance(steps.x, push.count - steps.taken, push.now, &progress)
    return 0


def push_batch(list windows, list packets, list times, list nows):
    """A push into each of many different windows, for which the GIL is let go only once."""
    # Always in one order, or two such calls could each hold what the other waits for.
    cdef list in_order = sorted(windows, key=id)
    cdef Py_ssize_t held = 0, i
    try:
        while held < len(in_order):
            (<Window?>in_order[held]).acquire()
            held += 1
        return push_held(windows, packets, times, nows)
    finally:
        for i in range(held):
            (<Window>in_order[i]).release()


cdef list push_held(list windows, list packets, list times, list nows):
    cdef Py_ssize_t count = len(windows), i
    cdef Arena arena = Arena()
    cdef Push* pushes = <Push*>arena.take(count, sizeof(Push))
    cdef double cost = 0
    cdef list readings = []
    cdef Window window
    try:
        for i in range(count):
            window = windows[i]
            begin(pushes + i, window, packets[i], timing_of(times[i], nows[i]), i)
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


cdef int begin(
    Push* push, Window window, const double[::1] packet, Timing timing, Py_ssize_t place
) except -1:
    cdef Py_ssize_t count = packet.shape[0]
    try:
        return window.begin(push, &packet[0] if count else NULL, count, &timing, 0)
    except ValueError as error:
        raise ValueError(f"windows[{place}]: {error}") from None


cdef int advance_each(Push* pushes, Py_ssize_t count) except -1 nogil:
    cdef Progress progress = new_progress()
    cdef Py_ssize_t i
    for i in range(count):
        progress.done, progress.share = <double>i / count, 1.0 / count
        advance(<Tracker>pushes[i].tracker, pushes + i, &progress)
    return 0


cdef int advance(Tracker tracker, Push* push, Progress* progress) except -1 nogil:
    tracker.warm(push.x, push.count)
    push.x = tracker.advance(push.x, push.count, push.now, progress)
    # The next window then borrows the same memory, which is still in the cache.
    tracker.scratch.release()
    return 0
