"""Counts the matches for many tolerances and every template length in one visit to each pair.

Two templates lie along a diagonal of the matrix of sample distances, and match if the largest
distance on that stretch does. So each distance becomes a byte, its grade: the number of tolerances
that it exceeds. A grade is the largest of every stretch that fits between the nearest grade as
large before it and the nearest larger one after it. One tally of (grade, room before, room after)
for each pair of samples therefore holds the counts for all lengths.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int8_t, int64_t, uint64_t
from libc.string cimport memchr, memcpy, memset

import numpy as np

from livesampen._workers import run_parts

from ..base.memory cimport Arena
from ..base.progress cimport Progress, new_progress, spend
from ..base.rule cimport reach_of


cdef extern from "diagonal_loops.h" nogil:
    enum: ROOMS_AT_ONCE
    void find_rooms(int8_t* rooms, int8_t** rows, Py_ssize_t column, Py_ssize_t m, int direction)

cdef enum:
    MISSING = 127  # Above every other grade, so that no stretch holds it.
    WIDTH = 512  # Diagonals walked side by side; their rows stay in the first cache.
    CELL_SHIFT = 44  # A distance's exponent and first 8 bits point at its grade, or just below.

MOST_TOLERANCES = MISSING - 1


def count_orders_at(const double[::1] x, max_m, delay, tolerances, bint strict, workers=1):
    """What `count_orders` gives, as arrays [m, k] for up to MOST_TOLERANCES, with max_m >= 1."""
    each = np.fromiter((reach_of(t, strict) for t in tolerances), np.float64)
    reaches, places = np.unique(each, return_inverse=True)
    if len(reaches) > MOST_TOLERANCES:
        raise ValueError("too many tolerances for one pass")
    parts = min(workers, x.shape[0] // WIDTH + 1)
    walks = run_parts(lambda part: Walk(x, max_m, delay, reaches).run(part, parts), parts)
    peaks, stranded = (sum(tallies)[: len(reaches)] for tallies in zip(*walks))
    a = stretches_of(peaks).cumsum(axis=1)
    present = np.count_nonzero(~np.isnan(x))
    b = np.full_like(a, present * (present - 1) // 2)
    b[1:] = a[:max_m] - stranded.T.cumsum(axis=1)
    return a[:, places], b[:, places]


def stretches_of(peaks):
    """[length - 1, grade]: the stretches of each length whose largest grade that is."""
    stretches = np.zeros((peaks.shape[1], len(peaks)), np.int64)
    rooms = np.arange(peaks.shape[1])
    for span in rooms:
        fits = np.minimum(rooms, span)[:, None] + np.minimum(rooms, span) + 1 - span
        stretches[span] = np.tensordot(peaks, np.maximum(fits, 0))
    return stretches


@cython.final
cdef class Walk:
    """One thread's tallies. A row holds the grades of one sample against WIDTH later ones."""

    cdef const double[::1] x
    cdef Py_ssize_t m, delay
    cdef double reaches[MISSING + 1]
    cdef int8_t[::1] cells
    cdef Arena arena
    # A ring of 2m + 1 rows, `delay` samples apart. The one that is tallied is rows[m].
    cdef int8_t** rows
    # [grade, room before, room after], each room counted up to m.
    cdef int64_t[:, :, ::1] peaks
    # [grade, length - 1]: the stretches that no present pair follows, which B leaves out.
    cdef int64_t[:, ::1] stranded

    def __init__(self, const double[::1] x, Py_ssize_t m, Py_ssize_t delay, reaches):
        self.x, self.m, self.delay = x, m, delay
        cdef Py_ssize_t k
        for k in range(MISSING + 1):
            self.reaches[k] = reaches[k] if k < len(reaches) else INFINITY
        self.cells = lowest_grades(reaches)
        self.peaks = np.zeros((MISSING + 1, m + 1, m + 1), np.int64)
        self.stranded = np.zeros((MISSING + 1, m), np.int64)
        self.arena = Arena()
        self.rows = <int8_t**>self.arena.take(2 * m + 1, sizeof(int8_t*))
        for k in range(2 * m + 1):
            self.rows[k] = <int8_t*>self.arena.take(WIDTH, 1)

    def run(self, Py_ssize_t part, Py_ssize_t parts):
        cdef Py_ssize_t n = self.x.shape[0], lag = 1 + part * WIDTH, first
        cdef Progress progress = new_progress()
        with nogil:
            while lag < n:
                for first in range(min(self.delay, n - lag)):
                    self.walk_down(first, lag, &progress)
                lag += parts * WIDTH
        return np.asarray(self.peaks), np.asarray(self.stranded)

    cdef int walk_down(self, Py_ssize_t first, Py_ssize_t lag, Progress* progress) except -1 nogil:
        """Tally the samples from `first`, `delay` apart, on the diagonals from `lag` on."""
        cdef Py_ssize_t end = self.x.shape[0] - lag, i = first, k
        cdef double left = <double>end / self.x.shape[0]
        for k in range(self.m + 1):
            memset(self.rows[self.m + k], MISSING, WIDTH)
        for k in range(self.m):
            self.add_row(first + k * self.delay, lag)
        while i < end:
            self.add_row(i + self.m * self.delay, lag)
            self.tally_peaks(min(WIDTH, end - i))
            self.tally_stranded(min(WIDTH, end - i))
            spend(progress, WIDTH * (1 + self.m / 10.0), 1 - left * left)
            i += self.delay
        return 0

    cdef void add_row(self, Py_ssize_t i, Py_ssize_t lag) noexcept nogil:
        cdef int8_t* row = self.rows[0]
        cdef Py_ssize_t k, count = max(min(WIDTH, self.x.shape[0] - lag - i), 0)
        for k in range(2 * self.m):
            self.rows[k] = self.rows[k + 1]
        self.rows[2 * self.m] = row
        if count:
            grade(row, self.x[i], &self.x[i + lag], count, &self.cells[0], self.reaches)
        memset(row + count, MISSING, WIDTH - count)

    cdef void tally_peaks(self, Py_ssize_t count) noexcept nogil:
        cdef int8_t before[WIDTH]
        cdef int8_t after[WIDTH]
        cdef int places[WIDTH]
        cdef const int8_t* own = self.rows[self.m]
        cdef int64_t* peaks = &self.peaks[0, 0, 0]
        cdef short side = self.m + 1
        cdef Py_ssize_t column = 0
        while column < count:
            find_rooms(before, self.rows + self.m, column, self.m, -1)
            find_rooms(after, self.rows + self.m, column, self.m, 1)
            column += ROOMS_AT_ONCE
        for column in range(count):
            places[column] = <short>(own[column] * side + before[column]) * side + after[column]
        for column in range(count):
            peaks[places[column]] += 1

    cdef void tally_stranded(self, Py_ssize_t count) noexcept nogil:
        cdef const int8_t* following = self.rows[self.m + 1]
        cdef const int8_t* gap = <const int8_t*>memchr(following, MISSING, count)
        cdef Py_ssize_t column, k
        cdef int8_t largest
        while gap:
            column, largest = gap - following, 0
            for k in range(self.m):
                largest = max(largest, self.rows[self.m - k][column])
                if largest == MISSING:
                    break
                self.stranded[largest, k] += 1
            gap = <const int8_t*>memchr(gap + 1, MISSING, count - column - 1)


cdef object lowest_grades(reaches):
    """For each cell, the grade of the smallest distance in it."""
    infinity = np.float64(INFINITY).view(np.int64) >> CELL_SHIFT
    cells_of_reaches = np.where(reaches < 0, -1, reaches.view(np.int64) >> CELL_SHIFT)
    widths = np.diff([-1, *cells_of_reaches, infinity, (1 << (63 - CELL_SHIFT)) - 1])
    return np.repeat(np.array([*range(len(reaches) + 1), MISSING], np.int8), widths)


cdef inline void grade(
    int8_t* grades, double sample, const double* others, Py_ssize_t count, const int8_t* cells,
    const double* reaches
) noexcept nogil:
    cdef Py_ssize_t column, found
    cdef double distance
    cdef uint64_t bits
    for column in range(count):
        distance = fabs(others[column] - sample)
        memcpy(&bits, &distance, sizeof(bits))
        found = cells[bits >> CELL_SHIFT]
        # One reach in the cell is common, and takes no branch; a second is rare.
        found += distance > reaches[found]
        while distance > reaches[found]:
            found += 1
        grades[column] = found
