"""Keeps A and B of a window that moves by a packet at a time.

A pass reads the whole window, but in order and only a few times, where sliding searches it for
each sample. All that is kept between packets is the samples' order, so a cold window is soon warm.
"""

cimport cython
from libc.math cimport INFINITY, NAN
from libc.string cimport memcpy

from ..base.rule cimport shape_of
from ..base.sorting cimport sort_present
from ..base.tolerance cimport is_finite
from ..simd.dispatch cimport LONGEST_PACKET_SPAN
from .columns cimport move_in_columns
from .levels cimport can_be_level, find_levels, move_in_levels
from .strips cimport Packet, count_packet

cdef enum:
    SCRATCH_PER_SAMPLE = 40
    SCRATCH_FOR_STRIPS = 70_000
    # A move borrows 16 bytes for each of m steps of each sample.
    MOST_STEPS = 1 << 22

cdef Gap NO_GAP = Gap(INFINITY, -1)


@cython.final
cdef class PacketCounter:
    """`positions` are those of the samples present, in order of value, and equal ones oldest first.

    Whole numbers have `levels` instead. Those, and `order`, which has the values too, lie in the
    scratch from a packet until the move that follows. Whoever moves the window otherwise must call
    `forget_order`. `has_levels` tells of the last packet, and before the first is a guess.
    """

    def __init__(self, Py_ssize_t window, Py_ssize_t m, Py_ssize_t delay):
        self.window, self.shape = window, shape_of(m, delay)
        self.arena, self.has_levels = Arena(), True

    cdef bint suits(self, const Shift* shift) noexcept nogil:
        """No template may both arrive and leave."""
        return (
            self.shape.span <= LONGEST_PACKET_SPAN
            and self.shape.m * self.window <= MOST_STEPS
            and shift.gone <= max(0, shift.filled - self.shape.span)
        )

    cdef bint expects_levels(self, double newest) noexcept nogil:
        """A guess, from one sample and the last packet."""
        return self.has_levels and can_be_level(newest)

    cdef void forget_order(self) noexcept nogil:
        self.has_order = False

    cdef int advance(
        self, Counts* counts, const Shift* shift, double reach, Arena scratch, Progress* progress
    ) except -1 nogil:
        cdef const double* x = shift.x
        cdef Py_ssize_t filled = shift.filled, count = shift.count
        cdef Packet packet
        packet.x, packet.samples, packet.shape, packet.reach = x, filled + count, self.shape, reach
        packet.staying, packet.arriving = shift.gone, max(0, filled - self.shape.span)
        scratch.release()
        scratch.reserve(
            (SCRATCH_PER_SAMPLE + 16 * self.shape.m) * packet.samples + SCRATCH_FOR_STRIPS
        )
        self.has_levels = find_levels(&self.levels, x, packet.samples, scratch)
        if self.has_levels:
            packet.levels, packet.order, packet.gap = &self.levels, NULL, NULL
            count_packet(counts, &packet, scratch, progress)
            self.levels.of += packet.staying
        else:
            if not self.has_order:
                self._sort(x, filled, scratch)
            self._merge(x, filled, count, scratch)
            packet.levels, packet.order, packet.gap = NULL, &self.order, &self.gap
            count_packet(counts, &packet, scratch, progress)
            self._drop(packet.staying)
        self.has_order = not self.has_levels
        return 0

    cdef int move(
        self, const Move* move, double budget, Arena scratch, Progress* progress
    ) except -1 nogil:
        """Just after a packet: make the move and give 1, or 0 if that is over the budget."""
        if not is_finite(move):
            self.gap = NO_GAP
            return 0
        if self.has_levels:
            return move_in_levels(move, &self.levels, budget, scratch, progress)
        if self.gap.low <= move.crossing.low and move.crossing.high <= self.gap.high:
            return 1
        return move_in_columns(move, &self.gap, &self.order, budget, scratch, progress)

    cdef int _sort(self, const double* x, Py_ssize_t filled, Arena scratch) except -1 nogil:
        cdef Sorted order
        if self.positions == NULL:
            self.positions = <uint32_t*>self.arena.take(self.window, sizeof(uint32_t))
        sort_present(&order, x, filled, scratch)
        memcpy(self.positions, order.positions, order.count * sizeof(uint32_t))
        self.present, self.gap = order.count, NO_GAP
        return 0

    cdef int _merge(
        self, const double* x, Py_ssize_t filled, Py_ssize_t count, Arena scratch
    ) except -1 nogil:
        """Make `order` that of the window and the packet together."""
        cdef Sorted packet
        sort_present(&packet, x + filled, count, scratch)
        cdef Py_ssize_t total = self.present + packet.count, new, place = 0
        cdef double* values = <double*>scratch.take(total + 1, sizeof(double))
        cdef uint32_t* positions = <uint32_t*>scratch.take(total, sizeof(uint32_t))
        cdef const uint32_t* old = self.positions
        cdef const uint32_t* end = old + self.present
        cdef double limit
        for new in range(packet.count + 1):
            limit = packet.values[new] if new < packet.count else INFINITY
            while old < end and x[old[0]] <= limit:
                values[place], positions[place] = x[old[0]], old[0]
                old += 1
                place += 1
            if new < packet.count:
                values[place], positions[place] = limit, filled + packet.positions[new]
                place += 1
        self.order = Sorted(total, values, positions)
        return 0

    cdef void _drop(self, uint32_t gone) noexcept nogil:
        """Take the oldest samples out of `order`, and keep the rest for the next packet."""
        cdef double* values = self.order.values
        cdef uint32_t* positions = self.order.positions
        cdef Py_ssize_t kept = 0, i
        cdef uint32_t position
        for i in range(self.order.count):
            position = positions[i]
            values[kept], positions[kept] = values[i], position - gone
            kept += position >= gone
        values[kept] = NAN
        self.present = self.order.count = kept
        memcpy(self.positions, positions, kept * sizeof(uint32_t))
