from libc.stdint cimport int8_t, int64_t

from livesampen.heart._codec cimport Codec
from livesampen.heart._filters cimport Biquad


cdef enum:
    POINTS = 21  # of an outline, 10 ms apart
    TRACE = 128  # holds `kept` at the highest inner rate
    BAND = 32    # and this holds `width`


cdef enum Event:
    NOTHING  # the samples ran out
    TICK     # a tenth of a second has passed
    PEAK
    BREAK    # the signal has stopped; `restart` must follow


cdef struct Apex:
    # The highest or the lowest point of a peak, and the ECG around it.
    double time
    float size
    int8_t outline[POINTS]


cdef struct Peak:
    # A burst of energy that may be a beat.
    double flaw      # the time of the last missing sample before it was complete
    float height     # of the envelope
    float quiet      # the envelope's lowest, from the last peak to just after this one
    int sharp        # it is no slow wave, and no flicker of a converter's last bit
    Apex apexes[2]   # upwards, downwards


cdef struct Design:
    # What follows from the rate.
    double rate, inner_rate, leak, trace_gain, band_gain
    Biquad smooth, hum50, hum60, band_low, band_high
    int stride                                # samples in an inner sample
    int width, hold, reach, half, kept, tick  # inner samples
    int bridged, flat                         # samples


cdef struct Memory:
    # Of the filters.
    double centred  # the ECG without its baseline
    double stages[10]


cdef struct PeakFinder:
    Design design
    int64_t position    # samples taken
    int64_t steps       # inner samples since the restart
    int64_t missing     # samples missing in a row, while they are bridged
    int64_t unchanged   # samples equal to the one before, in a row
    int running, phase, until_tick
    int age             # inner samples since the envelope's best, plus one; 0 without a best
    double previous, gain, flaw
    double grain        # the smallest step since the restart
    Memory memory
    double energy       # the envelope, before its mean and root are taken
    double best         # its highest since the last peak,
    double quiet        # its lowest before that best,
    double lowest       # and since
    float trace[TRACE]
    float band[BAND]


cdef void start_finder(PeakFinder* finder, double rate) noexcept nogil
cdef Event scan(PeakFinder* finder, const double** samples, const double* end) noexcept nogil
cdef bint take_peak(PeakFinder* finder, Peak* peak) noexcept nogil
cdef void restart(PeakFinder* finder) noexcept nogil
cdef void transfer_finder(Codec* codec, PeakFinder* finder) noexcept nogil
cdef void transfer_peak(Codec* codec, Peak* peak) noexcept nogil
