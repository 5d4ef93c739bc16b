cdef struct Pace:
    # Nanoseconds: to slide by a sample, and on average to move the tolerance.
    double slide, move
    # What leaps and recounts have cost, as multiples of their models.
    double leap, recount
    double least_slide, per_sample, per_pair, per_strip_sample
    # The packets from which a leap pays, and by how many samples recent ones favour its choice.
    Py_ssize_t shortest_leap, shortest_leap_in_levels, lean
    bint prefers_leaps

cdef Pace new_pace(Py_ssize_t window, Py_ssize_t m, bint cached, bint ordered) noexcept nogil
cdef void note_packet(Pace* pace, Py_ssize_t count, bint in_levels) noexcept nogil
cdef void note_slide(Pace* pace, Py_ssize_t count, double spent) noexcept nogil
cdef void note_leap(Pace* pace, Py_ssize_t filled, Py_ssize_t count, double spent) noexcept nogil
cdef void note_move(Pace* pace, Py_ssize_t filled, double spent) noexcept nogil
cdef void note_recount(Pace* pace, Py_ssize_t filled, double spent) noexcept nogil


cdef inline double recount_cost(const Pace* pace, Py_ssize_t filled) noexcept nogil:
    return pace.recount * (1000 + filled * (pace.per_sample + filled * pace.per_pair))


cdef inline double leap_cost(const Pace* pace, Py_ssize_t filled, Py_ssize_t count) noexcept nogil:
    return pace.leap * (300 + 50 * count + filled * (2.5 + count * pace.per_strip_sample))
