from .memory cimport Arena
from .move cimport Move
from .ordering cimport Gap, Sorted
from .watch cimport Watch


cdef int move_in_columns(
    const Move* move, Gap* gap, const Sorted* order, double budget, Arena scratch, Watch* watch
) except -1 nogil
