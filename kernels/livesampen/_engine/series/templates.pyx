"""Puts a series' templates in order, so that each one's candidates are a contiguous run.

From here on a sample is its rank, and matching it means having a rank within its range.
"""

from libc.stdint cimport UINT32_MAX
from libc.string cimport memset

from ..base.rule cimport is_whole
from ..base.sorting cimport find_ends, sort_present
from ..base.tuning cimport tuning
from ..simd.series cimport ABSENT, AHEAD

cdef enum:
    # Templates that agree in this many samples are rare, or else agree in the rest as well.
    MAX_SORTED_COORDINATES = 12
    SAMPLES_PER_CLASS_TO_MERGE = 16
    # A copy of longer templates would take too much memory.
    LONGEST_GATHERED = 16


cdef int rank_series(
    Ranked* ranked, const double* x, Py_ssize_t n, double reach, Arena arena
) except -1 nogil:
    ranked.n = n
    sort_present(&ranked.order, x, n, arena)
    ranked.ends = <uint32_t*>arena.take(ranked.order.count + 1, sizeof(uint32_t))
    find_ends(ranked.ends, &ranked.order, reach)
    return 0


cdef bint may_merge(const Ranked* ranked) noexcept nogil:
    """False if `sort_templates` is sure not to merge, since too many ranges differ in their end."""
    cdef Py_ssize_t classes = 0, rank
    for rank in range(1, ranked.order.count):
        classes += ranked.ends[rank] != ranked.ends[rank - 1]
    return worth_merging(ranked, classes)


cdef inline bint worth_merging(const Ranked* ranked, Py_ssize_t classes) noexcept nogil:
    return (
        ranked.n >= tuning.shortest_merged_series
        and classes * SAMPLES_PER_CLASS_TO_MERGE <= ranked.order.count
    )


cdef int sort_templates(
    Templates* templates, Ranked* ranked, const double* x, Shape shape, bint only_whole,
    Py_ssize_t lengths, Arena arena
) except -1 nogil:
    """Take the whole templates, or else one for every sample present. It reuses ranked's arrays."""
    cdef Sorted order = ranked.order
    cdef uint32_t* ends = ranked.ends
    cdef Py_ssize_t n = ranked.n
    templates.shape, templates.present, templates.lengths = shape, order.count, lengths
    cdef Py_ssize_t classes = rank_samples(templates, &order, ends, n, arena)

    # How many templates start with a sample below each rank.
    cdef uint32_t* before = ends
    cdef Py_ssize_t rank, start, count = 0
    cdef bint has_gaps = order.count < n
    templates.starts = order.positions
    for rank in range(order.count):
        before[rank] = count
        templates.starts[count] = start = order.positions[rank]
        count += not only_whole or (
            start + shape.span < n and (not has_gaps or is_whole(x + start, shape))
        )
    before[order.count] = templates.count = count

    cdef bint merge = worth_merging(ranked, classes)
    if merge:
        bring_equal_together(templates, classes, n + shape.span, &order, arena)
    make_queries(templates, before, merge, arena)
    templates.range_step = shape.delay
    if shape.m < LONGEST_GATHERED and (
        tuning.shortest_gathered_series <= n < UINT32_MAX // LONGEST_GATHERED
    ):
        gather_ranges(templates, arena)
    return 0


cdef Py_ssize_t rank_samples(
    Templates* templates, const Sorted* order, const uint32_t* ends, Py_ssize_t n, Arena arena
) except -1 nogil:
    """Fill in ranks and ranges. Gives the number of classes: samples with the same range."""
    cdef Py_ssize_t size = n + templates.shape.span, rank, classes = 0
    cdef uint32_t* firsts = <uint32_t*>arena.take_zeros(order.count + 1, sizeof(uint32_t))
    templates.ranges = <Range*>arena.take_zeros(size, sizeof(Range))
    templates.ranks = <int32_t*>arena.take(size, sizeof(int32_t))
    memset(templates.ranks, ABSENT, size * sizeof(int32_t))
    # A sample's range begins after the last one whose range ends at it or before.
    for rank in range(order.count):
        firsts[ends[rank]] = rank + 1
    cdef Range found = Range(0, 0)
    for rank in range(order.count):
        classes += (firsts[rank] > found.first) | (ends[rank] > found.end)
        found.first, found.end = max(found.first, firsts[rank]), ends[rank]
        templates.ranges[order.positions[rank]] = found
        templates.ranks[order.positions[rank]] = rank
    return classes


