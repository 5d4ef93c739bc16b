"""Counts a chunk of consecutive windows, whose samples are sorted only once.

The chunk is cut into groups of windows with similar reaches. A group is counted at its lowest, and
the pairs that cross between that and its highest are listed. On quantised data a group's reaches
lie in a few gaps between possible distances, and one count for each gap is cheaper than the list.
"""

from libc.math cimport INFINITY, floor
from libc.stdint cimport uint32_t

from ..base.sorting cimport Gap, Sorted, find_ends, gap_at, sort_present
from ..base.tuning cimport tuning
from ..window.cost_model cimport listing_cost, tiles_cost
from .crossings cimport count_with_crossings, room_for_crossings
from .tiles cimport Group, count_at_reach, set_reach, start_group

cdef enum:
    SCRATCH_PER_SAMPLE = 33

cdef struct Plan:
    # A group of `size` windows, whose reaches lie in about so many gaps; 0 to list its crossings.
    Py_ssize_t size, gaps


cdef int count_chunk(
    const double* x, Wanted* windows, Py_ssize_t count, Shape shape, Arena scratch,
    Arena group_scratch, Progress* progress
) except -1 nogil:
    """The first window's counts are known. The windows are left in any order."""
    cdef Py_ssize_t samples = windows[count - 1].end, done = 0
    cdef Sorted order
    cdef Group group
    cdef Plan plan
    scratch.reserve(SCRATCH_PER_SAMPLE * samples + count * sizeof(Wanted) + 1024)
    sort_present(&order, x, samples, scratch)
    cdef Wanted* spare = <Wanted*>scratch.take(count, sizeof(Wanted))
    cdef uint32_t* ends = <uint32_t*>scratch.take(order.count + 1, sizeof(uint32_t))
    cdef Gap gap = reaches_of(windows, count)
    if gap.low < gap.high:
        find_ends(ends, &order, max(0, windows[0].reach))
        gap = gap_at(&order, ends)
    cdef Wanted counted = windows[0]
    group.x, group.whole_order, group.shape = x, order, shape
    group.known, group.progress = counted.counts, progress
    while done < count:
        plan = plan_group(windows + done, count - done, shape, gap, &counted)
        counted, group.fraction = windows[done + plan.size - 1], <double>done / count
        if plan.gaps:
            count_gap_by_gap(&group, windows + done, plan, spare, &gap, group_scratch)
        else:
            list_or_halve(&group, windows + done, plan.size, group_scratch)
        done += plan.size
    return 0


cdef inline Gap reaches_of(const Wanted* windows, Py_ssize_t count) noexcept nogil:
    cdef double low = INFINITY, high = -1
    cdef Py_ssize_t i
    for i in range(count):
        low, high = min(low, windows[i].reach), max(high, windows[i].reach)
    return Gap(low, high)


cdef Plan plan_group(
    const Wanted* windows, Py_ssize_t count, Shape shape, Gap gap, const Wanted* counted
) noexcept nogil:
    """The group that costs least for each window, if all gaps are like the one given."""
    cdef double filled = counted.end - counted.first + 1
    cdef double matches = shape.m * counted.counts.b + counted.counts.a
    # The share of pairs that cross, for each share by which the reach grows.
    cdef double density = max(1e-4, 2 * matches / (filled * filled))
    cdef double quantum = max(gap.high - gap.low, 1e-300), low = INFINITY, high = -1
    cdef double least = INFINITY, samples, gaps, growth, crossings, plain, in_gaps, listed, cost
    cdef Py_ssize_t size = 0
    cdef Plan best = Plan(1, 1)
    cdef Gap more
    while size < count:
        more = reaches_of(windows + size, min(size // 8 + 1, count - size))
        size = min(size + size // 8 + 1, count)
        low, high = min(low, more.low), max(high, more.high)
        filled = windows[size - 1].end - windows[size - 1].first
        samples = max(0, windows[size - 1].first - windows[0].first)
        gaps = 0 if low == high else (
            floor((high - gap.low) / quantum) - floor((max(low, 0) - gap.low) / quantum) + (low < 0)
        )
        growth = gaps * quantum / low if low > 0 else INFINITY
        crossings = filled * (filled / 2 + samples) * min(1, density * growth * (1 + growth / 2))
        plain = tiles_cost(filled, samples)
        in_gaps, listed = (gaps + 1) * plain, INFINITY
        if gaps and 2 * crossings < room_for_crossings(<Py_ssize_t>(filled + samples)):
            listed = plain + listing_cost(filled, samples) + tuning.crossing_cost * crossings
        cost = min(in_gaps, listed) / size
        if cost < least:
            least, best = cost, Plan(size, <Py_ssize_t>min(gaps + 1, size) * (in_gaps <= listed))
        elif not cost < 3 * least:
            break
    return best


cdef int count_gap_by_gap(
    Group* group, Wanted* windows, Plan plan, Wanted* spare, Gap* gap, Arena scratch
) except -1 nogil:
    """The plan's number of gaps is a guess. Whatever is left after one more is listed."""
    cdef Py_ssize_t count = plan.size, inside, outside, i
    cdef Gap reaches
    cdef double top
    start_group(group, windows, count, 0, scratch)
    for _ in range(plan.gaps + 1):
        reaches = reaches_of(windows, count)
        set_reach(group, &group.stretch.low, reaches.low)
        top = reaches.low
        if 0 <= reaches.low < reaches.high:
            gap[0] = gap_at(&group.order, group.stretch.low.ends)
            top = max(top, gap.high)
        if reaches.high <= top:
            return count_at_reach(group, windows, count, NULL)
        inside = outside = 0
        for i in range(count):
            spare[inside] = windows[outside] = windows[i]
            inside += windows[i].reach <= top
            outside += windows[i].reach > top
        count_at_reach(group, spare, inside, NULL)
        count = outside
    return list_or_halve(group, windows, count, scratch)


cdef int list_or_halve(
    Group* group, const Wanted* windows, Py_ssize_t count, Arena scratch
) except -1 nogil:
    cdef Gap reaches = reaches_of(windows, count)
    if reaches.low == reaches.high:
        start_group(group, windows, count, 0, scratch)
        set_reach(group, &group.stretch.low, reaches.low)
        return count_at_reach(group, windows, count, NULL)
    if 0 <= reaches.low and reaches.high < INFINITY:
        if count_with_crossings(group, windows, count, reaches.low, reaches.high, scratch):
            return 0
    list_or_halve(group, windows, count // 2, scratch)
    return list_or_halve(group, windows + count // 2, count - count // 2, scratch)
