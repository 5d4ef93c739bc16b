from libc.stdint cimport int32_t

from ..base.memory cimport Arena
from ..base.progress cimport Progress
from ..base.rule cimport Shape
from ..base.sorting cimport Sorted
from ..simd.dispatch cimport Counts, Pair
from ..simd.tiles cimport Matches, MatchTable, Stretch
from .counter cimport Wanted


cdef struct Group:
    # Of the whole chunk: its samples and their order, and the counts of its first window.
    const double* x
    Sorted whole_order
    Shape shape
    const Counts* known
    Progress* progress
    double fraction
    # The group's own samples, from x[origin] on. Places and templates are counted from there.
    Stretch stretch
    Sorted order
    int32_t origin
    # For each template: the first window that has it, and the first that has lost it. Its matches
    # among the earlier templates that share a window with it, and among the later ones.
    int32_t* born
    int32_t* dead
    Matches* gains
    Matches* losses
    Pair* pairs

cdef int start_group(
    Group* group, const Wanted* windows, Py_ssize_t count, size_t more, Arena arena
) except -1 nogil
cdef void set_reach(const Group* group, MatchTable* table, double reach) noexcept nogil
cdef Py_ssize_t count_at_reach(
    Group* group, const Wanted* windows, Py_ssize_t count, const Py_ssize_t* room
) except -1 nogil
