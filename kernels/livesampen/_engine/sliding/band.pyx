"""Moves the tolerance of a window, changing the counts only by the pairs that cross it.

A sweep over the ordered samples finds the pairs of samples whose distance lies in a band around
the tolerance. That band is kept as a list, and arrivals add to it, so that most moves need no
sweep. On quantised data the band is the gap between two possible distances, and the list is empty.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport uint64_t

from ..base.bitsets cimport slots_between
from ..base.progress cimport spend
from ..base.rule cimport is_missing
from ..base.sorting cimport Gap, gap_at
from ..base.tolerance cimport apply, is_finite
from ..base.tuning cimport tuning
from ..simd.dispatch cimport loops
from .leaves cimport Leaf, Place
from .sweep cimport PAIRS_AT_ONCE, find_pairs, list_pairs, start_sweep


cdef extern from * nogil:
    int lowest_bit "__builtin_ctzll"(uint64_t)

cdef enum:
    SCANNED_WORDS = 16

# What crediting a pair costs for each step to its sides, in nanoseconds.
cdef double CREDIT_COST = 1.5


@cython.final
cdef class Band:
    """Every pair in the window with low < distance <= high is listed, and some that have left.

    A listed pair holds the low halves of its samples' serial numbers, which sliding leaves alone.
    """

    def __init__(self, SlidingCounter sliding):
        self.sliding = sliding
        self.arena = Arena()
        self.capacity = tuning.band_capacity or sliding.window + 64
        self.close()

    cdef void close(self) noexcept nogil:
        self.low = self.high = NAN
        self.count = 0

    cdef void admit(self, double sample, uint32_t cell) noexcept nogil:
        """List the pairs of the sample that the counter has just taken in."""
        # Otherwise the serial numbers of a pair that has long left would come round again.
        if (self.sliding.oldest_serial + self.sliding.filled) & (tuning.band_lifetime - 1) == 0:
            self.close()
        if is_missing(sample) or is_missing(self.low):
            return
        cdef const Leaf* leaves = self.sliding.leaves.leaves
        cdef Py_ssize_t last = self.sliding.leaves.count - 1
        cdef Place place = self.sliding.leaves.first_beyond(sample, self.low)
        cdef double distance
        while place.offset < leaves[place.leaf].size:
            distance = leaves[place.leaf].values[place.offset] - sample
            if not distance <= self.high:
                break
            if not self._add(distance, leaves[place.leaf].cells[place.offset], cell):
                return
            place.offset += 1
            if place.offset == leaves[place.leaf].size and place.leaf < last:
                place = Place(place.leaf + 1, 0)
        place = self.sliding.leaves.first_from(sample, -self.low)
        while place.offset or place.leaf:
            if place.offset == 0:
                place = Place(place.leaf - 1, leaves[place.leaf - 1].size)
            place.offset -= 1
            distance = sample - leaves[place.leaf].values[place.offset]
            if not distance <= self.high:
                break
            if not self._add(distance, leaves[place.leaf].cells[place.offset], cell):
                return

    cdef bint _add(self, double distance, uint32_t cell, uint32_t new_cell) noexcept nogil:
        """False if the list is too full, and the band has been closed."""
        cdef uint32_t oldest = self.sliding.oldest_serial, filled = self.sliding.filled
        cdef Py_ssize_t kept = 0, i
        if self.count == self.capacity:
            for i in range(self.count):
                self.distances[kept], self.pairs[kept] = self.distances[i], self.pairs[i]
                kept += is_live(self.pairs[i], oldest, filled)
            self.count = kept
            if 8 * kept > 7 * self.capacity:
                self.close()
                return False
        cdef uint32_t newest = oldest + filled - 1
        self.distances[self.count] = distance
        self.pairs[self.count] = Pair(
            newest - slots_between(cell, new_cell, self.sliding.words), newest
        )
        self.count += 1
        return True

    cdef int move(
        self, const Move* move, double budget, Arena scratch, Progress* progress
    ) except -1 nogil:
        """Make the move of the counter's counts and give 1, or 0 if that is over the budget."""
        cdef Sweep sweep
        cdef Gap gap
        if not is_finite(move):
            self.close()
            return 0
        if not (self.low <= move.crossing.low and move.crossing.high <= self.high):
            self._allocate()
            start_sweep(&sweep, self.sliding, scratch)
            self._sweep(&sweep, move)
            if sweep.pairs > self.capacity:
                # Too many to list. What remains is the gap around the new reach.
                gap = gap_at(&sweep.order, sweep.high_ends if move.sign > 0 else sweep.low_ends)
                self.low, self.high, self.count = gap.low, gap.high, 0
                if sweep.pairs * CREDIT_COST * move.crossing.m > budget:
                    return 0
                self._credit_all(&sweep, move, progress)
                return 1
            self._keep(&sweep, move.crossing.x)
        self._credit_listed(move)
        return 1

    cdef int _allocate(self) except -1 nogil:
        if self.pairs == NULL:
            self.arena.release()
            self.distances = <double*>self.arena.take(self.capacity + 63, sizeof(double))
            self.pairs = <Pair*>self.arena.take(
                max(self.capacity, self.sliding.window) + PAIRS_AT_ONCE, sizeof(Pair)
            )
        return 0

    cdef void _sweep(self, Sweep* sweep, const Move* move) noexcept nogil:
        """Find the pairs between the two reaches, and in a margin around them if the list can."""
        cdef double low = move.crossing.low, high = move.crossing.high
        cdef double width = min(0.7 * self.capacity / self.density, 64 * (high - low))
        # A standard deviation tends to keep its direction, so more of the margin lies ahead.
        cdef double margin = width - (high - low), upward = 0.7 if move.sign > 0 else 0.3
        if 3 * (high - low) < width < INFINITY:
            find_pairs(sweep, max(0, low - margin * (1 - upward)), high + margin * upward)
            self.density = sweep.pairs / width
            if sweep.pairs <= self.capacity:
                return
        find_pairs(sweep, low, high)
        self.density = max(0.5 * self.density, sweep.pairs / (high - low))

    cdef void _keep(self, Sweep* sweep, const double* x) noexcept nogil:
        cdef uint32_t oldest = self.sliding.oldest_serial
        cdef double* distances = self.distances
        cdef Pair* pairs = self.pairs
        cdef Py_ssize_t i
        self.count = list_pairs(sweep, pairs, self.capacity)
        for i in range(self.count):
            distances[i] = fabs(x[pairs[i].one] - x[pairs[i].other])
            pairs[i].one += oldest
            pairs[i].other += oldest
        self.low = gap_at(&sweep.order, sweep.low_ends).low
        self.high = gap_at(&sweep.order, sweep.high_ends).high

    cdef void _credit_listed(self, const Move* move) noexcept nogil:
        cdef double low = move.crossing.low, high = move.crossing.high
        cdef double middle = low + (high - low) / 2, radius = max(high - middle, middle - low)
        cdef uint32_t oldest = self.sliding.oldest_serial, filled = self.sliding.filled
        cdef uint64_t near[SCANNED_WORDS]
        cdef Pair crossing[64 * SCANNED_WORDS]
        cdef Py_ssize_t first = 0, words, word, i, found
        while first < self.count:
            words, found = min(SCANNED_WORDS, (self.count - first + 63) // 64), 0
            loops.scan(near, self.distances + first, words, middle, radius)
            for word in range(words):
                while near[word]:
                    i = first + 64 * word + lowest_bit(near[word])
                    near[word] &= near[word] - 1
                    if i < self.count and low < self.distances[i] <= high:
                        crossing[found].one = self.pairs[i].one - oldest
                        crossing[found].other = self.pairs[i].other - oldest
                        found += is_live(self.pairs[i], oldest, filled)
            self._credit(move, crossing, found)
            first += 64 * words

    cdef int _credit_all(self, Sweep* sweep, const Move* move, Progress* progress) except -1 nogil:
        cdef Py_ssize_t count
        while sweep.listed < sweep.order.count:
            count = list_pairs(sweep, self.pairs, self.sliding.window)
            self._credit(move, self.pairs, count)
            spend(progress, count * CREDIT_COST * move.crossing.m, 1)
        return 0

    cdef void _credit(self, const Move* move, const Pair* pairs, Py_ssize_t count) noexcept nogil:
        if count:
            apply(move, loops.credit(&move.crossing, pairs, count))
            self.sliding.forget_matches()


cdef inline bint is_live(Pair pair, uint32_t oldest, uint32_t filled) noexcept nogil:
    return max(<uint32_t>(pair.one - oldest), <uint32_t>(pair.other - oldest)) < filled
