"""Counts the matches of all the templates that a packet brings or pushes out, in one pass.

They are cut into strips, which have a word each and a bit for each sample. The ends of those
samples' ranges cut the window's order into classes, whose samples all match the same bits. A
template's matches in a strip are then the AND of its samples' words, each shifted by its place.
"""

from libc.math cimport INFINITY, nextafter
from libc.stdint cimport uint16_t, uint32_t, uint64_t
from libc.string cimport memset

from ..base.bitsets cimport flip
from ..base.progress cimport spend
from ..base.rule cimport is_missing, is_whole
from ..simd.dispatch cimport MISSING_CLASS, WIDEST, Strips, loops
from .levels cimport levels_within


cdef extern from * nogil:
    int bit_count "__builtin_popcountll"(uint64_t)

cdef enum:
    MOST_PROBES = 64 * WIDEST
    MOST_CLASSES = 2 * MOST_PROBES + 3


cdef struct Probes:
    # The samples present in the strips, each one's bit, and the ranks [first, end) that match it.
    Py_ssize_t count
    double values[MOST_PROBES]
    uint16_t bits[MOST_PROBES]
    uint32_t firsts[MOST_PROBES]
    uint32_t ends[MOST_PROBES]

cdef struct Batch:
    # As many strips as one pass can take. The first `leaving` are of templates that leave.
    Strips strips
    Py_ssize_t leaving
    Probes probes


cdef int count_packet(
    Counts* counts, const Packet* packet, Arena scratch, Progress* progress
) except -1 nogil:
    """Bring the counts from before the packet to after it."""
    cdef Batch batch
    cdef Counts twice = Counts(0, 0)
    cdef Py_ssize_t templates = packet.samples - packet.shape.span, start = 0
    cdef Py_ssize_t ranks = packet.levels.count if packet.levels else packet.order.count
    cdef uint16_t* by_rank = <uint16_t*>scratch.take(ranks + 1, sizeof(uint16_t))
    cdef uint16_t* classes = <uint16_t*>scratch.take(packet.samples, sizeof(uint16_t))
    batch.strips.matches = <uint64_t*>scratch.take(MOST_CLASSES * WIDEST, sizeof(uint64_t))
    batch.strips.m, batch.strips.delay = packet.shape.m, packet.shape.delay
    while start < templates:
        start = cut_strips(&batch, packet, start)
        if packet.levels:
            find_level_ranges(&batch.probes, packet.levels, packet.reach)
        else:
            find_ranges(&batch.probes, packet.order, packet.reach)
            narrow(packet.gap, &batch.probes, packet.order)
        make_classes(by_rank, ranks, &batch)
        classify(classes, by_rank, packet)
        count_twice(&twice, &batch, classes, packet)
        spend(progress, 5.0 * packet.samples, <double>start / templates)
    counts.a += twice.a // 2
    counts.b += twice.b // 2
    return 0


cdef Py_ssize_t cut_strips(Batch* batch, const Packet* packet, Py_ssize_t start) noexcept nogil:
    """Fill the batch with the templates from `start` on that do not stay. Gives the next."""
    cdef Py_ssize_t templates = packet.samples - packet.shape.span, size
    cdef bint leaves
    batch.strips.count = batch.leaving = batch.probes.count = 0
    memset(batch.strips.whole, 0, sizeof(batch.strips.whole))
    while batch.strips.count < WIDEST:
        if start == packet.staying:
            start = packet.arriving
        if start == templates:
            break
        leaves = start < packet.staying
        size = min(64 - packet.shape.span, (packet.staying if leaves else templates) - start)
        add_strip(batch, packet.x + start, size, packet.shape)
        batch.leaving += leaves
        start += size
    return start


cdef void add_strip(Batch* batch, const double* x, Py_ssize_t size, Shape shape) noexcept nogil:
    cdef Py_ssize_t strip = batch.strips.count, count = batch.probes.count, i
    cdef uint64_t whole = 0
    for i in range(size):
        whole |= <uint64_t>is_whole(x + i, shape) << i
    for i in range(size + shape.span):
        batch.probes.values[count], batch.probes.bits[count] = x[i], 64 * strip + i
        count += not is_missing(x[i])
    batch.strips.whole[strip] = whole
    batch.strips.count, batch.probes.count = strip + 1, count


