"""Runs a tracker along a whole series."""

from libc.math cimport NAN
from libc.stdint cimport int64_t

from ..base.progress cimport Progress, new_progress
from ..base.reading cimport log_ratio
from .buffer cimport first_of
from .clock cimport or_nan
from .tracker cimport Tracker


def roll(
    settings, const double[::1] x, const double[::1] times, since, result, Py_ssize_t first,
    Py_ssize_t last
):
    """Fill in the entries [first, last) of a Rolling that has its indexes and ends."""
    cdef const int64_t[::1] index = result.index
    cdef const double[::1] ends = result.end
    cdef double[::1] sampen = result.sampen, tolerance = result.tolerance
    cdef int64_t[::1] a = result.a, b = result.b
    cdef Tracker tracker = Tracker(settings)
    cdef Progress progress = new_progress()
    cdef const double* start = &x[0]
    cdef Py_ssize_t taken = 0, i = 0
    tracker.stats.clock.times, tracker.stats.clock.since = first_of(times), or_nan(since)
    progress.share = 1.0 / (last - first)
    with nogil:
        # The tolerance may have frozen at the end of an earlier window.
        while i < first and ends is not None and tracker.stats.follows and tracker.stats.freezes:
            start = tracker.stats.advance(start, index[i] - taken, ends[i])
            taken = index[i]
            i += 1
        for i in range(first, last):
            progress.done = (i - first) * progress.share
            start = tracker.advance(
                start, index[i] - taken, NAN if ends is None else ends[i], &progress
            )
            taken = index[i]
            a[i], b[i] = tracker.counts.a, tracker.counts.b
            sampen[i], tolerance[i] = log_ratio(a[i], b[i]), tracker.stats.tolerance
