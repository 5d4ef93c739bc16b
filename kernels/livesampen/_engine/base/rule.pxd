from libc.math cimport nextafter


cdef struct Shape:
    # A template is m + 1 samples, `delay` apart. Its last is `span` after its first.
    Py_ssize_t m, delay, span

cdef struct Shift:
    # The window at x takes the `count` samples that follow it. Of them all, the first `gone` leave.
    const double* x
    Py_ssize_t filled, count, gone


cdef inline Shape shape_of(Py_ssize_t m, Py_ssize_t delay) noexcept nogil:
    cdef Shape shape
    shape.m, shape.delay, shape.span = m, delay if m else 1, m * delay
    return shape


cdef inline double reach_of(double tolerance, bint strict) noexcept nogil:
    """The largest distance that matches, or -1 if none does. The engine knows no other tie rule."""
    if tolerance > 0:
        return nextafter(tolerance, 0) if strict else tolerance
    return 0 if tolerance == 0 and not strict else -1


cdef inline bint is_missing(double sample) noexcept nogil:
    return sample != sample


cdef inline bint is_whole(const double* template, Shape shape) noexcept nogil:
    cdef bint whole = True
    cdef Py_ssize_t k
    for k in range(shape.m + 1):
        whole &= not is_missing(template[k * shape.delay])
    return whole
