"""From the samples of an ECG to its peaks: bursts of energy in the band of the QRS complex.

The ECG is smoothed, freed of hum and wander, and thinned to an inner rate of 100 to 240 Hz. That
is the trace, on which beats are placed. The envelope is the RMS of the trace's QRS band.
"""

from libc.math cimport M_PI, fabs, frexp, isnan, ldexp, sqrt
from libc.stdint cimport int8_t, int64_t
from libc.string cimport memset

from livesampen.heart._codec cimport (
    Codec,
    require,
    transfer_byte,
    transfer_count,
    transfer_doubles,
    transfer_floats,
    transfer_raw,
)
from livesampen.heart._filters cimport filtered, high_pass, low_pass, notch

cdef double BUTTERWORTH = sqrt(0.5)
cdef double DELAY = 0.01  # of the trace behind the ECG, in seconds
# Steps of the ECG, times the gain, stay this near to 1, so that any unit fits in a float.
cdef double RANGE = 2.0**60


cdef void start_finder(PeakFinder* finder, double rate) noexcept nogil:
    cdef Design* d = &finder.design
    memset(finder, 0, sizeof(PeakFinder))
    d.rate = rate
    d.stride = max(1, <int>(rate / 120))
    d.inner_rate = rate / d.stride
    d.leak = 1 / (1 + 2 * M_PI / rate)  # a high-pass at 1 Hz
    d.smooth = low_pass(25, rate, BUTTERWORTH)
    d.hum50 = notch(50, rate, 10)
    d.hum60 = notch(60, rate, 10)
    d.band_low = high_pass(10, d.inner_rate, BUTTERWORTH)  # above P and T waves
    d.band_high = low_pass(25, d.inner_rate, BUTTERWORTH)  # below most muscle noise
    d.trace_gain = d.smooth.gain * d.hum50.gain * d.hum60.gain
    d.band_gain = d.band_low.gain * d.band_high.gain
    d.width = _inner(d, 0.1)  # a QRS complex
    d.hold = _inner(d, 0.2)  # the heart cannot beat again sooner
    d.reach = _inner(d, 0.14)  # how far the envelope's peak may lag
    d.half = _inner(d, 0.1) + 2  # of an outline, with room to interpolate
    d.kept = d.hold + d.reach + d.half + 1
    d.tick = _inner(d, 0.1)
    d.bridged = <int>(0.05 * rate)  # so few missing samples cannot hide a beat
    d.flat = <int>(2 * rate)  # a line that is flat for longer is no signal
    finder.flaw = -1
    restart(finder)


cdef inline int _inner(const Design* d, double seconds) noexcept nogil:
    return <int>(seconds * d.inner_rate + 0.5)


cdef void restart(PeakFinder* f) noexcept nogil:
    """Forget the signal so far. The next sample that is there begins a new one."""
    if f.running:
        f.flaw = f.position / f.design.rate
    f.running = f.phase = f.until_tick = f.age = 0
    f.steps = f.missing = f.unchanged = 0
    f.energy = f.best = f.quiet = f.lowest = 0
    f.grain = RANGE
    memset(&f.memory, 0, sizeof(f.memory))
    memset(f.trace, 0, sizeof(f.trace))
    memset(f.band, 0, sizeof(f.band))


cdef Event scan(PeakFinder* f, const double** samples, const double* end) noexcept nogil:
    """Take samples up to the next event."""
    cdef const Design* d = &f.design
    cdef const double* x = samples[0]
    cdef double step, value, least = 1 / RANGE
    cdef Event event = NOTHING
    cdef Memory m = f.memory  # in registers
    cdef int phase = f.phase
    while x < end and not f.running:
        _begin(f, x[0])
        x += not f.running
    f.position += x - samples[0]
    if x > samples[0] and f.flaw >= 0:
        f.flaw = f.position / d.rate
    while x < end and event == NOTHING:
        # Steps carry no offset, however large, and halves cannot overflow.
        step = (0.5 * x[0] - 0.5 * f.previous) * f.gain
        if least < fabs(step) < RANGE:
            f.previous = x[0]
            f.missing = f.unchanged = 0
            f.grain = min(f.grain, fabs(step))
        elif _carries_on(f, x[0]):
            step = 0
        else:
            event = BREAK
            break
        x += 1
        f.position += 1
        m.centred = d.leak * m.centred + step
        value = filtered(&d.smooth, m.stages, m.centred)
        value = filtered(&d.hum50, m.stages + 2, value)
        value = filtered(&d.hum60, m.stages + 4, value) * d.trace_gain
        phase += 1
        if phase == d.stride:
            phase = 0
            f.trace[f.steps & (TRACE - 1)] = <float>value
            value = filtered(&d.band_low, m.stages + 6, value)
            event = _follow(f, <float>(filtered(&d.band_high, m.stages + 8, value) * d.band_gain))
    f.memory, f.phase = m, phase
    samples[0] = x
    return event


