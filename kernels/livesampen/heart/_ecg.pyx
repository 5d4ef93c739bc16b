"""The streams that take an ECG."""

from libc.math cimport NAN, isnan
from libc.stdint cimport int64_t

from livesampen.heart._arrays cimport doubles
from livesampen.heart._cleaning cimport (
    ABNORMAL,
    ACCEPTED,
    AHEAD,
    UNUSABLE,
    Cleaner,
    Interval,
    drain,
    forget_level,
    offer,
    transfer_cleaner,
)
from livesampen.heart._codec cimport Codec, require, transfer_byte, transfer_doubles
from livesampen.heart._detection cimport (
    WAITING,
    Beat,
    Decided,
    Detector,
    advance,
    settle,
    start_detector,
    transfer_detector,
)
from livesampen.heart._stream cimport Stream

from livesampen._checks import as_size

MIN_RATE = 100
MAX_RATE = 2000


cdef class EcgStream(Stream):
    cdef Detector detector

    cdef int start(self, rate) except -1:
        cdef double hertz = as_size("rate", rate)
        if not MIN_RATE <= hertz <= MAX_RATE:
            raise ValueError(
                f"the rate of an ECG must be from {MIN_RATE} to {MAX_RATE:,} samples a second, "
                f"not {hertz:g}"
            )
        start_detector(&self.detector, hertz)
        return 0

    @property
    def rate(self):
        """Samples a second."""
        return self.detector.finder.design.rate

    @property
    def elapsed(self):
        """Seconds of signal so far, gaps included."""
        return self.detector.finder.position / self.detector.finder.design.rate

    def push(self, samples):
        """Take the next samples, with NaN for a missing one. Returns what they let be decided."""
        samples = self.samples_of(samples)
        self.prepare(len(samples))
        self.take(doubles(samples), len(samples))
        return self.result()

    def skip(self, count):
        """The same as pushing `count` missing samples, however many, at the cost of a few."""
        cdef int64_t left = self.gap_of(count, self.detector.finder.position)
        cdef double missing = NAN
        self.prepare(self.detector.finder.design.bridged + 1)
        while left and (self.detector.finder.running or self.detector.finder.unchanged):
            self.take(&missing, 1)
            left -= 1
        self.detector.finder.position += left
        return self.result()

    def flush(self):
        """Decide all that waits, as the signal has ended. If more follows, this was a gap."""
        cdef Decided decided
        self.prepare(0)
        settle(&self.detector, &decided)
        self.record(&decided)
        return self.result()

    cdef int prepare(self, Py_ssize_t samples) except -1:
        # Beats are at least 0.25 s apart.
        cdef double seconds = samples / self.detector.finder.design.rate
        return self.reserve(<Py_ssize_t>(4 * seconds) + WAITING + AHEAD + 8)

    cdef void take(self, const double* samples, Py_ssize_t count) noexcept:
        cdef const double* end = samples + count
        cdef Decided decided
        while samples < end:
            advance(&self.detector, &samples, end, &decided)
            if decided.count or decided.lull:
                self.record(&decided)

    cdef void record(self, const Decided* decided) noexcept:
        cdef int i
        for i in range(decided.count):
            self.add(Interval(NAN, decided.beats[i].time, ACCEPTED))

    cdef void add(self, Interval row) noexcept:
        if self.row_count < self.room:
            self.rows[self.row_count] = row
            self.row_count += 1

    cdef object result(self):
        return self.times()

    cdef void transfer(self, Codec* codec) noexcept:
        cdef double rate = self.detector.finder.design.rate
        transfer_doubles(codec, &rate, 1)
        if codec.reading:
            require(codec, 100 <= rate <= 2000)
            start_detector(&self.detector, 100 if codec.damaged else rate)
        transfer_detector(codec, &self.detector)

    cdef int adopt(self, Stream other) except -1:
        if other.rate != self.rate:
            raise ValueError(f"the state is of an ECG at {other.rate:g} Hz, not {self.rate:g} Hz")
        self.detector = (<EcgStream>other).detector
        return 0


cdef class Beats(EcgStream):
    def __cinit__(self):
        self.kind = ord("B")
        start_detector(&self.detector, MIN_RATE)

    def __init__(self, rate):
        self.start(rate)

    cdef Stream blank(self):
        return Beats.__new__(Beats)


cdef class EcgIntervals(EcgStream):
    cdef Cleaner cleaner
    cdef int last  # one more than the verdict on the last beat; 0 before the first
    cdef readonly bint clean

    def __cinit__(self):
        self.kind = ord("E")
        start_detector(&self.detector, MIN_RATE)

    def __init__(self, rate, bint clean):
        self.start(rate)
        self.clean = clean

    cdef void record(self, const Decided* decided) noexcept:
        cdef const Beat* beat
        cdef Interval interval, judged
        cdef int i, verdict
        for i in range(decided.count):
            beat = decided.beats + i
            verdict = UNUSABLE if not beat.clear else ACCEPTED if beat.normal else ABNORMAL
            interval = Interval(1000 * beat.interval, beat.time, max(verdict, self.last - 1))
            if isnan(interval.rr):
                self.catch_up()
                if beat.resumes:
                    forget_level(&self.cleaner)
                if self.last:
                    self.add(interval)
            elif offer(&self.cleaner, interval, &judged):
                self.add(judged)
            self.last = verdict + 1
        if decided.lull:
            self.catch_up()

    cdef void catch_up(self) noexcept:
        cdef Interval judged
        while drain(&self.cleaner, &judged):
            self.add(judged)

    cdef object result(self):
        return self.intervals(self.clean)

    cdef Stream blank(self):
        return EcgIntervals.__new__(EcgIntervals)

    cdef void transfer(self, Codec* codec) noexcept:
        EcgStream.transfer(self, codec)
        transfer_byte(codec, &self.last, UNUSABLE + 1)
        transfer_cleaner(codec, &self.cleaner)

    cdef int adopt(self, Stream other) except -1:
        EcgStream.adopt(self, other)
        self.cleaner, self.last = (<EcgIntervals>other).cleaner, (<EcgIntervals>other).last
        return 0
