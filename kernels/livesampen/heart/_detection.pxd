from livesampen.heart._codec cimport Codec
from livesampen.heart._peaks cimport Peak, PeakFinder
from livesampen.heart._shapes cimport Shapes


cdef enum:
    WAITING = 5  # peaks are 0.2 s apart, and wait for less than a second
    RECENT = 8
    SPANS = 5


cdef struct Beat:
    double time
    double interval  # seconds since the beat before; NaN if there is none, or a gap between
    bint resumes     # the beat before is long ago
    bint clear       # it stands in a signal that looks like an ECG
    bint normal      # it has the usual shape


cdef struct Detector:
    PeakFinder finder
    Shapes shapes
    Peak waiting[WAITING]
    float intervals[RECENT]
    float tallest[SPANS]     # the highest peak of each span of time
    int waiting_count, interval_count, span_count, trust
    double span_end
    double last              # the time of the last beat
    float last_height
    double pace              # the mean of recent intervals that ended in a normal beat
    double noise             # the mean height of recent peaks that were no beats


cdef struct Decided:
    # What one call of `advance` or `settle` gives.
    Beat beats[WAITING + 1]
    int count
    bint lull  # no beat to come can be joined to the last


cdef void start_detector(Detector* detector, double rate) noexcept nogil
cdef void advance(
    Detector* detector, const double** samples, const double* end, Decided* decided
) noexcept nogil
cdef void settle(Detector* detector, Decided* decided) noexcept nogil
cdef void transfer_detector(Codec* codec, Detector* detector) noexcept nogil