cdef void find_ranges(Probes* probes, const Sorted* order, double reach) noexcept nogil:
    """A halving waits for the one before, so all the searches take each step together."""
    cdef const double* values
    cdef uint32_t size = order.count + 1, half
    cdef Py_ssize_t i
    memset(probes.firsts, 0, probes.count * sizeof(uint32_t))
    memset(probes.ends, 0, probes.count * sizeof(uint32_t))
    while size > 1:
        half = size // 2
        values = order.values + half - 1
        for i in range(probes.count):
            probes.firsts[i] += half * (probes.values[i] - values[probes.firsts[i]] > reach)
            probes.ends[i] += half * (values[probes.ends[i]] - probes.values[i] <= reach)
        size -= half


cdef void find_level_ranges(Probes* probes, const Levels* levels, double reach) noexcept nogil:
    """Levels serve as ranks."""
    cdef Py_ssize_t within = levels_within(levels, reach), level, i
    for i in range(probes.count):
        level = <Py_ssize_t>(probes.values[i] - levels.origin)
        probes.firsts[i] = max(level - within, 0)
        probes.ends[i] = min(level + within + 1, levels.count)


cdef void narrow(Gap* gap, const Probes* probes, const Sorted* order) noexcept nogil:
    """The samples on either side of a range's ends are at the distances nearest to the reach."""
    cdef const double* values = order.values
    cdef double within = 0, beyond = INFINITY, sample
    cdef Py_ssize_t i, first, end
    for i in range(probes.count):
        sample, first, end = probes.values[i], probes.firsts[i], probes.ends[i]
        within = max(within, sample - values[first], values[end - 1] - sample)
        if first > 0:
            beyond = min(beyond, sample - values[first - 1])
        if end < order.count:
            beyond = min(beyond, values[end] - sample)
    gap.low, gap.high = max(gap.low, within), min(gap.high, nextafter(beyond, 0))


cdef void make_classes(uint16_t* by_rank, Py_ssize_t ranks, Batch* batch) noexcept nogil:
    """A class is the place of its words among the matches. `by_rank` ends in MISSING_CLASS."""
    cdef const Probes* probes = &batch.probes
    cdef uint64_t* matches = batch.strips.matches
    cdef uint32_t last = WIDEST
    cdef Py_ssize_t i
    memset(by_rank, 0, (ranks + 1) * sizeof(uint16_t))
    for i in range(probes.count):
        by_rank[probes.firsts[i]] = by_rank[probes.ends[i]] = WIDEST
    for i in range(ranks + 1):
        last += by_rank[i]
        by_rank[i] = last
    memset(matches, 0, (last + WIDEST) * sizeof(uint64_t))
    for i in range(probes.count):
        flip(matches + by_rank[probes.firsts[i]], probes.bits[i])
        flip(matches + by_rank[probes.ends[i]], probes.bits[i])
    for i in range(last):
        matches[i + WIDEST] ^= matches[i]
    by_rank[ranks] = MISSING_CLASS


cdef void classify(uint16_t* classes, const uint16_t* by_rank, const Packet* packet) noexcept nogil:
    cdef const uint16_t* levels
    cdef const uint32_t* positions
    cdef Py_ssize_t i, ranks
    if packet.levels:
        # Read without its sign, NO_LEVEL lies beyond every rank.
        levels, ranks = <const uint16_t*>packet.levels.of, packet.levels.count
        for i in range(packet.samples):
            classes[i] = by_rank[min(levels[i], ranks)]
    else:
        memset(classes, MISSING_CLASS, packet.samples * sizeof(uint16_t))
        positions = packet.order.positions
        for i in range(packet.order.count):
            classes[positions[i]] = by_rank[i]


cdef void count_twice(
    Counts* twice, const Batch* batch, const uint16_t* classes, const Packet* packet
) noexcept nogil:
    """Twice the change: among those that leave, or arrive, a pair is met from both of its ends."""
    cdef Counts with_leaving[WIDEST]
    cdef Counts with_staying[WIDEST]
    cdef Counts with_arriving[WIDEST]
    cdef const Strips* strips = &batch.strips
    cdef Py_ssize_t templates = packet.samples - packet.shape.span, strip, themselves
    cdef Py_ssize_t staying = packet.staying, arriving = packet.arriving
    cdef Counts own
    cdef int sign
    loops.count_strips(strips, classes, staying, with_leaving)
    loops.count_strips(strips, classes + staying, arriving - staying, with_staying)
    loops.count_strips(strips, classes + arriving, templates - arriving, with_arriving)
    for strip in range(<Py_ssize_t>strips.count):
        sign = -1 if strip < batch.leaving else 1
        own = with_leaving[strip] if strip < batch.leaving else with_arriving[strip]
        themselves = bit_count(strips.whole[strip])
        twice.a += sign * (2 * with_staying[strip].a + own.a - themselves)
        twice.b += sign * (2 * with_staying[strip].b + own.b - themselves)
