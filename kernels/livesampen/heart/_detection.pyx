"""Decides which peaks are beats.

A peak is a beat if it stands out from the noise, from the quiet beside it, and from its rivals:
the beat before it and the peak after it. Evidence that the signal is an ECG at all adds up to
trust, without which a beat's intervals are rejected.
"""

from libc.math cimport NAN
from libc.string cimport memmove, memset

from livesampen.heart._codec cimport Codec, transfer_byte, transfer_doubles, transfer_floats
from livesampen.heart._order cimport median, remember
from livesampen.heart._peaks cimport (
    BREAK,
    PEAK,
    Event,
    Peak,
    restart,
    scan,
    start_finder,
    take_peak,
    transfer_finder,
    transfer_peak,
)
from livesampen.heart._shapes cimport Match, best_match, fade, learn, transfer_shapes

cdef double WAIT = 0.75        # seconds, in which the next peak shows itself
cdef double REFRACTORY = 0.25  # the least time between beats
cdef double SPAN = 1.5         # nearly always holds a beat
cdef double SILENCE = 3        # a longer time without a beat is a gap
cdef double SHARE = 0.125      # where the threshold lies between the noise and the beats
cdef double EARLY = 1.5        # how much more an early peak needs
cdef double CONTRAST = 3       # most peaks of noise are less than this above the quiet beside them
cdef double SPIKE = 4          # this far above the beats, a peak is an artefact of any shape
cdef double FAMILIAR = 0.8     # likeness to the normal beats
cdef int TRUSTED = 6           # the evidence that makes a signal an ECG


cdef void start_detector(Detector* d, double rate) noexcept nogil:
    memset(d, 0, sizeof(Detector))
    start_finder(&d.finder, rate)
    d.last = -SILENCE


cdef void advance(
    Detector* d, const double** samples, const double* end, Decided* decided
) noexcept nogil:
    """Take samples up to the next moment at which something may be decided."""
    cdef double gain = d.finder.gain
    cdef Event event = scan(&d.finder, samples, end)
    cdef double now = d.finder.position / d.finder.design.rate
    decided.count = decided.lull = 0
    if d.finder.gain != gain:
        _forget(d)
    if event == BREAK:
        settle(d, decided)
    elif event:
        if event == PEAK:
            _admit(d, decided)
        while d.waiting_count and now - _time(d.waiting) >= WAIT:
            _decide(d, decided)
        decided.lull = now - d.last > SILENCE + 1


cdef void settle(Detector* d, Decided* decided) noexcept nogil:
    """The signal ends here: decide all that waits."""
    decided.count = 0
    decided.lull = True
    _admit(d, decided)
    while d.waiting_count:
        _decide(d, decided)
    restart(&d.finder)


cdef void _admit(Detector* d, Decided* decided) noexcept nogil:
    cdef Peak peak
    if not take_peak(&d.finder, &peak):
        return
    if d.waiting_count == WAITING:
        _decide(d, decided)
    if _time(&peak) > d.span_end + SILENCE:
        _forget(d)
    d.waiting[d.waiting_count] = peak
    d.waiting_count += 1
    if not d.span_count or _time(&peak) >= d.span_end:
        d.span_end = _time(&peak) + SPAN
        remember(d.tallest, &d.span_count, SPANS, <float>0)
    d.tallest[d.span_count - 1] = max(d.tallest[d.span_count - 1], peak.height)


cdef void _forget(Detector* d) noexcept nogil:
    """After a long gap the electrodes may lie elsewhere, and the beats have another size."""
    d.span_count = 0
    d.noise = d.pace = d.last_height = 0
    fade(&d.shapes, 0.125)


cdef inline double _time(const Peak* peak) noexcept nogil:
    return min(peak.apexes[0].time, peak.apexes[1].time)


