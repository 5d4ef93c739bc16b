"""Dominance counting: how many points lie below each corner, in every coordinate.

In each coordinate the n points have the places 0 … n - 1, and the corners have limits from 0 to n.
Both are in the order of coordinate 0, so a point's place there is its index.
"""

from libc.string cimport memcpy

from ..base.progress cimport spend
from ..base.tuning cimport tuning
from ..simd.series cimport CHUNK, LARGEST_SPACE, series_loops


cdef size_t scratch_for(size_t dimensions, size_t count) noexcept nogil:
    """How many numbers `count_dominated` needs, for up to `count` points and as many corners."""
    cdef size_t size = count // 16 + 16 * CHUNK, k
    for k in range(3, dimensions + 1):
        # Halves of halves of the points, the corners that look across, and the splitting.
        size += (4 * k - 1) * (count + 32 * (CHUNK + 1))
    return size


cdef uint32_t* lay_out(
    Points* points, size_t first, size_t end, size_t count, bint owned, uint32_t* scratch
) noexcept nogil:
    """Give room to the coordinates from `first` to `end`. Gives the scratch that is left."""
    cdef size_t k
    points.count, points.owners = count, NULL
    for k in range(first, end):
        points.at[k] = scratch
        scratch += count + CHUNK
    if owned:
        points.owners = scratch
        scratch += count + CHUNK
    return scratch


cdef int count_dominated(
    Tally* tally, size_t dimensions, const Points* points, Points* corners, uint32_t* scratch
) except -1 nogil:
    """This may change the corners."""
    cdef size_t i
    cdef int64_t total = 0
    if corners.count == 0:
        return 0
    if dimensions == 1 and tally.each:
        for i in range(corners.count):
            tally.each[corners.owners[i]] += corners.at[0][i]
    elif dimensions == 1:
        for i in range(corners.count):
            total += corners.at[0][i]
    elif dimensions == 2:
        total = series_loops().sweep_plane(points, corners, tally.each, scratch)
    elif points.count <= <size_t>(tuning.largest_space or LARGEST_SPACE):
        total = series_loops().count_space(dimensions, points, corners, tally.each)
    else:
        count_by_halves(tally, dimensions, points, corners, scratch)
    tally.total += total
    return spend(tally.progress, 5.0 * dimensions * (points.count + corners.count), tally.fraction)


cdef int count_by_halves(
    Tally* tally, size_t dimensions, const Points* points, Points* corners, uint32_t* scratch
) except -1 nogil:
    """Halve by the last coordinate. Corners in the upper half can ignore it in the lower half."""
    cdef size_t last = dimensions - 1, half = points.count // 2, k
    cdef Points low, high, across, upper
    scratch = lay_out(&low, 1, dimensions, half, False, scratch)
    scratch = lay_out(&high, 1, dimensions, points.count - half, False, scratch)
    cdef uint32_t* after_halves = scratch
    scratch = lay_out(&across, 0, last, corners.count, tally.each != NULL, scratch)

    # [k][j]: how many of the points below place j of coordinate k are in the lower half.
    cdef Points lower
    cdef uint32_t* spare = lay_out(&lower, 0, dimensions, points.count, False, scratch)
    count_lower_half(&lower, points, last)
    for k in range(1, dimensions):
        split_places(low.at[k], high.at[k], points.at[k], lower.at[k], lower.at[0], points.count)

    # The lower corners move to the front. The last coordinate decides, so it goes last.
    cdef size_t below = 0
    if tally.each:
        split_limits(corners.owners, across.owners, NULL, corners, last, half, spare)
    for k in range(dimensions):
        below = split_limits(
            corners.at[k], across.at[k] if k < last else spare, lower.at[k], corners, last, half,
            spare
        )
        upper.at[k] = corners.at[k] + below
    upper.owners = corners.owners + below if tally.each else NULL
    across.count = upper.count = corners.count - below
    corners.count = below

    count_dominated(tally, last, &low, &across, scratch)
    count_dominated(tally, dimensions, &low, corners, after_halves)
    return count_dominated(tally, dimensions, &high, &upper, after_halves)


cdef void count_lower_half(Points* lower, const Points* points, size_t last) noexcept nogil:
    cdef size_t count = points.count, half = count // 2, j, k
    cdef const uint32_t* deciding = points.at[last]
    cdef uint32_t* counts
    cdef uint32_t so_far
    for k in range(last):
        counts, so_far = lower.at[k], 0
        for j in range(count):
            counts[points.at[k][j] if k else j] = deciding[j] < half
        for j in range(count):
            counts[j], so_far = so_far, so_far + counts[j]
        counts[count] = so_far
    for j in range(count + 1):
        lower.at[last][j] = min(j, half)


cdef void split_places(
    uint32_t* low, uint32_t* high, const uint32_t* places, const uint32_t* lower,
    const uint32_t* lower_by_index, size_t count
) noexcept nogil:
    """Each point is written to both halves, and the next one overwrites it in the wrong half."""
    cdef uint32_t place, in_low, index
    cdef size_t j
    for j in range(count):
        place, index = places[j], lower_by_index[j]
        in_low = lower[place]
        low[index], high[j - index] = in_low, place - in_low


cdef inline size_t split_limits(
    uint32_t* limits, uint32_t* across, const uint32_t* lower, const Points* corners, size_t last,
    size_t half, uint32_t* spare
) noexcept nogil:
    """Gives the number of lower corners. Without `lower`, the numbers only move."""
    cdef const uint32_t* deciding = corners.at[last]
    cdef size_t below = 0, i
    cdef uint32_t limit, in_low
    cdef bint is_low
    for i in range(corners.count):
        limit, is_low = limits[i], deciding[i] <= half
        in_low = lower[limit] if lower else limit
        limits[below] = across[i - below] = in_low
        spare[i - below] = limit - in_low if lower else limit
        below += is_low
    memcpy(limits + below, spare, (corners.count - below) * sizeof(uint32_t))
    return below
