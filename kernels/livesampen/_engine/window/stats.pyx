"""All that is known of a window but its counts: what is missing, what is flat, the tolerance."""

cimport cython
from libc.math cimport INFINITY, NAN, fabs

from ..base.rule cimport is_missing
from .clock cimport new_clock, or_nan, tick
from .moments cimport add_samples, clear_moments, deviation


def first_infinite(const double[::1] x):
    """Its position, or -1. For a packet this takes a fraction of the time that NumPy needs."""
    cdef Py_ssize_t i
    for i in range(x.shape[0]):
        if fabs(x[i]) == INFINITY:
            return i
    return -1


def describe_series(const double[::1] x, rule):
    """Of a whole series: the number missing, whether it is flat, and the tolerance."""
    cdef WindowStats stats = WindowStats(x.shape[0], rule.r, rule.tolerance, False)
    with nogil:
        stats.restart(&x[0], x.shape[0])
    return stats.missing, is_flat(stats), stats.tolerance


@cython.final
cdef class WindowStats:
    """`x` points at the oldest sample in the window.

    `last_different` is the place of the newest sample present that differs from a later one; it is
    negative once that has left.
    """

    def __init__(self, Py_ssize_t window, r, tolerance, bint freezes, duration=None):
        self.window, self.clock = window, new_clock(or_nan(duration))
        self.follows = tolerance is None
        self.freezes = freezes and self.follows
        self.r = r if self.follows else NAN
        self.tolerance = NAN if self.follows else tolerance
        self.restart(NULL, 0)

    cdef void restart(self, const double* x, Py_ssize_t filled) noexcept nogil:
        self.filled = self.missing = 0
        self.last_present, self.last_different = NAN, -1
        clear_moments(&self.moments)
        if filled:
            self._take(x, filled, 0)
        self._settle()

    cdef const double* advance(self, const double* x, Py_ssize_t count, double now) noexcept nogil:
        """Take the `count` samples that follow the window, and give its new start.

        A window in time then ends at `now`, or if that is NaN at the latest time so far.
        """
        while count and self.follows and self.freezes:
            x = self._take(x, 1, self._leaving(1, NAN))
            count -= 1
            if is_full(self) and self.last_different >= 0:
                self._settle()
        cdef Py_ssize_t gone = self._leaving(count, now)
        if 2 * gone > self.filled:
            self.restart(x + gone, self.filled + count - gone)
        else:
            self._take(x, count, gone)
            self._settle()
        return x + gone

    cdef inline Py_ssize_t _leaving(self, Py_ssize_t count, double now) noexcept nogil:
        cdef Py_ssize_t gone = max(0, self.filled + count - self.window)
        return tick(&self.clock, self.filled, count, now, gone) if self.clock.times else gone

    cdef inline const double* _take(
        self, const double* x, Py_ssize_t count, Py_ssize_t gone
    ) noexcept nogil:
        cdef Py_ssize_t end = self.filled + count, i
        cdef Py_ssize_t missing = self.missing, different = self.last_different
        cdef double last = self.last_present
        for i in range(self.filled, end):
            missing += is_missing(x[i])
        for i in range(gone):
            missing -= is_missing(x[i])
        for i in range(end - 1, self.filled - 1, -1):
            if not is_missing(x[i]):
                self.last_present = x[i]
                different = max(different, newest_unlike(x, i, self.filled, last))
                break
        if self.follows:
            add_samples(&self.moments, x + self.filled, count, 1)
            add_samples(&self.moments, x, gone, -1)
        self.filled, self.missing = end - gone, missing
        self.last_different = max(-1, different - gone)
        return x + gone

    cdef inline void _settle(self) noexcept nogil:
        if self.follows:
            self.tolerance = self.r * deviation(&self.moments)
            if self.freezes and is_full(self) and self.last_different >= 0:
                self.follows = False


cdef inline Py_ssize_t newest_unlike(
    const double* x, Py_ssize_t newest, Py_ssize_t first_new, double last_old
) noexcept nogil:
    """The last sample present that differs from x[newest], or -1 if that has not changed."""
    cdef Py_ssize_t i
    for i in range(newest - 1, first_new - 1 if last_old == x[newest] else -1, -1):
        if x[i] != x[newest] and not is_missing(x[i]):
            return i
    return -1
