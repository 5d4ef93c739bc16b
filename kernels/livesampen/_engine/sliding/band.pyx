"""Moves the tolerance of a window, changing the counts only by the pairs that cross it.

A sweep over the ordered samples finds the pairs of samples whose distance lies in a band around
the tolerance. That band is kept as a list, and arrivals add to it, so that most moves need no
sweep. On quantised data the band is the gap between two possible distances, and the list is empty.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport uint16_t

from ..base.bitsets cimport slots_between
from ..base.progress cimport spend
from ..base.rule cimport Shape, is_missing
from ..base.sorting cimport Gap, gap_at
from ..base.tolerance cimport apply, is_finite
from ..base.tuning cimport tuning
from ..simd.dispatch cimport KEY_PADDING, KEYS_AT_ONCE, loops
from .leaves cimport Leaf, Place
from .sweep cimport PAIRS_AT_ONCE, find_pairs, list_pairs, start_sweep


cdef enum:
    PRUNED_AT_ONCE = 256

# What crediting a pair costs for each step to its sides, in nanoseconds.
cdef double CREDIT_COST = 1.5
# A sweep aims to fill this much of the list, and expects at least that share of pairs to matter.
cdef double FIRST_FILL = 0.55, LEAST_SHARE = 0.15


@cython.final
cdef class Band:
    """Lists the window's pairs with low < distance <= high that may matter, and some others.

    Only the first `pruned` have been checked for that, and it had `thinned` pairs when it last held
    none that had left. `density` is the number of pairs for each unit of distance, and `share` the
    part of them that the last sweep kept.

    A listed pair holds the low halves of its samples' serial numbers, which sliding leaves alone,
    and has a key, by which a move finds the few that may cross.
    """

    def __init__(self, SlidingCounter sliding):
        self.sliding = sliding
        self.arena = Arena()
        self.capacity = tuning.band_capacity or 3 * sliding.window // 2 + 64
        self.share = 1
        self.close()

    cdef void close(self) noexcept nogil:
        self.low = self.high = NAN
        self.count = self.pruned = self.thinned = 0

    cdef void admit(self, const double* x, uint32_t cell) noexcept nogil:
        """List the pairs of the sample that the counter has just taken in."""
        cdef double sample = x[self.sliding.filled - 1]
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
            if not self._add(x, distance, leaves[place.leaf].cells[place.offset], cell):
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
            if not self._add(x, distance, leaves[place.leaf].cells[place.offset], cell):
                return

    cdef inline bint _add(
        self, const double* x, double distance, uint32_t cell, uint32_t new_cell
    ) noexcept nogil:
        """False if the list is too full, and the band has been closed."""
        if self.count == self.capacity or self.count - self.pruned == PRUNED_AT_ONCE:
            self._prune(x)
            if 8 * self.thinned > 7 * self.capacity:
                self.close()
                return False
        cdef uint32_t newest = self.sliding.oldest_serial + self.sliding.filled - 1
        self.keys[self.count] = key_of(self.grid, distance)
        self.pairs[self.count] = Pair(
            newest - slots_between(cell, new_cell, self.sliding.words), newest
        )
        self.count += 1
        return True

    cdef inline Crossing _around(self, const double* x) noexcept nogil:
        cdef Shape shape = self.sliding.shape
        return Crossing(x, self.sliding.filled, shape.m, shape.delay, self.low, self.high)

    cdef void _prune(self, const double* x) noexcept nogil:
        """Drop the newer pairs that cannot matter, and now and then all that have left."""
        cdef uint32_t oldest = self.sliding.oldest_serial, filled = self.sliding.filled
        cdef Crossing band = self._around(x)
        cdef uint8_t* keys = self.keys
        cdef Pair* pairs = self.pairs
        cdef bint everywhere = self.count >= min(self.capacity, self.thinned + self.thinned // 3)
        cdef Py_ssize_t kept = 0 if everywhere else self.pruned, pruned = self.pruned, i
        cdef Pair pair
        for i in range(kept, self.count):
            pair = pairs[i]
            keys[kept], pairs[kept] = keys[i], pair
            if i < pruned:
                kept += is_live(pair, oldest, filled)
            elif is_live(pair, oldest, filled):
                kept += may_matter(&band, pair.one - oldest, pair.other - oldest)
        self.count = self.pruned = kept
        if everywhere:
            self.thinned = kept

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
            self.sliding.forget_matches()
            if not self._list_with_margin(&sweep, move):
                find_pairs(&sweep, move.crossing.low, move.crossing.high)
                self.density = max(
                    0.5 * self.density, sweep.pairs / (move.crossing.high - move.crossing.low)
                )
                if sweep.pairs > self.capacity:
                    # Too many to list. What remains is the gap around the new reach.
                    gap = gap_at(&sweep.order, sweep.high_ends if move.sign > 0 else sweep.low_ends)
                    self.close()
                    self.low, self.high = gap.low, gap.high
                    if sweep.pairs * CREDIT_COST * move.crossing.m > budget:
                        return 0
                    self._credit_all(&sweep, move, progress)
                    return 1
                self._keep(&sweep, move.crossing.x, move.crossing.low, move.crossing.high)
        self._credit_listed(move)
        return 1

    cdef int _allocate(self) except -1 nogil:
        if self.pairs == NULL:
            self.arena.release()
            self.keys = <uint8_t*>self.arena.take_zeros(self.capacity + KEY_PADDING, 1)
            self.pairs = <Pair*>self.arena.take(
                max(self.capacity, self.sliding.window) + PAIRS_AT_ONCE, sizeof(Pair)
            )
        return 0

    cdef bint _list_with_margin(self, Sweep* sweep, const Move* move) noexcept nogil:
        """List the pairs between the two reaches and in a margin around them, if they fit."""
        cdef double low = move.crossing.low, high = move.crossing.high
        cdef double width = min(
            FIRST_FILL * self.capacity / (self.density * self.share), 256 * (high - low)
        )
        # A standard deviation tends to keep its direction, so more of the margin lies ahead.
        cdef double margin = width - (high - low), upward = 0.7 if move.sign > 0 else 0.3
        if not 3 * (high - low) < width < INFINITY:
            return False
        low, high = max(0, low - margin * (1 - upward)), high + margin * upward
        find_pairs(sweep, low, high)
        self.density = sweep.pairs / width
        if sweep.pairs * self.share > self.capacity:
            return False
        return self._keep(sweep, move.crossing.x, low, high)

    cdef bint _keep(self, Sweep* sweep, const double* x, double low, double high) noexcept nogil:
        """Make the sweep's pairs the list. False if too many of them may matter."""
        self.low = gap_at(&sweep.order, sweep.low_ends).low
        self.high = gap_at(&sweep.order, sweep.high_ends).high
        cdef uint32_t oldest = self.sliding.oldest_serial
        cdef Crossing band = self._around(x)
        cdef Grid grid = Grid(low, 256 / (high - low))
        cdef uint8_t* keys = self.keys
        cdef Pair* pairs = self.pairs
        cdef Py_ssize_t kept = 0, seen = 0, end, i
        cdef Pair pair
        while seen < sweep.pairs:
            end = kept + list_pairs(sweep, pairs + kept, self.capacity - kept)
            if end == kept:
                break
            seen += end - kept
            for i in range(kept, end):
                pair = pairs[kept] = pairs[i]
                kept += may_matter(&band, pair.one, pair.other)
        for i in range(kept):
            pair = pairs[i]
            keys[i] = key_of(grid, fabs(x[pair.one] - x[pair.other]))
            pairs[i] = Pair(pair.one + oldest, pair.other + oldest)
        self.count = self.pruned = self.thinned = kept
        self.grid, self.share = grid, max(LEAST_SHARE, (kept + 1.0) / (seen + 1))
        return seen == sweep.pairs

    cdef void _credit_listed(self, const Move* move) noexcept nogil:
        cdef const double* x = move.crossing.x
        cdef double low = move.crossing.low, high = move.crossing.high, distance
        cdef uint8_t lowest = key_of(self.grid, low), highest = key_of(self.grid, high)
        cdef uint32_t oldest = self.sliding.oldest_serial, filled = self.sliding.filled
        cdef uint32_t earliest = filled, latest = 0, one, other, live
        cdef uint16_t places[KEYS_AT_ONCE]
        cdef Pair crossing[KEYS_AT_ONCE]
        cdef Py_ssize_t first = 0, count, near, found, i
        while first < self.count:
            count, found = min(KEYS_AT_ONCE, self.count - first), 0
            near = loops.find_keys(self.keys + first, count, lowest, highest, places)
            for i in range(near):
                if places[i] >= count:
                    continue
                one = self.pairs[first + places[i]].one - oldest
                other = self.pairs[first + places[i]].other - oldest
                live = -<uint32_t>(max(one, other) < filled)
                distance = fabs(x[one & live] - x[other & live])
                crossing[found] = Pair(one, other)
                found += (low < distance) & (distance <= high)
            for i in range(found):
                earliest = min(earliest, crossing[i].one, crossing[i].other)
                latest = max(latest, crossing[i].one, crossing[i].other)
            apply(move, loops.credit(&move.crossing, crossing, found))
            first += count
        # The counter keeps match sets only for the samples at the window's two ends.
        if earliest < filled and min(earliest, filled - 1 - latest) <= self.sliding.shape.span:
            self.sliding.forget_matches()

    cdef int _credit_all(self, Sweep* sweep, const Move* move, Progress* progress) except -1 nogil:
        cdef Py_ssize_t count
        while sweep.listed < sweep.order.count:
            count = list_pairs(sweep, self.pairs, self.sliding.window)
            apply(move, loops.credit(&move.crossing, self.pairs, count))
            spend(progress, count * CREDIT_COST * move.crossing.m, 1)
        return 0


cdef inline uint8_t key_of(Grid grid, double distance) noexcept nogil:
    cdef double cell = (distance - grid.origin) * grid.scale
    cell = cell if cell > 0 else 0
    return <int>(cell if cell < 255 else 255)


cdef inline bint may_matter(const Crossing* band, uint32_t one, uint32_t other) noexcept nogil:
    """With m of 2 or more, a pair counts only if the pair before it or after it matches too."""
    cdef Py_ssize_t delay = band.delay
    cdef const double* u = band.x + one
    cdef const double* v = band.x + other
    if band.m < 2 or min(one, other) < delay or max(one, other) + delay >= band.filled:
        return True
    return (fabs(u[-delay] - v[-delay]) <= band.high) | (fabs(u[delay] - v[delay]) <= band.high)


cdef inline bint is_live(Pair pair, uint32_t oldest, uint32_t filled) noexcept nogil:
    return max(<uint32_t>(pair.one - oldest), <uint32_t>(pair.other - oldest)) < filled
