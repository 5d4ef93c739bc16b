"""The standard deviation, from sums that are never rounded.

Every double is an integer multiple of 2^-1074, so the sums are kept as long integers. A sample
that leaves is then undone exactly, and the result depends on the window alone, not on its past.
"""

from libc.math cimport NAN, ldexp, sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from ..base.rule cimport is_missing


def standard_deviation(const double[::1] x):
    """Of the samples present, with ddof 0; nan if there are none."""
    cdef Moments moments
    with nogil:
        clear_moments(&moments)
        if x.shape[0]:
            add_samples(&moments, &x[0], x.shape[0], 1)
    return deviation(&moments)


cdef void clear_moments(Moments* moments) noexcept nogil:
    moments.count = 0
    moments.total.low = moments.total.high = moments.squares.low = moments.squares.high = 0


cdef void add_samples(Moments* moments, const double* x, Py_ssize_t count, int sign) noexcept nogil:
    """Add them with sign 1, or take them away with -1."""
    cdef Py_ssize_t i
    for i in range(count):
        if not is_missing(x[i]):
            moments.count += sign
            if x[i] != 0:
                add_sample(moments, x[i], sign)


cdef inline void add_sample(Moments* moments, double sample, int64_t sign) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &sample, sizeof(bits))
    cdef int exponent = bits >> 52 & 0x7ff
    cdef int64_t mantissa = bits & (<uint64_t>1 << 52) - 1
    if exponent:
        mantissa |= <int64_t>1 << 52
        exponent -= 1
    cdef int64_t signed_unit = (1 - 2 * <int64_t>(bits >> 63)) * sign
    cdef int digit = exponent >> 5
    cover(&moments.total, digit, digit + 1)
    moments.total.digits[digit] += <int128>mantissa * (signed_unit * (<int64_t>1 << exponent % 32))

    cdef int128 square = <int128>mantissa * mantissa
    cdef int64_t scale = sign * (<int64_t>1 << 2 * exponent % 32)
    digit = exponent >> 4
    cover(&moments.squares, digit, digit + 3)
    moments.squares.digits[digit] += <int128><uint64_t>square * scale
    moments.squares.digits[digit + 2] += <int128><int64_t>(square >> 64) * scale


cdef inline void cover(Wide* number, int low, int high) noexcept nogil:
    if number.low <= low and high <= number.high:
        return
    if number.low == number.high:
        number.low = number.high = low
    while number.low > low:
        number.low -= 1
        number.digits[number.low] = 0
    while number.high < high:
        number.digits[number.high] = 0
        number.high += 1


cdef void carry(Wide* number) noexcept nogil:
    """Bring every digit into [-2^31, 2^31), which gives each number one form and no sign."""
    cdef int128 rest = 0
    cdef int i = number.low
    while i < number.high or rest:
        if i < number.high:
            rest += number.digits[i]
        number.digits[i] = <int32_t>rest
        rest = (rest - <int32_t>rest) >> 32
        i += 1
    while i > number.low and number.digits[i - 1] == 0:
        i -= 1
    number.high = i
    while number.low < i and number.digits[number.low] == 0:
        number.low += 1


cdef double deviation(Moments* moments) noexcept nogil:
    if moments.count == 0:
        return NAN
    cdef Wide spread
    find_spread(moments, &spread)
    if spread.low == spread.high:
        return 0
    cdef int lowest = max(spread.low, spread.high - 3), i
    cdef int128 leading = 0
    for i in range(spread.high - 1, lowest - 1, -1):
        leading = leading * (<int64_t>1 << 32) + spread.digits[i]
    cdef double count = moments.count
    return ldexp(sqrt(<double>leading / (count * count)), 16 * lowest - 1074)


cdef void find_spread(Moments* moments, Wide* spread) noexcept nogil:
    """count * squares - total^2, which is count^2 times the variance."""
    cdef Wide* total = &moments.total
    cdef Wide* squares = &moments.squares
    cdef int i, j
    carry(total)
    carry(squares)
    spread.low = spread.high = 0
    cover(spread, squares.low, squares.high)
    for i in range(squares.low, squares.high):
        spread.digits[i] = <int64_t>squares.digits[i] * moments.count
    if total.low < total.high:
        cover(spread, 2 * total.low, 2 * total.high - 1)
    for i in range(total.low, total.high):
        for j in range(total.low, total.high):
            spread.digits[i + j] -= <int64_t>total.digits[i] * <int64_t>total.digits[j]
    carry(spread)
