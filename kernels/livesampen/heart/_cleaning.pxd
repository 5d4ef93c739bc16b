from libc.stdint cimport int16_t

from livesampen.heart._codec cimport Codec


cdef enum:
    AHEAD = 2       # intervals that must follow one before it is judged
    LAGS = 4        # patterns of up to this many beats are no surprise
    LEVELS = 9
    SURPRISES = 48  # enough to outlast a burst of ectopy, and few enough to follow the onset of AF
    PATIENCE = 8    # rejections in a row after which the rate may really have changed
    SHORTEST = 250  # ms
    LONGEST = 2000


cdef enum Verdict:
    ACCEPTED
    ABNORMAL  # rejected by cleaning
    UNUSABLE  # rejected even without cleaning


cdef struct Interval:
    double rr, time
    int verdict


cdef struct Cleaner:
    Interval waiting[AHEAD + 1]
    float latest[LAGS]             # the last intervals offered
    float levels[LEVELS]           # the last that were accepted
    int16_t surprises[SURPRISES]   # in ten-thousandths of the interval
    int waiting_count, latest_count, level_count, surprise_count
    int rejected                   # in a row
    int was_early                  # the beat that ended the last interval


cdef bint offer(Cleaner* cleaner, Interval interval, Interval* judged) noexcept nogil
cdef bint drain(Cleaner* cleaner, Interval* judged) noexcept nogil
cdef void forget_level(Cleaner* cleaner) noexcept nogil
cdef void transfer_cleaner(Codec* codec, Cleaner* cleaner) noexcept nogil
