from libc.math cimport NAN, isnan


cdef struct Clock:
    # `times` are those of the window's samples and of the ones that follow; NULL if it has none.
    # The rest are NaN until a time is given. `latest` is the last sample's, even if that has left.
    const double* times
    double duration, now, since, latest

cdef struct Timing:
    # What a push says of time: `count` times, or -1 if it gives none, and `now`, or NaN.
    const double* times
    Py_ssize_t count
    double now

cdef Timing timing_of(times, now) except *
cdef int check_push(const Clock* clock, const Timing* timing, Py_ssize_t count) except -1


cdef inline Clock new_clock(double duration) noexcept nogil:
    return Clock(NULL, duration, NAN, NAN, NAN)


cdef inline Py_ssize_t tick(
    Clock* clock, Py_ssize_t filled, Py_ssize_t count, double now, Py_ssize_t gone
) noexcept nogil:
    """Take `count` times and `now`, and give how many samples leave, which is at least `gone`."""
    if isnan(clock.since):
        clock.since = clock.times[filled] if count else now
    if count:
        clock.latest = clock.times[filled + count - 1]
    if not isnan(now):
        clock.now = now
    elif count and not clock.latest <= clock.now:
        clock.now = clock.latest
    while gone < filled + count and clock.times[gone] <= clock.now - clock.duration:
        gone += 1
    clock.times += gone
    return gone


cdef inline double or_nan(value) except? -1:
    return NAN if value is None else value


cdef inline object or_none(double value):
    return None if isnan(value) else value