cdef void _decide(Detector* d, Decided* decided) noexcept nogil:
    """Decide on the oldest peak that waits."""
    cdef const Peak* peak = d.waiting
    # The level does not depend on what was decided, so no mistake can keep itself alive.
    cdef double level = median(d.tallest, d.span_count)
    cdef double threshold = d.noise + SHARE * (level - d.noise)
    if peak.height <= threshold or not _try_beat(d, level, threshold, decided):
        d.noise += (min(peak.height, level) - d.noise) / 8
    d.noise = min(d.noise, level)
    d.waiting_count -= 1
    memmove(d.waiting, d.waiting + 1, d.waiting_count * sizeof(Peak))


cdef bint _try_beat(Detector* d, double level, double threshold, Decided* decided) noexcept nogil:
    cdef const Peak* peak = d.waiting
    cdef Match match = best_match(&d.shapes, peak)
    cdef double time = peak.apexes[match.side].time, gap = time - d.last
    cdef double usual = median(d.intervals, d.interval_count)
    cdef double previous = d.intervals[d.interval_count - 1] if d.interval_count else 0
    cdef int evidence = _evidence(peak, match)
    cdef Beat* beat = decided.beats + decided.count
    if gap < 0.7 * usual:
        threshold *= EARLY
    if gap < REFRACTORY or peak.height <= max(threshold, _rival(d, match, time, usual)):
        return False
    d.trust = min(max(d.trust + evidence, 0), 2 * TRUSTED)
    if peak.height <= CONTRAST * peak.quiet * (1 if match.known else 2):
        return False
    beat.time = time
    beat.interval = NAN
    beat.resumes = gap > SILENCE
    beat.clear = d.trust >= TRUSTED and evidence >= 0
    beat.clear &= peak.height < SPIKE * max(level, d.last_height)
    beat.normal = learn(&d.shapes, peak, match, gap < 0.9 * max(d.pace, previous))
    # A missing sample just before the last beat may have moved it.
    if not beat.resumes and peak.flaw < d.last - 0.1:
        beat.interval = gap
        if beat.normal:
            d.pace += (gap - d.pace) / 8
        remember(d.intervals, &d.interval_count, RECENT, <float>gap)
    decided.count += 1
    d.last, d.last_height = time, peak.height
    return True


cdef double _rival(const Detector* d, Match match, double time, double usual) noexcept nogil:
    """The height below which a peak is explained by the beat before it, or by the next peak."""
    cdef const Peak* following = d.waiting + 1
    # A T wave may be 0.6 as high as its beat after 0.25 s, and is over after 0.55 s.
    cdef double t_wave = d.last_height * max(2 * (0.55 - (time - d.last)), 0)
    if d.waiting_count == 1 or match.likeness > FAMILIAR:
        return t_wave
    if _time(following) - d.last < 1.2 * usual:  # that one is on time without this one
        return max(t_wave, following.height)
    if _time(following) - time < 0.36:  # this may be its P wave
        return max(t_wave, 0.5 * following.height)
    return t_wave


cdef int _evidence(const Peak* peak, Match match) noexcept nogil:
    """How much a tall peak speaks for an ECG: beats repeat their shape, with quiet between."""
    if peak.height <= CONTRAST * peak.quiet or not peak.sharp:
        return -2
    if peak.height > 3 * CONTRAST * peak.quiet:
        return 3 if match.family >= 0 else 0
    return 1 if match.family >= 0 else -2


cdef void transfer_detector(Codec* codec, Detector* d) noexcept nogil:
    cdef int i
    transfer_finder(codec, &d.finder)
    transfer_shapes(codec, &d.shapes)
    transfer_byte(codec, &d.waiting_count, WAITING)
    for i in range(d.waiting_count):
        transfer_peak(codec, d.waiting + i)
    transfer_byte(codec, &d.interval_count, RECENT)
    transfer_floats(codec, d.intervals, d.interval_count)
    transfer_byte(codec, &d.span_count, SPANS)
    transfer_floats(codec, d.tallest, d.span_count)
    transfer_byte(codec, &d.trust, 2 * TRUSTED)
    transfer_doubles(codec, &d.span_end, 1)
    transfer_doubles(codec, &d.last, 1)
    transfer_floats(codec, &d.last_height, 1)
    transfer_doubles(codec, &d.noise, 1)
    transfer_doubles(codec, &d.pace, 1)
