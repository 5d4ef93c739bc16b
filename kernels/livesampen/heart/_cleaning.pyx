"""Judges intervals by their lengths."""

from libc.math cimport fabs
from libc.string cimport memmove

from livesampen.heart._codec cimport (
    Codec,
    transfer_byte,
    transfer_doubles,
    transfer_floats,
)
from livesampen.heart._order cimport median, remember


cdef bint offer(Cleaner* c, Interval interval, Interval* judged) noexcept nogil:
    """Take a measured interval. Says whether that let an earlier one be judged."""
    c.waiting[c.waiting_count] = interval
    c.waiting_count += 1
    return c.waiting_count > AHEAD and drain(c, judged)


cdef bint drain(Cleaner* c, Interval* judged) noexcept nogil:
    """Judge the oldest interval that waits, by what has come so far. False if none waits."""
    if not c.waiting_count:
        return False
    judged[0] = c.waiting[0]
    c.waiting_count -= 1
    memmove(c.waiting, c.waiting + 1, c.waiting_count * sizeof(Interval))
    if not _fits(c, min(judged.rr, 1e6), judged.verdict == ACCEPTED):
        judged.verdict = max(judged.verdict, <int>ABNORMAL)
    return True


cdef bint _fits(Cleaner* c, double rr, bint sound) noexcept nogil:
    cdef double level = median(c.levels, c.level_count) if c.level_count else rr
    cdef double highest = rr, lowest = rr, margin, surprise
    cdef bint brief, fits
    cdef int i
    for i in range(c.waiting_count):
        highest, lowest = max(highest, c.waiting[i].rr), min(lowest, c.waiting[i].rr)
    if c.waiting_count == AHEAD:
        surprise = min(fabs(c.waiting[1].rr - c.waiting[0].rr), fabs(c.waiting[1].rr - rr))
        surprise = min(surprise, fabs(c.waiting[1].rr - c.previous))
        remember(c.surprises, &c.surprise_count, SURPRISES, surprise)
    margin = max(6 * median(c.surprises, c.surprise_count), 0.08 * level)
    brief = rr < level - margin and (highest > rr + margin or rr < 0.7 * level and c.rejected < 16)
    fits = sound and 250 <= rr <= 2000 and not brief and not c.was_short
    fits = fits and rr <= max(level, lowest) + 2 * margin
    if fits:
        if c.rejected == 16:
            c.level_count = 0
        remember(c.levels, &c.level_count, LEVELS, rr)
    c.rejected = 0 if fits else min(c.rejected + 1, 16)
    c.was_short = brief
    c.previous = <float>rr
    return fits


cdef void transfer_cleaner(Codec* codec, Cleaner* c) noexcept nogil:
    cdef int i
    transfer_byte(codec, &c.waiting_count, AHEAD)
    for i in range(c.waiting_count):
        transfer_doubles(codec, &c.waiting[i].rr, 1)
        transfer_doubles(codec, &c.waiting[i].time, 1)
        transfer_byte(codec, &c.waiting[i].verdict, UNUSABLE)
    transfer_byte(codec, &c.level_count, LEVELS)
    transfer_floats(codec, c.levels, c.level_count)
    transfer_byte(codec, &c.surprise_count, SURPRISES)
    transfer_floats(codec, c.surprises, c.surprise_count)
    transfer_byte(codec, &c.rejected, 16)
    transfer_byte(codec, &c.was_short, 1)
    transfer_floats(codec, &c.previous, 1)
