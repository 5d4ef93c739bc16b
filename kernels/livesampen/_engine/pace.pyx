"""What sliding, leaping and recounting cost, so that the cheapest can be chosen.

The costs depend on the signal and the processor, so they are measured as they run. The estimates
start low, so that each is tried where it might win, and one not in use drifts back there. They rise
slowly, so that a thread that was paused does not mislead them. Every choice gives the same counts.

Only sliding against leaping goes by the packets' size alone: just to try sliding, a window would
need five times the memory.
"""

from libc.math cimport sqrt

cdef double LEAST_MULTIPLE = 0.5, MAX_RISE = 2.0, DRIFT = 0.9995
# Changing between sliding and leaping costs about as much as this many leaps.
cdef Py_ssize_t LEAPS_PER_SWITCH = 8
cdef double SHORTEST_LEAP_OVER_SCANS = 60


cdef Pace new_pace(Py_ssize_t window, Py_ssize_t m, bint cached, bint ordered) noexcept nogil:
    cdef Pace pace
    cdef double sets = (m + 10) / 12.0 if cached else (m + 1) / 2.0
    pace.slide = pace.least_slide = sets * (min(40 + 0.1 * window, 120.0) + 0.012 * window)
    pace.per_sample, pace.per_pair = 20 + 5 * m, 0.0003 * min(m, 8)
    pace.per_strip_sample = 0.002 * (m + 6)
    pace.move, pace.leap, pace.recount = 0, 1, 1
    cdef double shortest = (4 + sqrt(window) / 3) * (m + 6) / 8
    pace.shortest_leap_in_levels = <Py_ssize_t>shortest
    pace.shortest_leap = <Py_ssize_t>max(2.2 * shortest, 0 if ordered else SHORTEST_LEAP_OVER_SCANS)
    pace.lean, pace.prefers_leaps = 0, False
    return pace


cdef void note_packet(Pace* pace, Py_ssize_t count, bint in_levels) noexcept nogil:
    """The first packet decides. Later ones must outweigh the cost of changing over."""
    cdef Py_ssize_t shortest = pace.shortest_leap_in_levels if in_levels else pace.shortest_leap
    cdef Py_ssize_t bound = LEAPS_PER_SWITCH * shortest
    if pace.lean == 0:
        pace.prefers_leaps, pace.lean = count >= shortest, bound
        return
    cdef Py_ssize_t gain = (count - shortest) * (1 if pace.prefers_leaps else -1)
    pace.lean = min(pace.lean + gain, bound)
    if pace.lean <= 0:
        pace.prefers_leaps, pace.lean = not pace.prefers_leaps, bound


cdef inline double nearer(double estimate, double measured) noexcept nogil:
    return estimate + (min(measured, MAX_RISE * estimate) - estimate) / 2


cdef inline double drifted(double estimate, double least) noexcept nogil:
    return min(estimate, max(least, DRIFT * estimate))


cdef void note_slide(Pace* pace, Py_ssize_t count, double spent) noexcept nogil:
    pace.slide = nearer(pace.slide, spent / count)
    pace.recount = drifted(pace.recount, LEAST_MULTIPLE)


cdef void note_leap(Pace* pace, Py_ssize_t filled, Py_ssize_t count, double spent) noexcept nogil:
    pace.leap = nearer(pace.leap, pace.leap * spent / leap_cost(pace, filled, count))
    pace.recount = drifted(pace.recount, LEAST_MULTIPLE)


cdef void note_move(Pace* pace, Py_ssize_t filled, double spent) noexcept nogil:
    """Most moves are free and a few cost a recount, so their mean is taken over many."""
    pace.move += (min(spent, 1.5 * recount_cost(pace, filled)) - pace.move) / 32
    settle_move(pace)


cdef void note_recount(Pace* pace, Py_ssize_t filled, double spent) noexcept nogil:
    pace.recount = nearer(pace.recount, pace.recount * spent / recount_cost(pace, filled))
    pace.slide = drifted(pace.slide, pace.least_slide)
    pace.leap = drifted(pace.leap, LEAST_MULTIPLE)
    pace.move *= DRIFT ** 16
    settle_move(pace)


cdef inline void settle_move(Pace* pace) noexcept nogil:
    """Left to decay, it would end among the subnormals, on which arithmetic is slow."""
    if pace.move < 0.001:
        pace.move = 0
