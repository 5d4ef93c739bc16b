from ..base.memory cimport Arena
from ..base.progress cimport Progress
from ..base.sorting cimport Gap, Sorted
from ..base.tolerance cimport Move


cdef int move_in_columns(
    const Move* move, Gap* gap, const Sorted* order, double budget, Arena scratch,
    Progress* progress
) except -1 nogil
