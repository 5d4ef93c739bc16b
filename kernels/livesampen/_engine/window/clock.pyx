"""The time of a window that is bounded by it, and the check that time never runs backwards."""

from libc.math cimport INFINITY, fabs


def check_times(const double[::1] times, Py_ssize_t count, now, duration, latest, earlier_now):
    """`check_push`, for callers that keep their own clock. None stands for a time not given."""
    cdef Clock clock = new_clock(or_nan(duration))
    clock.latest, clock.now = or_nan(latest), or_nan(earlier_now)
    check_push(&clock, times, count, or_nan(now))


cdef int check_push(
    const Clock* clock, const double[::1] times, Py_ssize_t count, double now
) except -1:
    if isnan(clock.duration):
        if times is not None or not isnan(now):
            raise ValueError("only a window with a duration takes times or now")
        return 0
    if times is None and count:
        raise ValueError("a window with a duration needs the samples' times")
    if times is not None and times.shape[0] != count:
        raise ValueError(f"there are {count:,} samples, but {times.shape[0]:,} times")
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
