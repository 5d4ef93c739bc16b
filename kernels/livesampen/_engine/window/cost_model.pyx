"""What sliding, packets, chunks and recounts cost, so that the cheapest can be chosen.

The costs depend on the signal and the processor, so they are measured as they run. The estimates
start low, so that each is tried where it might win, and one not in use drifts back there. They rise
slowly, so that a thread that was paused does not mislead them. Every choice gives the same counts.

Only sliding against a pass goes by the packets' size alone: just to try sliding, a window would
need five times the memory.
"""

from libc.math cimport sqrt

cdef double LEAST_MULTIPLE = 0.5, MAX_RISE = 2.0, DRIFT = 0.9995
# Changing between sliding and packets costs about as much as this many packets.
cdef Py_ssize_t PACKETS_PER_SWITCH = 8
cdef double SHORTEST_OVER_SCANS = 60
cdef double USUAL_PER_STRIP_SAMPLE = 0.016  # for m = 2


cdef CostModel new_cost_model(Py_ssize_t window, int m, bint cached, bint ordered) noexcept nogil:
    cdef CostModel costs
    cdef double sets = (m + 10) / 12.0 if cached else (m + 1) / 2.0
    costs.slide = costs.least_slide = sets * (min(40 + 0.1 * window, 120.0) + 0.012 * window)
    costs.per_sample, costs.per_pair = 20 + 5 * m, 0.0003 * min(m, 8)
    costs.per_strip_sample = USUAL_PER_STRIP_SAMPLE * (m + 6) / 8
    costs.move, costs.packet, costs.chunk, costs.recount = 0, 1, 0, 1
    cdef double shortest = (4 + sqrt(window) / 3) * (m + 6) / 8
    costs.shortest_in_levels = <Py_ssize_t>shortest
    costs.shortest_packet = <Py_ssize_t>max(2.2 * shortest, 0 if ordered else SHORTEST_OVER_SCANS)
    costs.lean, costs.prefers_packets = 0, False
    return costs


cdef double step_cost(const CostModel* costs, double filled, double count) noexcept nogil:
    """To give one reading after `count` samples, without a chunk."""
    # A chunk is long, so it must not be passed over for estimates that merely start low.
    cdef double slide = count * max(costs.slide, 3 * costs.least_slide)
    # The first moves are dear, and chunks would keep that estimate from ever being corrected.
    cdef double move = min(costs.move, chunk_multiple(costs) * count * (300 + 0.3 * filled))
    cdef double following = move + min(slide, packet_cost(costs, filled, count))
    return min(following, recount_cost(costs, filled))


cdef double tiles_cost(double filled, double samples) noexcept nogil:
    """To count at one reach a window, and all those up to `samples` further on."""
    return 2000 + 20 * (filled + samples) + 0.008 * filled * (filled / 2 + 2 * samples)


cdef double listing_cost(double filled, double samples) noexcept nogil:
    """To match them at a second reach too, and rank their reaches."""
    return 2000 + 20 * filled + 50 * samples + 0.012 * filled * (filled / 2 + samples)


cdef double chunk_cost(
    const CostModel* costs, double filled, double samples, double readings, bint follows
) noexcept nogil:
    cdef double covered = min(samples, readings * filled / 2)
    cdef double cost = 25 * (filled + samples) + tiles_cost(filled, covered)
    # At a reach that stays, the first window's counts carry over.
    cost += listing_cost(filled, covered) if follows else -tiles_cost(filled, 0)
    return chunk_multiple(costs) * cost


cdef inline double chunk_multiple(const CostModel* costs) noexcept nogil:
    """A chunk is too long to be tried lightly. Until then it is taken to fare as packets do."""
    return costs.chunk or max(1, costs.packet) * costs.per_strip_sample / USUAL_PER_STRIP_SAMPLE


cdef void note_size(CostModel* costs, Py_ssize_t count, bint in_levels) noexcept nogil:
    """The first packet decides. Later ones must outweigh the cost of changing over."""
    cdef Py_ssize_t shortest = costs.shortest_in_levels if in_levels else costs.shortest_packet
    cdef Py_ssize_t bound = PACKETS_PER_SWITCH * shortest
    if costs.lean == 0:
        costs.prefers_packets, costs.lean = count >= shortest, bound
        return
    cdef Py_ssize_t gain = (count - shortest) * (1 if costs.prefers_packets else -1)
    costs.lean = min(costs.lean + gain, bound)
    if costs.lean <= 0:
        costs.prefers_packets, costs.lean = not costs.prefers_packets, bound


cdef inline double nearer(double estimate, double measured) noexcept nogil:
    return estimate + (min(measured, MAX_RISE * estimate) - estimate) / 2


cdef inline double drifted(double estimate, double least) noexcept nogil:
    return min(estimate, max(least, DRIFT * estimate))


cdef void note_slide(CostModel* costs, Py_ssize_t count, double spent) noexcept nogil:
    costs.slide = nearer(costs.slide, spent / count)
    costs.recount = drifted(costs.recount, LEAST_MULTIPLE)


cdef void note_packet(CostModel* costs, double filled, double count, double spent) noexcept nogil:
    costs.packet = nearer(costs.packet, costs.packet * spent / packet_cost(costs, filled, count))
    costs.recount = drifted(costs.recount, LEAST_MULTIPLE)


cdef void note_move(CostModel* costs, double filled, double spent) noexcept nogil:
    """Most moves are free and a few cost a recount, so their mean is taken over many."""
    costs.move += (min(spent, 1.5 * recount_cost(costs, filled)) - costs.move) / 32
    settle_move(costs)


cdef void note_recount(CostModel* costs, double filled, double spent) noexcept nogil:
    costs.recount = nearer(costs.recount, costs.recount * spent / recount_cost(costs, filled))
    costs.slide = drifted(costs.slide, costs.least_slide)
    costs.packet = drifted(costs.packet, LEAST_MULTIPLE)
    costs.move *= DRIFT ** 16
    settle_move(costs)


cdef void note_chunk(CostModel* costs, double expected, double spent) noexcept nogil:
    cdef double multiple = chunk_multiple(costs)
    costs.chunk = nearer(multiple, multiple * spent / expected)


cdef void note_step(CostModel* costs) noexcept nogil:
    costs.chunk = drifted(costs.chunk, LEAST_MULTIPLE)


cdef inline void settle_move(CostModel* costs) noexcept nogil:
    """Left to decay, it would end among the subnormals, on which arithmetic is slow."""
    if costs.move < 0.001:
        costs.move = 0
