"""The stream that takes beat intervals."""

from libc.math cimport NAN
from libc.stdint cimport int64_t

from livesampen.heart._arrays cimport doubles
from livesampen.heart._cleaning cimport (
    ACCEPTED,
    AHEAD,
    LONGEST,
    PATIENCE,
    SHORTEST,
    UNUSABLE,
    Cleaner,
    Interval,
    drain,
    forget_level,
    offer,
    transfer_cleaner,
)
from livesampen.heart._codec cimport Codec, require, transfer_count, transfer_doubles
from livesampen.heart._stream cimport Stream


cdef enum:
    LISTED = 10_000  # of the missing intervals in a row
    DAY = 86_400_000  # ms


cdef struct Clock:
    double measured   # ms up to the end of the last measured interval
    double pace       # ms that a missing interval is taken to last
    int64_t missing   # intervals since the last measured one


cdef class RrIntervals(Stream):
    cdef Cleaner cleaner
    cdef Clock clock
    cdef readonly bint clean

    def __cinit__(self):
        self.kind = ord("R")
        self.clock.pace = 1000

    def __init__(self, bint clean):
        self.clean = clean

    @property
    def elapsed(self):
        """Seconds up to the end of the last interval taken, whether it is judged yet or not."""
        return self.now() / 1000

    def push(self, samples):
        """Take the next intervals, in ms. Returns those that they let be judged."""
        samples = self.samples_of(samples)
        cdef const double* rr = doubles(samples)
        cdef Py_ssize_t i
        self.reserve(len(samples) + AHEAD + 1)
        for i in range(len(samples)):
            if 0 < rr[i] <= DAY:
                self.take(rr[i])
            else:
                self.miss(rr[i])
        return self.intervals(self.clean)

    def skip(self, count):
        """The same as pushing `count` missing intervals, however many, at a bounded cost."""
        cdef int64_t left = self.gap_of(count, self.clock.missing)
        self.reserve(min(left, LISTED) + AHEAD + 1)
        while left and self.clock.missing < LISTED:
            self.miss(NAN)
            left -= 1
        self.clock.missing += left
        return self.intervals(self.clean)

    def flush(self):
        """Judge the intervals that wait, without those that would follow them."""
        self.reserve(AHEAD + 1)
        self.catch_up()
        return self.intervals(self.clean)

    cdef double now(self) noexcept:
        return self.clock.measured + self.clock.missing * self.clock.pace

    cdef void take(self, double rr) noexcept:
        self.clock.measured = self.now() + rr
        self.clock.missing = 0
        if SHORTEST <= rr <= LONGEST:
            self.clock.pace = rr
        cdef Interval interval = Interval(rr, self.clock.measured / 1000, ACCEPTED)
        self.row_count += offer(&self.cleaner, interval, self.rows + self.row_count)

    cdef void miss(self, double rr) noexcept:
        self.catch_up()
        self.clock.missing += 1
        if self.clock.missing == PATIENCE:
            forget_level(&self.cleaner)
        if self.clock.missing <= LISTED:
            self.rows[self.row_count] = Interval(rr, self.now() / 1000, UNUSABLE)
            self.row_count += 1

    cdef void catch_up(self) noexcept:
        while drain(&self.cleaner, self.rows + self.row_count):
            self.row_count += 1

    cdef Stream blank(self):
        return RrIntervals.__new__(RrIntervals)

    cdef void transfer(self, Codec* codec) noexcept:
        transfer_doubles(codec, &self.clock.measured, 1)
        transfer_doubles(codec, &self.clock.pace, 1)
        transfer_count(codec, &self.clock.missing, <int64_t>1 << 62)
        require(codec, self.clock.measured >= 0 and 0 < self.clock.pace <= DAY)
        transfer_cleaner(codec, &self.cleaner)

    cdef int adopt(self, Stream other) except -1:
        self.cleaner, self.clock = (<RrIntervals>other).cleaner, (<RrIntervals>other).clock
        return 0
