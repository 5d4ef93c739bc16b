from libc.stdint cimport int16_t

from livesampen.heart._codec cimport Codec
from livesampen.heart._peaks cimport POINTS, Peak


cdef enum:
    FAMILIES = 4


cdef struct Family:
    # Beats of one shape.
    int16_t outline[POINTS]
    int side       # which apex they are placed on
    float weight   # how many came lately
    float timely   # how many of those were not early


cdef struct Shapes:
    Family families[FAMILIES]


cdef struct Match:
    int family, side
    double likeness  # to the normal family, whichever the peak belongs to
    bint known       # whether there is a normal family: a shape that has come twice


cdef Match best_match(const Shapes* shapes, const Peak* peak) noexcept nogil
cdef bint learn(Shapes* shapes, const Peak* peak, Match match, bint early) noexcept nogil
cdef void fade(Shapes* shapes, float share) noexcept nogil
cdef void transfer_shapes(Codec* codec, Shapes* shapes) noexcept nogil
