"""The sums behind fuzzy entropy. Every pair of templates counts a little, so all are visited."""

from libc.float cimport DBL_MAX
from libc.math cimport NAN

import math

import numpy as np

from livesampen._workers import run_parts

from ..base.progress cimport Progress, new_progress, spend
from ..base.rule cimport is_missing, is_whole, shape_of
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
        scale = min(1 / np.ldexp(tolerance, -exponent), DBL_MAX / 2)
    cdef double[::1] samples = padded, firsts = padded.copy()
    cdef Py_ssize_t count = len(x) - m * delay, i
    for i in range(firsts.shape[0]):
        if i >= count or not is_whole(&samples[i], shape_of(m, delay)):
            firsts[i] = NAN
    # With no tolerance only equal templates count, whatever the power.
    cdef Fuzzy fuzzy = Fuzzy(&samples[0], &firsts[0], m, delay, scale, power if tolerance else 1)
    # Kept by template, so that the total does not depend on the number of threads.
    sums = np.zeros((2, count))
    parts = workers if len(x) >= SHORTEST_SHARED else 1
    run_parts(lambda part: fill(sums, fuzzy, part, parts), parts)
    return sums.sum(axis=1).tolist()


cdef fill(double[:, ::1] sums, Fuzzy fuzzy, Py_ssize_t part, Py_ssize_t parts):
    cdef Py_ssize_t count = sums.shape[1], i = part
    cdef Progress progress = new_progress()
    cdef Similarities found
    cdef double left
    with nogil:
        while i < count:
            if not is_missing(fuzzy.firsts[i]):
                found = series_loops().sum_similarities(&fuzzy, i, count)
                sums[0, i], sums[1, i] = found.a, found.b
            left = <double>(count - i) / count
            spend(&progress, (2 + 0.3 * fuzzy.m) * (count - i), 1 - left * left)
            i += parts
