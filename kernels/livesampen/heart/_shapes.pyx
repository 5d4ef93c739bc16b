"""Sorts beats into families by shape. The family that is most often on time is the normal one."""

from libc.math cimport sqrt
from libc.stdint cimport int16_t, int64_t

from livesampen.heart._codec cimport (
    Codec,
    require,
    transfer_byte,
    transfer_floats,
    transfer_raw,
)
from livesampen.heart._peaks cimport POINTS, Apex, Peak

cdef double ALIKE = 0.9           # the correlation that a beat needs to join a family
cdef double AVERAGED = 8          # beats in a family's outline
cdef float FADING = 1 - 1 / 32.0  # with each beat, so a lasting new shape is normal after 22


cdef Match best_match(const Shapes* shapes, const Peak* peak) noexcept nogil:
    """The largest family that a peak is like. Without one, `family` is -1."""
    cdef Match match = Match(-1, peak.apexes[1].size > peak.apexes[0].size, 0, False)
    cdef const Family* family
    cdef double likeness, weight = 0
    cdef int i, normal = _normal(shapes)
    for i in range(FAMILIES):
        family = &shapes.families[i]
        likeness = _correlation(family, peak.apexes + family.side)
        if i == normal:
            match.likeness = likeness
            match.known = family.weight > 1.5
        if likeness >= ALIKE and family.weight > weight:
            match.family, match.side, weight = i, family.side, family.weight
    return match


cdef int _normal(const Shapes* shapes) noexcept nogil:
    cdef int i, normal = 0
    for i in range(1, FAMILIES):
        if shapes.families[i].timely > shapes.families[normal].timely:
            normal = i
    return normal


cdef double _correlation(const Family* family, const Apex* apex) noexcept nogil:
    cdef int64_t theirs = 0
    cdef int i, both = 0, ours = 0
    for i in range(POINTS):
        both += <int>family.outline[i] * apex.outline[i]
        theirs += <int>family.outline[i] * family.outline[i]
        ours += <int>apex.outline[i] * apex.outline[i]
    return both / sqrt(<double>(theirs * ours)) if both > 0 else 0


cdef bint learn(Shapes* shapes, const Peak* peak, Match match, bint early) noexcept nogil:
    """Add a beat to its family, or found one in place of the smallest. Is the beat normal?"""
    cdef Family* family = shapes.families + max(match.family, 0)
    cdef const Apex* apex = peak.apexes + match.side
    cdef double share
    cdef int i
    fade(shapes, FADING)
    for i in range(FAMILIES):
        if match.family < 0 and shapes.families[i].weight < family.weight:
            family = shapes.families + i
    if match.family < 0:
        family.weight = family.timely = 0
        family.side = match.side
    family.weight += 1
    family.timely += <float>(0.0625 if early else 1)  # any shape that lasts wins in the end
    share = 1 / min(<double>family.weight, AVERAGED)
    for i in range(POINTS):
        family.outline[i] = <int16_t>(
            (1 - share) * family.outline[i] + share * 128 * apex.outline[i]
        )
    return family == shapes.families + _normal(shapes)


cdef void fade(Shapes* shapes, float share) noexcept nogil:
    cdef int i
    for i in range(FAMILIES):
        shapes.families[i].weight *= share
        shapes.families[i].timely *= share
        if shapes.families[i].timely < 1e-6:  # subnormal numbers are slow
            shapes.families[i].timely = 0
        if shapes.families[i].weight < 1e-6:
            shapes.families[i].weight = 0


cdef void transfer_shapes(Codec* codec, Shapes* shapes) noexcept nogil:
    cdef Family* family
    cdef int i
    for i in range(FAMILIES):
        family = shapes.families + i
        transfer_raw(codec, family.outline, 2, POINTS)
        transfer_byte(codec, &family.side, 1)
        transfer_floats(codec, &family.weight, 1)
        transfer_floats(codec, &family.timely, 1)
        require(codec, family.weight >= 0)
