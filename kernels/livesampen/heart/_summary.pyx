"""The usual time-domain figures of a window of intervals."""

from libc.math cimport NAN, isfinite, isnan, sqrt

from livesampen.heart._arrays cimport doubles, readable

from collections import namedtuple

Summary = namedtuple("Summary", "heart_rate rmssd sdnn coverage", module="livesampen.heart")
Summary.__doc__ = "Beats a minute, RMSSD and SDNN in ms, and the share of time that is covered."


def summary(nn, time, double start, double end):
    """The heart rate, RMSSD, SDNN and coverage of the intervals with start < time <= end.

    Only accepted intervals count, and no difference is taken across a rejected one. SDNN divides
    by n - 1. Coverage is the share of the time from `start` to `end` that lies in those intervals.
    A figure is NaN if there are too few intervals for it; coverage is then 0.
    """
    nn, time = readable(nn, "nn"), readable(time, "time")
    if len(nn) != len(time):
        raise ValueError(f"nn has {len(nn):,} values, but time has {len(time):,}")
    if not (isfinite(start) and isfinite(end) and start <= end):
        raise ValueError(f"start and end must be finite and in order, not {start} and {end}")
    cdef const double* x = doubles(nn)
    cdef const double* t = doubles(time)
    cdef Py_ssize_t i, count = 0, pairs = 0
    cdef double total = 0, covered = 0, steps = 0, squares = 0, previous = NAN, mean
    for i in range(len(nn)):
        if not start < t[i] <= end or isnan(x[i]):
            previous = NAN
            continue
        if not isnan(previous):
            steps += (x[i] - previous) * (x[i] - previous)
            pairs += 1
        previous = x[i]
        total += previous
        covered += min(previous, 1000 * (t[i] - start))
        count += 1
    mean = total / count if count else NAN
    for i in range(len(nn)):
        if start < t[i] <= end and not isnan(x[i]):
            squares += (x[i] - mean) * (x[i] - mean)
    return tuple.__new__(Summary, (
        60_000 / mean if mean > 0 else NAN,
        sqrt(steps / pairs) if pairs else NAN,
        sqrt(squares / (count - 1)) if count > 1 else NAN,
        min(covered / (1000 * (end - start)), 1.0) if covered > 0 else 0.0,
    ))
