"""Decides which peaks are beats."""

from libc.math cimport NAN
from libc.string cimport memmove, memset

from livesampen.heart._codec cimport Codec, transfer_byte, transfer_doubles, transfer_floats
from livesampen.heart._order cimport median, remember
from livesampen.heart._peaks cimport (
    BREAK,
    P,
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
from livesampen.heart._shapes cimport Match, best_match, learn, transfer_shapes

cdef double WAIT = 0.75
cdef double LONGEST = 3

P[20] = 0.25
P[21] = 0.4
P[22] = 5


cdef void start_detector(Detector* d, double rate) noexcept nogil:
    memset(d, 0, sizeof(Detector))
    start_finder(&d.finder, rate)
    d.last = -LONGEST


cdef void advance(
    Detector* d, const double** samples, const double* end, Decided* decided
) noexcept nogil:
    """Take samples up to the next moment at which something may be decided."""
    cdef Event event = scan(&d.finder, samples, end)
    cdef double now = d.finder.position / d.finder.design.rate
    decided.count = decided.lull = 0
    if event == BREAK:
        settle(d, decided)
    elif event:
        if event == PEAK:
            _admit(d, decided)
        while d.waiting_count and now - d.waiting[0].apexes[0].time >= WAIT:
            _decide(d, decided)
        decided.lull = now - d.last > LONGEST + 1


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
    d.waiting[d.waiting_count] = peak
    d.waiting_count += 1
    if not d.span_count or peak.apexes[0].time >= d.span_end:
        d.span_end = peak.apexes[0].time + 1.5
        remember(d.tallest, &d.span_count, SPANS, 0)
    d.tallest[d.span_count - 1] = max(d.tallest[d.span_count - 1], peak.height)


cdef void _decide(Detector* d, Decided* decided) noexcept nogil:
    cdef Peak* peak = d.waiting
    cdef Match match = best_match(&d.shapes, peak)
    cdef double time = peak.apexes[match.side].time, gap = time - d.last
    cdef double usual = median(d.intervals, d.interval_count)
    cdef double tall = median(d.tallest, d.span_count)
    cdef double level = min(max(median(d.heights, d.height_count), 0.5 * tall), tall)
    cdef double threshold = d.noise + P[20] * (level - d.noise)
    cdef Beat* beat = decided.beats + decided.count
    if gap < 0.7 * usual:
        threshold *= 1.3
    elif gap > 0.85 * usual:
        threshold *= 0.7
    if gap < 0.36 and d.height_count:
        threshold = max(threshold, P[21] * d.heights[d.height_count - 1])
    if gap > 0.15 and peak.height > threshold:
        if match.family >= 0 and peak.height > P[22] * max(peak.before, peak.after):
            d.trust = min(d.trust + 1, 8)
        else:
            d.trust = max(d.trust - 1, 0)
        beat.time = time
        beat.interval = gap if gap <= LONGEST and peak.flaw < d.last - 0.05 else NAN
        beat.clear = d.trust >= 2
        beat.normal = learn(&d.shapes, peak, match, gap < 0.9 * usual)
        decided.count += 1
        remember(d.heights, &d.height_count, RECENT, peak.height)
        if beat.interval > 0:
            remember(d.intervals, &d.interval_count, RECENT, gap)
        d.last = time
    else:
        d.noise += (min(peak.height, level) - d.noise) / 8
    d.noise = min(d.noise, level)
    d.waiting_count -= 1
    memmove(d.waiting, d.waiting + 1, d.waiting_count * sizeof(Peak))


cdef void transfer_detector(Codec* codec, Detector* d) noexcept nogil:
    cdef int i
    transfer_finder(codec, &d.finder)
    transfer_shapes(codec, &d.shapes)
    transfer_byte(codec, &d.waiting_count, WAITING)
    for i in range(d.waiting_count):
        transfer_peak(codec, d.waiting + i)
    transfer_byte(codec, &d.height_count, RECENT)
    transfer_floats(codec, d.heights, d.height_count)
    transfer_byte(codec, &d.interval_count, RECENT)
    transfer_floats(codec, d.intervals, d.interval_count)
    transfer_byte(codec, &d.span_count, SPANS)
    transfer_floats(codec, d.tallest, d.span_count)
    transfer_byte(codec, &d.trust, 8)
    transfer_doubles(codec, &d.span_end, 1)
    transfer_doubles(codec, &d.last, 1)
    transfer_doubles(codec, &d.noise, 1)
