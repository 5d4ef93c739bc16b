"""Runs a tracker along a whole series."""

from libc.stdint cimport int64_t

from ..base.progress cimport Progress, new_progress
from ..base.reading cimport log_ratio
from .tracker cimport Tracker


def roll(
    settings, const double[::1] x, const int64_t[::1] index, double[::1] sampen, int64_t[::1] a,
    int64_t[::1] b, double[::1] tolerance
):
    """Fill in the arrays for the windows of x that end at each index."""
    cdef Tracker tracker = Tracker(settings)
    cdef Progress progress = new_progress()
    cdef const double* start = &x[0]
    cdef Py_ssize_t taken = 0, i
    progress.share = 1.0 / max(1, index.shape[0])
    with nogil:
        for i in range(index.shape[0]):
            progress.done = i * progress.share
            start = tracker.advance(start, index[i] - taken, &progress)
            taken = index[i]
            a[i], b[i] = tracker.counts.a, tracker.counts.b
            sampen[i], tolerance[i] = log_ratio(a[i], b[i]), tracker.stats.tolerance
