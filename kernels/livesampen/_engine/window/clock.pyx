"""The time of a window that is bounded by it, and the check that time never runs backwards."""

from libc.math cimport INFINITY, fabs


cdef Timing timing_of(times, now) except *:
    """The caller keeps the array alive."""
    cdef const double[::1] view = times
    cdef Py_ssize_t count = -1 if times is None else view.shape[0]
    cdef const double* first = &view[0] if count > 0 else NULL
    cdef double moment = or_nan(now)
    return Timing(first, count, moment)


def check_times(times, Py_ssize_t count, now, duration, latest, earlier_now):
    """`check_push`, for callers that keep their own clock. None stands for a time not given."""
    cdef Clock clock = new_clock(or_nan(duration))
    clock.latest, clock.now = or_nan(latest), or_nan(earlier_now)
    cdef Timing timing = timing_of(times, now)
    check_push(&clock, &timing, count)


cdef int check_push(const Clock* clock, const Timing* timing, Py_ssize_t count) except -1:
    cdef const double* times = timing.times
    cdef double now = timing.now
    if isnan(clock.duration):
        if timing.count >= 0 or not isnan(now):
            raise ValueError("only a window with a duration takes times or now")
        return 0
    if timing.count < 0 and count:
        raise ValueError("a window with a duration needs the samples' times")
    if 0 <= timing.count != count:
        raise ValueError(f"there are {count:,} samples, but {timing.count:,} times")
    cdef double latest = clock.latest
    cdef Py_ssize_t i
    for i in range(count):
        if not fabs(times[i]) < INFINITY:
            raise ValueError(f"times[{i}] must be finite, not {times[i]}")
        if times[i] < latest:
            raise ValueError(f"times must never fall, but times[{i}] is {times[i]} after {latest}")
        latest = times[i]
    if now < clock.now:
        raise ValueError(f"now must never fall, but it is {now} after {clock.now}")
    if now < latest:
        raise ValueError(f"now is {now}, which is before the last sample's time, {latest}")
    return 0
