"""Keeps A and B of a window at one tolerance, as templates are born and die.

The templates that match one are the AND of its samples' match sets, each shifted by the sample's
place in it. Neighbouring templates share samples, so one new set at each end is enough.
"""

cimport cython
from libc.string cimport memcpy, memset

from ..base.bitsets cimport cell_of, flip, has, next_cell
from ..base.rule cimport is_missing, is_whole, shape_of
from ..base.sorting cimport Sorted, sort_present
from ..base.tuning cimport tuning
from ..simd.dispatch cimport loops, padded
from .leaves cimport Place


@cython.final
cdef class SlidingCounter:
    """The samples belong to the caller: `x` always points at the oldest in the window.

    `whole` has the cells where a template starts that has no sample missing or outside the window.
    A small window, unless it is `ordered`, keeps its samples by cell and scans them for matches.
    """

    def __init__(self, Py_ssize_t window, Py_ssize_t m, Py_ssize_t delay, bint needs_order):
        self.window, self.shape = window, shape_of(m, delay)
        self.words = (window + 63) // 64
        self.ordered = needs_order or window > tuning.largest_scanned_window
        self.cached = self.shape.span <= tuning.largest_cached_span
        self.arena = Arena()
        self.leaves = Leaves()

    cdef int _allocate(self) except -1 nogil:
        cdef Py_ssize_t words = padded(self.words), sets = self.shape.span + 1
        self.arena.release()
        if self.ordered:
            self.leaves.allocate(self.window, self.words, self.arena)
        else:
            self.scanned = self.arena.take_nans(64 * self.words)
        self.whole = <uint64_t*>self.arena.take(words, sizeof(uint64_t))
        self.shifted = <const uint64_t**>self.arena.take(self.shape.m + 1, sizeof(uint64_t*))
        self.stride = padded(words + self.shape.span) if self.cached else words
        allocate(&self.arriving, sets if self.cached else 2, self.stride, self.arena)
        allocate(&self.leaving, sets if self.cached else 1, self.stride, self.arena)
        self.allocated = True
        return 0

    cdef int load(
        self, const double* x, Py_ssize_t filled, double reach, Counts counts, Arena scratch
    ) except -1 nogil:
        """Start again from a window whose counts are known."""
        cdef Sorted order
        cdef Py_ssize_t i
        if not self.allocated:
            self._allocate()
        if self.ordered:
            scratch.release()
            sort_present(&order, x, filled, scratch)
            for i in range(order.count):
                order.positions[i] = cell_of(order.positions[i], self.words)
            self.leaves.load(&order)
        memset(self.whole, 0, padded(self.words) * sizeof(uint64_t))
        self.oldest_cell = self.free_cell = self.next_template_cell = 0
        for i in range(filled):
            if not self.ordered:
                self.scanned[self.free_cell] = x[i]
            self.free_cell = next_cell(self.free_cell, self.words)
        for i in range(filled - self.shape.span):
            if is_whole(x + i, self.shape):
                flip(self.whole, self.next_template_cell)
            self.next_template_cell = next_cell(self.next_template_cell, self.words)
        self.filled, self.reach, self.counts, self.oldest_serial = filled, reach, counts, 0
        self.forget_matches()
        return 0

    cdef void forget_matches(self) noexcept nogil:
        if self.cached:
            memset(self.arriving.serials, -1, (self.shape.span + 1) * sizeof(int64_t))
            memset(self.leaving.serials, -1, (self.shape.span + 1) * sizeof(int64_t))

    cdef void retire(self, const double* x) noexcept nogil:
        """Take the oldest sample out of the window."""
        cdef Counts lost
        cdef Place place = Place(0, 0)
        cdef bint in_leaves = self.ordered and not is_missing(x[0])
        # Searched for early, here and in `admit`, so that it overlaps with the count's searches.
        if in_leaves:
            place = self.leaves.first_from(x[0], 0)
        if has(self.whole, self.oldest_cell):
            flip(self.whole, self.oldest_cell)
            lost = self._count(&self.leaving, x, 0)
            self.counts.a -= lost.a
            self.counts.b -= lost.b
        if in_leaves:
            self.leaves.remove(place)
        self.oldest_cell = next_cell(self.oldest_cell, self.words)
        if self.filled <= self.shape.span:
            self.next_template_cell = self.oldest_cell
        self.oldest_serial += 1
        self.filled -= 1
        self.just_retired = True

    cdef void admit(self, const double* x) noexcept nogil:
        """Take in the sample that follows the window."""
        cdef Py_ssize_t start = self.filled - self.shape.span
        cdef double sample = x[self.filled]
        cdef Counts gained
        cdef Place place = Place(0, 0)
        cdef bint in_leaves = self.ordered and not is_missing(sample)
        if in_leaves:
            place = self.leaves.first_beyond(sample, 0)
        # The sets of the oldest samples lack the newest, which is safe only at one in for one out.
        if self.cached and not self.just_retired:
            memset(self.leaving.serials, -1, (self.shape.span + 1) * sizeof(int64_t))
        self.just_retired = False
        if start >= 0:
            if is_whole(x + start, self.shape):
                gained = self._count(&self.arriving, x, start)
                self.counts.a += gained.a
                self.counts.b += gained.b
                flip(self.whole, self.next_template_cell)
            self.next_template_cell = next_cell(self.next_template_cell, self.words)
        if in_leaves:
            self.leaves.insert(place, sample, self.free_cell)
        elif not self.ordered:
            self.scanned[self.free_cell] = sample
        self.free_cell = next_cell(self.free_cell, self.words)
        self.filled += 1

    cdef inline void _match(self, uint64_t* bits, double sample) noexcept nogil:
        if self.reach < 0:
            memset(bits, 0, self.words * sizeof(uint64_t))
        elif self.ordered:
            self.leaves.match(bits, sample, self.reach)
        else:
            loops.scan(bits, self.scanned, self.words, sample, self.reach)

    cdef inline Counts _count(
        self, MatchSets* sets, const double* x, Py_ssize_t start
    ) noexcept nogil:
        """The whole templates that match the one at `start`.

        A set from up to `span` samples ago still serves: it has the right bit for every sample
        that stands as far into another whole template as its own does into this one.
        """
        if not self.cached:
            return self._count_afresh(x + start)
        cdef Py_ssize_t span = self.shape.span, offset = 0, k, i
        cdef int64_t serial = self.oldest_serial + start
        cdef Py_ssize_t entry = <uint64_t>serial % <uint64_t>(span + 1)
        cdef uint64_t* bits
        for k in range(self.shape.m + 1):
            bits = sets.bits + entry * self.stride
            if sets.serials[entry] != serial + offset:
                sets.serials[entry] = serial + offset
                self._match(bits, x[start + offset])
                # Past the last word the ring goes on in the first, one bit further up.
                for i in range(span):
                    bits[self.words + i] = rotated(bits[i], 1)
            self.shifted[k] = bits + offset
            offset += self.shape.delay
            entry += self.shape.delay
            if entry > span:
                entry -= span + 1
        return loops.count_common(self.whole, self.shifted, self.shape.m, padded(self.words))

    cdef Counts _count_afresh(self, const double* template) noexcept nogil:
        """For a span so long that keeping its sets would take too much memory."""
        cdef uint64_t* first_m = self.arriving.bits
        cdef uint64_t* last = first_m + self.stride
        cdef uint64_t* bits = self.leaving.bits
        cdef Py_ssize_t k
        memcpy(last, self.whole, self.stride * sizeof(uint64_t))
        for k in range(self.shape.m + 1):
            if k == self.shape.m:
                memcpy(first_m, last, self.stride * sizeof(uint64_t))
            self._match(bits, template[k * self.shape.delay])
            keep_shifted(last, bits, self.words, k * self.shape.delay)
        self.shifted[0] = last
        return loops.count_common(first_m, self.shifted, 0, self.stride)


cdef int allocate(
    MatchSets* sets, Py_ssize_t count, Py_ssize_t stride, Arena arena
) except -1 nogil:
    sets.bits = <uint64_t*>arena.take_zeros(count * stride, sizeof(uint64_t))
    sets.serials = <int64_t*>arena.take(count, sizeof(int64_t))
    return 0


cdef inline uint64_t rotated(uint64_t word, unsigned int down) noexcept nogil:
    return word >> (down & 63) | word << (-down & 63)


cdef void keep_shifted(
    uint64_t* kept, const uint64_t* bits, Py_ssize_t words, Py_ssize_t shift
) noexcept nogil:
    """Keep the slots s for which `bits` has slot s + shift."""
    cdef Py_ssize_t offset = shift % words, i
    cdef unsigned int laps = shift // words
    for i in range(words - offset):
        kept[i] &= rotated(bits[i + offset], laps)
    for i in range(words - offset, words):
        kept[i] &= rotated(bits[i + offset - words], laps + 1)