cdef void _begin(PeakFinder* f, double x) noexcept nogil:
    """Wait for the signal to move, which tells its scale."""
    cdef double step = fabs(0.5 * x - 0.5 * f.previous)
    cdef int exponent
    if isnan(x):
        f.unchanged = 0
        return
    if f.unchanged and step > 0:
        f.running = True
        if not 1 / sqrt(RANGE) < step * f.gain < sqrt(RANGE):
            frexp(step, &exponent)
            f.gain = ldexp(1, min(-exponent, 1000))
    f.unchanged = 1
    f.previous = x


cdef inline bint _carries_on(PeakFinder* f, double x) noexcept nogil:
    """Whether to hold the last value over a sample that is missing, unchanged or out of scale."""
    if isnan(x):
        f.flaw = f.position / f.design.rate
        f.missing += 1
        return f.missing <= f.design.bridged
    f.missing = 0
    f.unchanged += 1
    return f.unchanged <= f.design.flat and fabs(0.5 * x - 0.5 * f.previous) * f.gain < RANGE


cdef inline Event _follow(PeakFinder* f, double band) noexcept nogil:
    """Take an inner sample. A peak is complete once the envelope has not beaten it for `hold`."""
    cdef const Design* d = &f.design
    cdef double leaving = f.band[(f.steps - d.width) & (BAND - 1)]
    cdef double energy = fabs(f.energy + (band * band - leaving * leaving))
    cdef int i
    f.band[f.steps & (BAND - 1)] = <float>band
    if not f.until_tick:  # or the running sum would keep the rounding of a huge transient for ever
        energy = 0
        for i in range(d.width):
            band = f.band[(f.steps - i) & (BAND - 1)]
            energy += band * band
    f.steps += 1
    if energy > f.best and energy > f.energy:
        f.quiet = min(f.quiet, f.lowest) if f.age else f.lowest
        f.best = f.lowest = energy
        f.age = 1
    else:
        f.lowest = min(f.lowest, energy)
        f.age += f.age > 0
    if f.steps <= d.width:  # the envelope is still filling
        f.quiet = f.lowest = energy
    f.energy = energy
    if f.age > d.hold:
        return PEAK
    if f.until_tick:
        f.until_tick -= 1
        return NOTHING
    f.until_tick = d.tick
    return TICK


