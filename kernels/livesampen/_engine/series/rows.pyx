"""The sample entropy of many series, with no Python between one and the next."""

import numpy as np

from livesampen._workers import run_parts

from ..base.memory cimport Arena
from ..base.progress cimport Progress, new_progress, spend
from ..base.reading cimport log_ratio
from ..base.rule cimport Shape, reach_of, shape_of
from ..simd.dispatch cimport Counts
from ..window.moments cimport Moments, add_samples, clear_moments, deviation
from .recount cimport recount


def entropies_of_rows(rows, m, rule, workers):
    """SampEn of each row of a checked, contiguous matrix, whose rows are long enough."""
    values = np.empty(len(rows))
    parts = max(1, min(workers, len(rows)))
    run_parts(lambda part: fill(values, rows, m, rule, part, parts), parts)
    return values


cdef fill(
    double[::1] values, const double[:, ::1] rows, m, rule, Py_ssize_t part, Py_ssize_t parts
):
    cdef Shape shape = shape_of(m, rule.delay)
    cdef bint relative = rule.r is not None, strict = rule.strict
    cdef double size = rule.r if relative else rule.tolerance, tolerance = size
    cdef Py_ssize_t n = rows.shape[1], row = part
    cdef Arena arena = Arena()
    cdef Progress progress = new_progress()
    cdef Moments moments
    cdef Counts counts
    with nogil:
        while row < rows.shape[0]:
            if relative:
                clear_moments(&moments)
                add_samples(&moments, &rows[row, 0], n, 1)
                tolerance = size * deviation(&moments)
            progress.done, progress.share = <double>row / rows.shape[0], 1.0 / rows.shape[0]
            recount(&counts, &rows[row, 0], n, shape, reach_of(tolerance, strict), arena, &progress)
            values[row] = log_ratio(counts.a, counts.b)
            spend(&progress, 50.0 * n, 1)
            row += parts
