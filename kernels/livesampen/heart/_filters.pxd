# Second-order recursive filters, designed by the bilinear transform.

from libc.math cimport M_PI, fabs


cdef struct Biquad:
    # gain × (1 + b1 z⁻¹ + z⁻²) / (1 + a1 z⁻¹ + a2 z⁻²)
    double gain, b1, a1, a2


cdef inline double filtered(const Biquad* f, double* memory, double x) noexcept nogil:
    """The next output, without the gain: that of a whole chain is applied once."""
    cdef double y = x + memory[0]
    memory[0] = (f.b1 * x + memory[1]) - f.a1 * y
    memory[1] = x - f.a2 * y
    return y


cdef inline double warped(double hertz, double rate) noexcept nogil:
    """tan(π hertz / rate) by Lambert's continued fraction: libm's last bit differs by machine."""
    cdef double x = M_PI * hertz / rate, tail = 25
    cdef int odd
    for odd in range(23, 0, -2):
        tail = odd - x * x / tail
    return x / tail


cdef inline Biquad _section(double k, double q, double low, double high) noexcept nogil:
    """(low + high s²) / (1 + s / q + s²), with s = 1 at the warped frequency k."""
    cdef double scale = 1 / (1 + k / q + k * k)
    cdef double outer = low * k * k + high, middle = 2 * (low * k * k - high)
    return Biquad(
        outer * scale, middle / outer, 2 * (k * k - 1) * scale, (1 - k / q + k * k) * scale
    )


cdef inline Biquad low_pass(double hertz, double rate, double q) noexcept nogil:
    return _section(warped(hertz, rate), q, 1, 0)


cdef inline Biquad high_pass(double hertz, double rate, double q) noexcept nogil:
    return _section(warped(hertz, rate), q, 0, 1)


cdef inline Biquad notch(double hertz, double rate, double width) noexcept nogil:
    """Removes a frequency, or its alias, and about `width` hertz around it."""
    cdef double folded = min(hertz, fabs(rate - hertz), 0.499 * rate)
    cdef double k = warped(folded, rate)
    return _section(k, k / (warped(width, rate) * (1 + k * k)), 1, 1)