cdef bint take_peak(PeakFinder* f, Peak* peak) noexcept nogil:
    """Describe the envelope's best, unless there is none or it is cut short."""
    cdef const Design* d = &f.design
    cdef double room[2 * TRACE]
    cdef double* past = &room[TRACE // 2]  # the trace, newest first
    cdef int first = max(f.age - 1, 2), last = f.age - 1 + d.reach, high = first, low = first, i
    cdef bint whole = f.age > 2
    cdef double top, bottom
    if whole:
        _unroll(f, past, first - d.half, last + d.half)
        top = bottom = past[first]
        for i in range(first, last + 1):
            high = i if past[i] > top else high
            low = i if past[i] < bottom else low
            top, bottom = max(top, past[i]), min(bottom, past[i])
        whole = min(high, low) < f.steps - d.width // 2  # the filters ring as the signal begins
    if whole:
        peak.flaw = f.flaw
        peak.height = <float>sqrt(f.best / d.width)
        peak.quiet = <float>sqrt(min(f.quiet, f.lowest) / d.width)
        peak.sharp = peak.height > 0.06 * max(top, -bottom) and top - bottom > 1.5 * f.grain
        _describe(f, past, high, peak.apexes)
        _describe(f, past, low, peak.apexes + 1)
    f.age = 0
    f.best = 0
    return whole


cdef inline void _unroll(const PeakFinder* f, double* past, int first, int last) noexcept nogil:
    """Where the signal has ended, its last value stands for those that did not come."""
    cdef int i
    for i in range(first, last + 1):
        past[i] = f.trace[(f.steps - 1 - max(i, 0)) & (TRACE - 1)]


cdef void _describe(const PeakFinder* f, const double* past, int back, Apex* apex) noexcept nogil:
    """Place an apex between samples by a parabola, and take the outline around it."""
    cdef const Design* d = &f.design
    cdef double later = past[back - 1], earlier = past[back + 1]
    cdef double bend = earlier - 2 * past[back] + later, at = back, place, mean = 0, largest = 0
    cdef double outline[POINTS]
    cdef int i, whole
    if bend != 0:
        at += min(max(0.5 * (later - earlier) / bend, -0.5), 0.5)
    apex.time = max((f.position - 1 - f.phase - at * d.stride) / d.rate - DELAY, 0)
    for i in range(POINTS):
        place = at + (POINTS // 2 - i) * (0.01 * d.inner_rate)
        whole = <int>(place + TRACE) - TRACE
        outline[i] = past[whole] + (place - whole) * (past[whole + 1] - past[whole])
        mean += outline[i]
    mean /= POINTS
    for i in range(POINTS):
        largest = max(largest, fabs(outline[i] - mean))
    apex.size = <float>fabs(past[back] - mean)
    place = 127 / largest if largest > 0 else 0
    for i in range(POINTS):
        apex.outline[i] = <int8_t>((outline[i] - mean) * place)


cdef void transfer_peak(Codec* codec, Peak* peak) noexcept nogil:
    cdef int i
    transfer_doubles(codec, &peak.flaw, 1)
    transfer_floats(codec, &peak.height, 1)
    transfer_floats(codec, &peak.quiet, 1)
    transfer_byte(codec, &peak.sharp, 1)
    for i in range(2):
        transfer_doubles(codec, &peak.apexes[i].time, 1)
        transfer_floats(codec, &peak.apexes[i].size, 1)
        transfer_raw(codec, peak.apexes[i].outline, 1, POINTS)


cdef void transfer_finder(Codec* codec, PeakFinder* f) noexcept nogil:
    cdef const Design* d = &f.design
    cdef int i
    transfer_count(codec, &f.position, <int64_t>1 << 62)
    transfer_count(codec, &f.steps, f.position)
    transfer_count(codec, &f.missing, d.bridged)
    transfer_count(codec, &f.unchanged, d.flat)
    transfer_byte(codec, &f.running, 1)
    transfer_byte(codec, &f.phase, d.stride - 1)
    transfer_byte(codec, &f.until_tick, d.tick)
    transfer_byte(codec, &f.age, d.hold)
    transfer_doubles(codec, &f.previous, 1)
    transfer_doubles(codec, &f.gain, 1)
    transfer_doubles(codec, &f.flaw, 1)
    transfer_doubles(codec, &f.memory.centred, 1)
    transfer_doubles(codec, f.memory.stages, 10)
    for i in range(10):
        require(codec, fabs(f.memory.stages[i]) + fabs(f.memory.centred) < RANGE * 2.0**40)
    transfer_doubles(codec, &f.energy, 1)
    transfer_doubles(codec, &f.best, 1)
    transfer_doubles(codec, &f.quiet, 1)
    transfer_doubles(codec, &f.grain, 1)
    transfer_doubles(codec, &f.lowest, 1)
    _transfer_ring(codec, f.trace, TRACE, f.steps, d.kept)
    _transfer_ring(codec, f.band, BAND, f.steps, d.width)


cdef void _transfer_ring(
    Codec* codec, float* ring, int size, int64_t end, int count
) noexcept nogil:
    """The last `count` values, oldest first."""
    cdef int first = (end - count) & (size - 1), straight = min(count, size - first)
    transfer_floats(codec, ring + first, straight)
    transfer_floats(codec, ring, count - straight)
