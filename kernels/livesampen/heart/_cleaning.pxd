from livesampen.heart._codec cimport Codec


cdef enum:
    AHEAD = 2  # intervals that must follow one before it is judged
    LEVELS = 9
    SURPRISES = 48


cdef enum Verdict:
    ACCEPTED
    ABNORMAL  # rejected by cleaning
    UNUSABLE  # rejected even without cleaning


cdef struct Interval:
    double rr, time
    int verdict


cdef struct Cleaner:
    Interval waiting[AHEAD + 1]
    float levels[LEVELS]
    float surprises[SURPRISES]
    int waiting_count, level_count, surprise_count, rejected, was_short
    float previous


cdef bint offer(Cleaner* cleaner, Interval interval, Interval* judged) noexcept nogil
cdef bint drain(Cleaner* cleaner, Interval* judged) noexcept nogil
cdef void transfer_cleaner(Codec* codec, Cleaner* cleaner) noexcept nogil
