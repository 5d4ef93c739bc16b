from ..base.memory cimport Arena
from ..base.tuning cimport tuning
from .counter cimport Wanted
from .tiles cimport Group

cdef int count_with_crossings(
    Group* group, const Wanted* windows, Py_ssize_t count, double low, double high, Arena arena
) except -1 nogil


cdef inline Py_ssize_t room_for_crossings(Py_ssize_t samples) noexcept nogil:
    return min(24 * samples, tuning.most_crossings)
