from libc.stdint cimport int64_t, uint32_t

from ..base.memory cimport Arena
from ..base.progress cimport Progress
from ..base.rule cimport Shape
from ..simd.series cimport MOST_DIMENSIONS
from .templates cimport Ranked


cdef struct Group:
    # The templates whose samples lie in these cells have the slots from `first` on.
    uint32_t cells[MOST_DIMENSIONS]
    uint32_t first, size

cdef struct Member:
    uint32_t group, link

cdef struct Column:
    # One coordinate, by slot: each group's samples ascend. A link is the same template's place in
    # its group in the next column. In the last column it is where the template starts.
    uint32_t* ranks
    uint32_t* ends
    uint32_t* links

cdef struct Grid:
    Ranked ranked
    Py_ssize_t delay
    # By position in the series.
    uint32_t* cells
    Member* members
    # The rest is of the templates that were last grouped, which have `length` samples.
    Py_ssize_t length, count, group_count
    Group* groups
    Column columns[MOST_DIMENSIONS]
    # A hash table of the groups, by their cells.
    uint32_t* buckets
    int bucket_bits

cdef int make_grid(Grid* grid, const Ranked* ranked, Shape shape, Arena arena) except -1 nogil
cdef int group_templates(
    Grid* grid, Py_ssize_t length, Py_ssize_t whole_length, Progress* progress
) except -1 nogil
cdef uint32_t* new_scratch(const Grid* grid, Arena arena) except NULL nogil
cdef int64_t count_groups(
    const Grid* grid, uint32_t* neighbours, Py_ssize_t part, Py_ssize_t parts, uint32_t* scratch,
    Progress* progress
) except -1 nogil
