from ..base.memory cimport Arena
from ..base.progress cimport Progress
from ..simd.dispatch cimport Counts
from .templates cimport Templates


cdef enum Goal:
    PAIRS
    ORDERS
    NEIGHBOURS

cdef int count_blocks(
    const Templates* templates, Goal goal, void* totals, Py_ssize_t part, Py_ssize_t parts,
    Arena arena, Progress* progress
) except -1 nogil
cdef Counts pairs_known_from_order(const Templates* templates) noexcept nogil
cdef double candidates_of(const Templates* templates) noexcept nogil
