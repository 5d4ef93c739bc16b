cdef struct CostModel:
    # Nanoseconds: to slide by a sample, and on average to move the tolerance.
    double slide, move
    # What packets, chunks and recounts have cost, as multiples of their models.
    double packet, chunk, recount
    double least_slide, per_sample, per_pair, per_strip_sample
    # The sizes from which one pass pays, and by how many samples recent ones favour its choice.
    Py_ssize_t shortest_packet, shortest_in_levels, lean
    bint prefers_packets

cdef CostModel new_cost_model(Py_ssize_t window, int m, bint cached, bint ordered) noexcept nogil
cdef double step_cost(const CostModel* costs, double filled, double count) noexcept nogil
cdef double tiles_cost(double filled, double samples) noexcept nogil
cdef double listing_cost(double filled, double samples) noexcept nogil
cdef double chunk_cost(
    const CostModel* costs, double filled, double samples, double readings, bint follows
) noexcept nogil
cdef void note_size(CostModel* costs, Py_ssize_t count, bint in_levels) noexcept nogil
cdef void note_slide(CostModel* costs, Py_ssize_t count, double spent) noexcept nogil
cdef void note_packet(CostModel* costs, double filled, double count, double spent) noexcept nogil
cdef void note_move(CostModel* costs, double filled, double spent) noexcept nogil
cdef void note_recount(CostModel* costs, double filled, double spent) noexcept nogil
cdef void note_chunk(CostModel* costs, double expected, double spent) noexcept nogil
cdef void note_step(CostModel* costs) noexcept nogil


cdef inline double recount_cost(const CostModel* costs, double filled) noexcept nogil:
    return costs.recount * (1000 + filled * (costs.per_sample + filled * costs.per_pair))


cdef inline double packet_cost(const CostModel* costs, double filled, double count) noexcept nogil:
    return costs.packet * (300 + 50 * count + filled * (2.5 + count * costs.per_strip_sample))
