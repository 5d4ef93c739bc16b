from ..base.memory cimport Arena
from ..base.progress cimport Progress
from ..base.rule cimport Shape
from ..simd.dispatch cimport Counts
from .grid cimport Grid
from .templates cimport Templates


cdef struct Series:
    # It has one of the two, as `on_grid` says.
    bint on_grid
    Grid grid
    Templates templates

cdef int prepare(
    Series* series, const double* x, Py_ssize_t n, Shape shape, double reach, bint only_whole,
    Py_ssize_t lengths, int cores, Arena arena
) except -1 nogil
cdef int recount(
    Counts* counts, const double* x, Py_ssize_t n, Shape shape, double reach, Arena arena,
    Progress* progress
) except -1 nogil
