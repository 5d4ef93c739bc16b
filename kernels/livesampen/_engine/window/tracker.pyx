"""Follows a window along a series, by sliding, by packets or by recounts, whichever is cheapest."""

cimport cython
from libc.math cimport INFINITY

from ..base.memory cimport prefetch
from ..base.progress cimport nanoseconds, spend
from ..base.rule cimport reach_of
from ..base.tolerance cimport Move, new_move
from ..base.tuning cimport BY_COST, CHUNK, PACKET, RECOUNT, SLIDE, tuning
from ..series.recount cimport recount
from . cimport cost_model
from .cost_model cimport new_cost_model, packet_cost, recount_cost

# Work of fewer nanoseconds than this is worth two looks at the clock only once in so many samples.
cdef double WORTH_TIMING = 3000
cdef enum:
    SELDOM_TIMED = 32
# A larger window does not fit in the second-level cache.
cdef Py_ssize_t LARGEST_WARMED = 16_384


@cython.final
cdef class Tracker:
    """The samples belong to the caller: `x` points at the oldest in the window.

    All here can be made again from them. After an exception, `restart` does that.
    """

    def __init__(self, settings, frozen_tolerance=None):
        window, m, rule = settings.window, settings.m, settings.rule
        tolerance = rule.tolerance if frozen_tolerance is None else frozen_tolerance
        self.stats = WindowStats(
            window, rule.r, tolerance, settings.sd == "first", settings.duration
        )
        self.sliding = SlidingCounter(window, m, rule.delay, needs_order=tolerance is None)
        self.band = Band(self.sliding)
        self.packets = PacketCounter(window, m, rule.delay)
        self.scratch, self.chunk_scratch = Arena(), Arena()
        self.strict, self.method = rule.strict, RECOUNT
        self.costs = new_cost_model(window, m, self.sliding.cached, self.sliding.ordered)

    @property
    def nbytes(self):
        arenas = self.sliding.arena, self.band.arena, self.packets.arena
        return sum(arena.nbytes for arena in arenas) + sizeof(self.stats.moments)

    @property
    def prefers_packets(self):
        return self.costs.prefers_packets

    cdef void restart(self, const double* x, Py_ssize_t filled, bint frozen) noexcept nogil:
        self.stats.follows = self.stats.r >= 0 and not frozen
        self.stats.restart(x, filled)
        self.counted, self.method = False, RECOUNT

    cdef void warm(self, const double* x, Py_ssize_t count) noexcept nogil:
        """Read the window into the cache, if sliding by `count` would touch most of it anyway.

        Among thousands of windows each is cold when its packet comes, and a search waits for one
        miss after another. In order, they overlap.
        """
        if self.sliding.window > min(128 * count, LARGEST_WARMED):
            return
        if self.method == SLIDE and self.sliding.ordered:
            self.sliding.leaves.warm()
        if self.method == PACKET or (self.method == SLIDE and self.stats.follows):
            prefetch(x, self.stats.filled * sizeof(double))

    cdef double worst_cost(self, Py_ssize_t count, Py_ssize_t readings) noexcept nogil:
        cdef Py_ssize_t filled = min(self.stats.window, self.stats.filled + count)
        cdef double one_recount = recount_cost(&self.costs, filled)
        if self.stats.clock.times:  # Any number of samples may leave.
            count += self.stats.filled
        cdef double following = readings * self.costs.move + (
            readings * packet_cost(&self.costs, filled, count // readings) if self.method == PACKET
            else count * self.costs.slide
        )
        if self.stats.follows or self.method in (RECOUNT, CHUNK):
            following += one_recount
        return min(readings * one_recount, following) + count

    cdef const double* advance(
        self, const double* x, Py_ssize_t count, double now, Progress* progress
    ) except NULL nogil:
        """Take the `count` samples that follow the window, and give its new start."""
        cdef Py_ssize_t filled = self.stats.filled
        cdef const double* start = self.stats.advance(x, count, now)
        if self.counted and count == 0 and start == x:
            return x
        cdef Shift shift = Shift(x, filled, count, start - x)
        cdef double reach = reach_of(self.stats.tolerance, self.strict)
        cdef int method = self._choose(&shift) if self.counted else RECOUNT
        if method == SLIDE:
            self._slide(&shift, progress)
        elif method == PACKET:
            self._take_packet(&shift, progress)
        self.method = method
        if method == RECOUNT:
            self._recount(start, reach, progress)
        elif reach != self.reach:
            self._move(start, reach, progress)
        elif self.costs.move:
            cost_model.note_move(&self.costs, filled, 0)
        if self.band.low >= 0 and not self.stats.follows:
            self.band.close()
        self.reach, self.counted = reach, self.stats.filled > 0
        return start

    cdef inline int _choose(self, const Shift* shift) noexcept nogil:
        cdef Py_ssize_t filled = shift.filled, count = max(shift.count, shift.gone)
        # A pass counts on each sample to match itself.
        cdef bint suits = self.packets.suits(shift), can_pass = suits and self.reach >= 0
        if tuning.strategy != BY_COST and tuning.strategy != CHUNK:
            return RECOUNT if tuning.strategy == PACKET and not can_pass else tuning.strategy
        if suits:
            in_levels = self.packets.expects_levels(shift.x[filled + shift.count - 1])
            cost_model.note_size(&self.costs, count, in_levels)
        if self.costs.prefers_packets and not can_pass:
            return RECOUNT
        cdef int method = PACKET if self.costs.prefers_packets else SLIDE
        cdef double cost = self.costs.move + (
            count * self.costs.slide if method == SLIDE else packet_cost(&self.costs, filled, count)
        )
        # A switch costs a load, or a load later, so it must promise some gain.
        cdef double patience = 1.05 if method == self.method else 0.95
        return method if cost < patience * recount_cost(&self.costs, self.stats.filled) else RECOUNT

    cdef inline int _slide(self, const Shift* shift, Progress* progress) except -1 nogil:
        cdef const double* x = shift.x
        cdef Py_ssize_t steps = max(shift.count, shift.gone), arrived = 0
        if self.method != SLIDE:
            self.sliding.load(x, shift.filled, self.reach, self.counts, self.scratch)
            self.band.close()
        cdef bint timed = steps * self.costs.slide > WORTH_TIMING or (
            steps and self.sliding.oldest_serial % SELDOM_TIMED == SELDOM_TIMED - 1
        )
        cdef double began = nanoseconds() if timed else 0
        cdef unsigned int cell
        while arrived < shift.count or x < shift.x + shift.gone:
            if x < shift.x + shift.gone and self.sliding.filled:
                self.sliding.retire(x)
                x += 1
            if arrived < shift.count:
                cell = self.sliding.free_cell
                self.sliding.admit(x)
                if self.band.low >= 0:
                    self.band.admit(x, cell)
                arrived += 1
            if timed:
                spend(progress, self.costs.slide, <double>max(arrived, x - shift.x) / steps)
        if timed:
            cost_model.note_slide(&self.costs, steps, nanoseconds() - began)
        self.counts = self.sliding.counts
        return spend(progress, 0 if timed else steps * self.costs.slide, 1)

    cdef int _take_packet(self, const Shift* shift, Progress* progress) except -1 nogil:
        if self.method != PACKET:
            self.packets.forget_order()
        cdef Py_ssize_t size = max(shift.count, shift.gone)
        cdef double began = nanoseconds()
        self.packets.advance(&self.counts, shift, self.reach, self.scratch, progress)
        cost_model.note_packet(&self.costs, shift.filled, size, nanoseconds() - began)
        return 0

    cdef int _move(self, const double* x, double reach, Progress* progress) except -1 nogil:
        cdef Py_ssize_t filled = self.stats.filled
        cdef Move move = new_move(&self.counts, x, filled, self.sliding.shape, self.reach, reach)
        cdef double budget = (
            recount_cost(&self.costs, filled) if tuning.strategy == BY_COST else INFINITY
        )
        cdef double began = nanoseconds()
        cdef bint moved = (
            self.packets.move(&move, budget, self.scratch, progress) if self.method == PACKET
            else self.band.move(&move, budget, self.scratch, progress)
        )
        if not moved:
            self._recount(x, reach, progress)
        if self.method == SLIDE:
            self.sliding.counts, self.sliding.reach = self.counts, reach
            if not moved:
                self.sliding.forget_matches()
        cdef double spent = nanoseconds() - began
        cost_model.note_move(&self.costs, filled, spent)
        return spend(progress, spent, 1)

    cdef int _recount(self, const double* x, double reach, Progress* progress) except -1 nogil:
        cdef Py_ssize_t filled = self.stats.filled
        cdef double began = nanoseconds()
        recount(&self.counts, x, filled, self.sliding.shape, reach, self.scratch, progress)
        cdef double spent = nanoseconds() - began
        if reach >= 0:
            cost_model.note_recount(&self.costs, filled, spent)
        return spend(progress, spent, 1)
