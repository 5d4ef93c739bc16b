"""Follows a window along a series, by sliding, leaping or recounting, whichever is cheapest."""

cimport cython
from libc.math cimport INFINITY

from .blocks cimport recount
from .memory cimport prefetch
from .move cimport Move, new_move
from .pace cimport (
    leap_cost,
    new_pace,
    note_leap,
    note_move,
    note_packet,
    note_recount,
    note_slide,
    recount_cost,
)
from .rule cimport reach_of
from .tuning cimport BY_COST, LEAP, RECOUNT, SLIDE, tuning
from .watch cimport nanoseconds, spend

# Work of fewer nanoseconds than this is not worth two looks at the clock.
cdef double WORTH_TIMING = 3000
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
        self.census = Census(window, rule.r, tolerance, settings.sd == "first")
        self.slider = Slider(window, m, rule.delay, needs_order=tolerance is None)
        self.band = Band(self.slider)
        self.leaper = Leaper(window, m, rule.delay)
        self.scratch = Arena()
        self.strict, self.way = rule.strict, RECOUNT
        self.pace = new_pace(window, m, self.slider.cached, self.slider.ordered)

    @property
    def nbytes(self):
        arenas = self.slider.arena, self.band.arena, self.leaper.arena
        return sum(arena.nbytes for arena in arenas) + sizeof(self.census.moments)

    @property
    def prefers_leaps(self):
        return self.pace.prefers_leaps

    cdef void restart(self, const double* x, Py_ssize_t filled, bint frozen) noexcept nogil:
        self.census.follows = self.census.r >= 0 and not frozen
        self.census.restart(x, filled)
        self.counted, self.way = False, RECOUNT

    cdef void warm(self, const double* x, Py_ssize_t count) noexcept nogil:
        """Read the window into the cache, if sliding by `count` would touch most of it anyway.

        Among thousands of windows each is cold when its packet comes, and a search waits for one
        miss after another. In order, they overlap.
        """
        if self.slider.window > min(128 * count, LARGEST_WARMED):
            return
        if self.way == SLIDE and self.slider.ordered:
            self.slider.leaves.warm()
        if self.way == LEAP or (self.way == SLIDE and self.census.follows):
            prefetch(x, self.census.filled * sizeof(double))

    cdef double worst_cost(self, Py_ssize_t count, Py_ssize_t readings) noexcept nogil:
        cdef Py_ssize_t filled = min(self.census.window, self.census.filled + count)
        cdef double one_recount = recount_cost(&self.pace, filled)
        cdef double following = readings * self.pace.move + (
            readings * leap_cost(&self.pace, filled, count // readings) if self.way == LEAP
            else count * self.pace.slide
        )
        if self.census.follows or self.way == RECOUNT:
            following += one_recount
        return min(readings * one_recount, following) + count

    cdef const double* advance(
        self, const double* x, Py_ssize_t count, Watch* watch
    ) except NULL nogil:
        """Take the `count` samples that follow the window, and give its new start."""
        cdef Py_ssize_t filled = self.census.filled
        cdef const double* start = self.census.advance(x, count)
        cdef double reach = reach_of(self.census.tolerance, self.strict)
        cdef int way = self._choose(x, filled, count) if self.counted else RECOUNT
        if way == SLIDE:
            self._slide(x, filled, count, watch)
        elif way == LEAP:
            self._leap(x, filled, count, watch)
        self.way = way
        if way == RECOUNT:
            self._recount(start, reach, watch)
        elif reach != self.reach:
            self._move(start, reach, watch)
        elif self.pace.move:
            note_move(&self.pace, filled, 0)
        if self.band.low >= 0 and not self.census.follows:
            self.band.close()
        self.reach, self.counted = reach, True
        return start

    cdef inline int _choose(
        self, const double* x, Py_ssize_t filled, Py_ssize_t count
    ) noexcept nogil:
        # A leap counts on each sample to match itself.
        cdef bint suits = self.leaper.suits(filled, count), can_leap = suits and self.reach >= 0
        if tuning.strategy != BY_COST:
            return RECOUNT if tuning.strategy == LEAP and not can_leap else tuning.strategy
        if suits:
            note_packet(&self.pace, count, self.leaper.expects_levels(x[filled + count - 1]))
        if self.pace.prefers_leaps and not can_leap:
            return RECOUNT
        cdef int way = LEAP if self.pace.prefers_leaps else SLIDE
        cdef double cost = self.pace.move + (
            leap_cost(&self.pace, filled, count) if way == LEAP else count * self.pace.slide
        )
        # A switch costs a load, or a load later, so it must promise some gain.
        cdef double patience = 1.05 if way == self.way else 0.95
        return way if cost < patience * recount_cost(&self.pace, self.census.filled) else RECOUNT

    cdef inline int _slide(
        self, const double* x, Py_ssize_t filled, Py_ssize_t count, Watch* watch
    ) except -1 nogil:
        if self.way != SLIDE:
            self.slider.load(x, filled, self.reach, self.counts, self.scratch)
            self.band.close()
        cdef bint timed = count * self.pace.slide > WORTH_TIMING
        cdef double began = nanoseconds() if timed else 0
        cdef Py_ssize_t done
        cdef unsigned int cell
        for done in range(count):
            if self.slider.filled == self.slider.window:
                self.slider.retire(x)
                x += 1
            cell = self.slider.free_cell
            self.slider.admit(x)
            if self.band.low >= 0:
                self.band.admit(x[self.slider.filled - 1], cell)
            spend(watch, self.pace.slide, <double>done / count)
        if timed:
            note_slide(&self.pace, count, nanoseconds() - began)
        self.counts = self.slider.counts
        return 0

    cdef int _leap(
        self, const double* x, Py_ssize_t filled, Py_ssize_t count, Watch* watch
    ) except -1 nogil:
        if self.way != LEAP:
            self.leaper.forget_order()
        cdef double began = nanoseconds()
        self.leaper.leap(&self.counts, x, filled, count, self.reach, self.scratch, watch)
        note_leap(&self.pace, filled, count, nanoseconds() - began)
        return 0

    cdef int _move(self, const double* x, double reach, Watch* watch) except -1 nogil:
        cdef Py_ssize_t filled = self.census.filled
        cdef Move move = new_move(&self.counts, x, filled, self.slider.shape, self.reach, reach)
        cdef double budget = (
            recount_cost(&self.pace, filled) if tuning.strategy == BY_COST else INFINITY
        )
        cdef double began = nanoseconds()
        cdef bint moved = (
            self.leaper.move(&move, budget, self.scratch, watch) if self.way == LEAP
            else self.band.move(&move, budget, self.scratch, watch)
        )
        if not moved:
            self._recount(x, reach, watch)
        if self.way == SLIDE:
            self.slider.counts, self.slider.reach = self.counts, reach
            if not moved:
                self.slider.forget_matches()
        cdef double spent = nanoseconds() - began
        note_move(&self.pace, filled, spent)
        return spend(watch, spent, 1)

    cdef int _recount(self, const double* x, double reach, Watch* watch) except -1 nogil:
        cdef Py_ssize_t filled = self.census.filled
        cdef double began = nanoseconds()
        recount(&self.counts, x, filled, self.slider.shape, reach, self.scratch, watch)
        cdef double spent = nanoseconds() - began
        if reach >= 0:
            note_recount(&self.pace, filled, spent)
        return spend(watch, spent, 1)
