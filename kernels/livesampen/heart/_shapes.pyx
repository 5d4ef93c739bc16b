"""Sorts beats into families by shape. The family that is most often on time is the normal one."""

from libc.math cimport sqrt
from libc.stdint cimport int16_t, int64_t

from livesampen.heart._codec cimport Codec, transfer_byte, transfer_floats, transfer_raw
from livesampen.heart._peaks cimport P, POINTS, Apex, Peak

P[10] = 0.9
P[11] = 32
P[12] = 8


cdef Match best_match(const Shapes* shapes, const Peak* peak) noexcept nogil:
    """The largest family that a peak is like. Without one, `family` is -1."""
    cdef Match match = Match(-1, peak.apexes[1].size > peak.apexes[0].size, 0)
    cdef const Family* family
    cdef double likeness, weight = 0
    cdef int i
    for i in range(FAMILIES):
        family = shapes.families + i
        if family.weight > weight:
            likeness = _correlation(family, peak.apexes + family.side)
            if likeness >= P[10]:
                match, weight = Match(i, family.side, likeness), family.weight
    return match


cdef double _correlation(const Family* family, const Apex* apex) noexcept nogil:
    cdef int64_t both = 0, theirs = 0, ours = 0
    cdef int i
    for i in range(POINTS):
        both += <int>family.outline[i] * apex.outline[i]
        theirs += <int>family.outline[i] * family.outline[i]
        ours += <int>apex.outline[i] * apex.outline[i]
    return both / sqrt(<double>(theirs * ours)) if both > 0 else 0


cdef bint learn(Shapes* shapes, const Peak* peak, Match match, bint early) noexcept nogil:
    """Add a beat to its family, or found one in place of the smallest. Is the beat normal?"""
    cdef Family* family = shapes.families + max(match.family, 0)
    cdef const Apex* apex = peak.apexes + match.side
    cdef float fading = <float>(1 - 1 / P[11])
    cdef double share
    cdef int i
    for i in range(FAMILIES):
        shapes.families[i].weight *= fading
        shapes.families[i].timely *= fading
        if match.family < 0 and shapes.families[i].weight < family.weight:
            family = shapes.families + i
    if match.family < 0:
        family.weight = family.timely = 0
        family.side = match.side
    family.weight += 1
    family.timely += not early
    share = 1 / min(<double>family.weight, P[12])
    for i in range(POINTS):
        family.outline[i] += <int16_t>((128 * apex.outline[i] - family.outline[i]) * share)
    for i in range(FAMILIES):
        if shapes.families[i].timely > family.timely:
            return False
    return True


cdef void transfer_shapes(Codec* codec, Shapes* shapes) noexcept nogil:
    cdef Family* family
    cdef int i
    for i in range(FAMILIES):
        family = shapes.families + i
        transfer_raw(codec, family.outline, 2, POINTS)
        transfer_byte(codec, &family.side, 1)
        transfer_floats(codec, &family.weight, 1)
        transfer_floats(codec, &family.timely, 1)
