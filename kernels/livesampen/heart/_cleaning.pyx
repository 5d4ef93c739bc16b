"""Judges intervals by their lengths.

An interval's surprise is its distance from the nearest of the few before it. The margin within
which intervals are accepted follows the median surprise. So it is wide in atrial fibrillation and
deep breathing, and stays narrow in bigeminy, where each interval repeats an earlier one.
"""

from libc.math cimport fabs
from libc.stdint cimport int16_t
from libc.string cimport memmove

from livesampen.heart._codec cimport (
    Codec,
    require,
    transfer_byte,
    transfer_doubles,
    transfer_floats,
    transfer_raw,
)
from livesampen.heart._order cimport median, remember, whole_median

cdef double FLOOR = 0.025   # of the margin, as a share of the level
cdef double SPREAD = 7.5    # median surprises that are added to it
cdef double REBOUND = 1.5   # margins by which an early beat's pause is longer than its interval
cdef double LATE = 2.5      # margins: a breath lengthens an interval faster than it shortens one
cdef double RUN = 0.25      # the sinus node does not shorten an interval by this share at once
cdef double RACING = 500    # ms. A sudden run of shorter intervals is a tachycardia,
cdef int RACE = 100         # and is rejected for up to this many beats


cdef bint offer(Cleaner* c, Interval interval, Interval* judged) noexcept nogil:
    """Take a measured interval. Says whether that let an earlier one be judged."""
    _note_surprise(c, interval.rr)
    c.waiting[c.waiting_count] = interval
    c.waiting_count += 1
    return c.waiting_count > AHEAD and drain(c, judged)


cdef void _note_surprise(Cleaner* c, double rr) noexcept nogil:
    cdef double nearest = rr
    cdef int i
    for i in range(c.latest_count):
        nearest = min(nearest, fabs(rr - c.latest[i]))
    if c.latest_count:
        remember(c.surprises, &c.surprise_count, SURPRISES, <int16_t>(nearest / rr * 10_000))
    else:
        # A typical heart's, so that an early ectopic beat does not set its own margin.
        for _ in range(4):
            remember(c.surprises, &c.surprise_count, SURPRISES, <int16_t>80)
    remember(c.latest, &c.latest_count, LAGS, <float>rr)


cdef bint drain(Cleaner* c, Interval* judged) noexcept nogil:
    """Judge the oldest interval that waits, by what has come so far. False if none waits."""
    if not c.waiting_count:
        return False
    judged[0] = c.waiting[0]
    c.waiting_count -= 1
    memmove(c.waiting, c.waiting + 1, c.waiting_count * sizeof(Interval))
    if not _fits(c, judged.rr):
        judged.verdict = max(judged.verdict, <int>ABNORMAL)
    if judged.verdict != ACCEPTED:
        c.rejected = min(c.rejected + 1, RACE)
        return True
    if c.rejected >= PATIENCE:
        c.level_count = 0
    c.rejected = 0
    remember(c.levels, &c.level_count, LEVELS, <float>judged.rr)
    return True


cdef bint _fits(Cleaner* c, double rr) noexcept nogil:
    cdef double level = _level(c, rr)
    cdef double surprise = whole_median(c.surprises, c.surprise_count)
    cdef double margin = (FLOOR + SPREAD * surprise / 10_000) * level
    # Where the intervals end, the level stands for those that would follow.
    cdef double first = c.waiting[0].rr if c.waiting_count else level
    cdef double second = c.waiting[1].rr if c.waiting_count > 1 else first
    cdef double pause = rr + REBOUND * margin
    cdef bint in_run = rr < (1 - RUN) * level and c.rejected < (RACE if rr < RACING else PATIENCE)
    cdef bint follows_early = c.was_early
    c.was_early = (
        rr < level - margin / 2 and first > pause
        or rr < level - margin and (second > pause or in_run)
    )
    if c.was_early or follows_early or rr > max(level, min(first, second)) + LATE * margin:
        return False
    return SHORTEST <= rr <= LONGEST


cdef void forget_level(Cleaner* c) noexcept nogil:
    """After a long gap the heart may have any rate."""
    c.level_count = c.rejected = c.was_early = 0


cdef double _level(const Cleaner* c, double rr) noexcept nogil:
    """The interval to expect: the recent median, drawn towards the last so as to follow a breath.

    Before any is accepted, it is the median of those at hand.
    """
    cdef float first[AHEAD + 1]
    cdef int i
    if c.level_count:
        return 0.7 * median(c.levels, c.level_count) + 0.3 * c.levels[c.level_count - 1]
    first[0] = <float>rr
    for i in range(c.waiting_count):
        first[i + 1] = <float>c.waiting[i].rr
    return median(first, c.waiting_count + 1)


cdef void transfer_cleaner(Codec* codec, Cleaner* c) noexcept nogil:
    cdef int i
    transfer_byte(codec, &c.waiting_count, AHEAD)
    for i in range(c.waiting_count):
        transfer_doubles(codec, &c.waiting[i].rr, 1)
        transfer_doubles(codec, &c.waiting[i].time, 1)
        transfer_byte(codec, &c.waiting[i].verdict, UNUSABLE)
        require(codec, 0 < c.waiting[i].rr < 1e30)
    transfer_byte(codec, &c.latest_count, LAGS)
    transfer_floats(codec, c.latest, c.latest_count)
    transfer_byte(codec, &c.level_count, LEVELS)
    transfer_floats(codec, c.levels, c.level_count)
    transfer_byte(codec, &c.surprise_count, SURPRISES)
    transfer_raw(codec, c.surprises, 2, c.surprise_count)
    transfer_byte(codec, &c.rejected, RACE)
    transfer_byte(codec, &c.was_early, 1)
