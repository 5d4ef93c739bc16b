"""How far each sample pulls on a series' SampEn, as the slowest cosines of those pulls."""

from libc.math cimport M_PI, cos, sin, sqrt
from libc.stdint cimport int64_t, uint32_t

from ..base.rule cimport is_missing

cdef enum:
    COSINES = 16


def slow_influences(const double[::1] x, const uint32_t[:, ::1] neighbours, double deviation):
    """(A, B, whole templates, coefficients), from the whole templates' neighbours at m and m + 1.

    Row 0 of the coefficients is of the pulls on ln(B / A), each placed at its template's last
    sample. Row 1 is of the pulls on ln SD, and is 0 without a deviation. Gaps are closed up. The
    mean square of a row is the variance of the sum of its pulls, however near ones are correlated.
    """
    cdef const uint32_t* in_m = &neighbours[0, 0]
    cdef const uint32_t* in_all = &neighbours[1, 0]
    cdef Py_ssize_t n = x.shape[0], span = n - neighbours.shape[1], i, k
    cdef int64_t a = 0, b = 0, whole = 0, present = 0
    cdef double origin = 0, mean = 0, on_ratio, on_deviation, z
    cdef double on_ratios[COSINES]
    cdef double on_deviations[COSINES]
    cdef Cosines cosines
    with nogil:
        for i in range(n - span):
            whole += in_m[i] > 0
            a += in_all[i] - (in_all[i] > 0)
            b += in_m[i] - (in_m[i] > 0)
        a, b = a // 2, b // 2
        for i in range(n):
            if not is_missing(x[i]):
                if not present:
                    origin = x[i]
                present += 1
                mean += standardised(x[i], origin, deviation)
        mean /= max(present, 1)
        start(&cosines, max(present, 1))
        for k in range(COSINES):
            on_ratios[k] = on_deviations[k] = 0
        for i in range(n if a else 0):
            if is_missing(x[i]):
                continue
            on_ratio = 0
            if i >= span and in_all[i - span]:
                on_ratio = (in_m[i - span] - 1.0) / b - (in_all[i - span] - 1.0) / a
            z = standardised(x[i], origin, deviation) - mean
            on_deviation = z * z / (2 * present)
            for k in range(COSINES):
                on_ratios[k] += on_ratio * cosines.value[k]
                on_deviations[k] += on_deviation * cosines.value[k]
                cosines.change[k] -= cosines.bend[k] * cosines.value[k]
                cosines.value[k] += cosines.change[k]
    return a, b, whole, (on_ratios, on_deviations)


cdef inline double standardised(double sample, double origin, double deviation) noexcept nogil:
    # Halved, since the difference of two finite samples may overflow.
    return (sample / 2 - origin / 2) / deviation * 2 if deviation > 0 else 0


cdef struct Cosines:
    # Stepping by differences keeps its accuracy over any length, where the usual recurrence fails.
    double value[COSINES]
    double change[COSINES]
    double bend[COSINES]


cdef void start(Cosines* cosines, Py_ssize_t length) noexcept nogil:
    """√2 cos(πk(i + ½) / length) for k from 1, at i = 0."""
    cdef double half_step
    cdef Py_ssize_t k
    for k in range(COSINES):
        half_step = M_PI * (k + 1) / (2 * length)
        cosines.value[k], cosines.change[k] = sqrt(2) * cos(half_step), 0
        cosines.bend[k] = 4 * sin(half_step) * sin(half_step)