cdef inline Py_ssize_t class_key(Range found) noexcept nogil:
    """Both ends of a range rise with the sample, so their sum tells classes apart, in order."""
    return <Py_ssize_t>found.first + found.end


cdef int bring_equal_together(
    Templates* templates, Py_ssize_t classes, Py_ssize_t size, const Sorted* order, Arena arena
) except -1 nogil:
    """Sort the templates by the classes of their samples, with the first sample deciding."""
    cdef uint32_t* numbers = <uint32_t*>arena.take_zeros(2 * order.count + 1, sizeof(uint32_t))
    cdef uint32_t* class_at = <uint32_t*>arena.take(size, sizeof(uint32_t))
    cdef uint32_t* places = <uint32_t*>arena.take(classes + 1, sizeof(uint32_t))
    cdef uint32_t* spare = <uint32_t*>arena.take(templates.count, sizeof(uint32_t))
    cdef Py_ssize_t i, k
    for i in range(size):
        numbers[class_key(templates.ranges[i])] = 1
    to_places(numbers, 2 * order.count + 1)
    for i in range(size):
        class_at[i] = numbers[class_key(templates.ranges[i])]
    for k in range(min(templates.shape.m, MAX_SORTED_COORDINATES - 1), -1, -1):
        sort_by_class(spare, templates, class_at + k * templates.shape.delay, places, classes + 1)
        templates.starts, spare = spare, templates.starts
    return 0


cdef void sort_by_class(
    uint32_t* into, const Templates* templates, const uint32_t* class_at, uint32_t* places,
    Py_ssize_t classes
) noexcept nogil:
    cdef Py_ssize_t i
    cdef uint32_t start
    memset(places, 0, classes * sizeof(uint32_t))
    for i in range(templates.count):
        places[class_at[templates.starts[i]]] += 1
    to_places(places, classes)
    for i in range(templates.count):
        start = templates.starts[i]
        into[places[class_at[start]]] = start
        places[class_at[start]] += 1


cdef void to_places(uint32_t* counts, Py_ssize_t size) noexcept nogil:
    cdef uint32_t before = 0
    cdef Py_ssize_t i
    for i in range(size):
        counts[i], before = before, before + counts[i]


cdef int make_queries(
    Templates* templates, const uint32_t* before, bint merge, Arena arena
) except -1 nogil:
    cdef Query* queries = <Query*>arena.take(templates.count + AHEAD, sizeof(Query))
    cdef Py_ssize_t i, count = 0
    cdef bint both_ways = templates.lengths != PAIRS_ONLY
    cdef uint32_t start, first
    cdef Range own
    for i in range(templates.count):
        start = templates.starts[i]
        if merge and count and same_classes(templates, start, queries[count - 1].start):
            queries[count - 1].first += not both_ways
            queries[count - 1].weight += 1
        else:
            own = templates.ranges[start]
            first = before[own.first] if both_ways else i + 1
            queries[count] = Query(first, before[own.end], 1, start)
            count += 1
    memset(queries + count, 0, AHEAD * sizeof(Query))
    templates.queries, templates.query_count = queries, count
    return 0


cdef int gather_ranges(Templates* templates, Arena arena) except -1 nogil:
    """Copy the ranges into the order of the queries, so that each block reads them as a stream."""
    cdef Py_ssize_t length = templates.shape.m + 1, i, k
    cdef Range* gathered = <Range*>arena.take((templates.query_count + 1) * length, sizeof(Range))
    cdef Query* queries = templates.queries
    for i in range(templates.query_count + 1):
        for k in range(length):
            gathered[i * length + k] = templates.ranges[queries[i].start + k * templates.range_step]
        queries[i].start = i * length
    templates.ranges, templates.range_step = gathered, 1
    return 0


cdef inline bint same_classes(
    const Templates* templates, uint32_t start, uint32_t other
) noexcept nogil:
    cdef const Range* ranges = templates.ranges
    cdef Py_ssize_t k, offset
    for k in range(templates.shape.m + 1):
        offset = k * templates.shape.delay
        if class_key(ranges[start + offset]) != class_key(ranges[other + offset]):
            return False
    return True
