"""The sums behind fuzzy entropy. Every pair of templates counts a little, so all are visited."""

from libc.float cimport DBL_MAX

import math

import numpy as np

from livesampen._workers import run_parts

from ..base.progress cimport Progress, new_progress, spend
from ..base.rule cimport is_whole, shape_of
from ..simd.dispatch cimport WIDEST
from ..simd.series cimport Fuzzy, Similarities, series_loops

# Below this, starting threads costs more than they save.
cdef Py_ssize_t SHORTEST_SHARED = 2048


def sum_similarities(x, Py_ssize_t m, Py_ssize_t delay, double tolerance, double power, workers):
    """The similarities of all pairs of whole templates, at m + 1 samples and at m; for m >= 1."""
    # In a unit near the largest sample, no sum of differences overflows.
    cdef int exponent = math.frexp(np.fmax.reduce(np.abs(x)))[1]
    padded = np.full(len(x) + WIDEST, np.nan)
    with np.errstate(all="ignore"):
        np.ldexp(x, -exponent, out=padded[: len(x)])
        scale = min(1 / np.ldexp(tolerance, -exponent), DBL_MAX)
    # With no tolerance only equal templates count, whatever the power.
    cdef Fuzzy fuzzy = Fuzzy(m, delay, scale, power if tolerance else 1)
    # Kept by template, so that the total does not depend on the number of threads.
    sums = np.zeros((2, len(x) - m * delay))
    parts = workers if len(x) >= SHORTEST_SHARED else 1
    run_parts(lambda part: fill(sums, padded, fuzzy, part, parts), parts)
    return sums.sum(axis=1).tolist()


cdef fill(
    double[:, ::1] sums, const double[::1] x, Fuzzy fuzzy, Py_ssize_t part, Py_ssize_t parts
):
    cdef Py_ssize_t count = sums.shape[1], i = part
    cdef Progress progress = new_progress()
    cdef Similarities found
    cdef double left
    with nogil:
        while i < count:
            if is_whole(&x[i], shape_of(fuzzy.m, fuzzy.delay)):
                found = series_loops().sum_similarities(&fuzzy, &x[i], count - 1 - i)
                sums[0, i], sums[1, i] = found.a, found.b
            left = <double>(count - i) / count
            spend(&progress, (2 + 0.3 * fuzzy.m) * (count - i), 1 - left * left)
            i += parts
