cdef extern from *:
    ctypedef long long int128 "__int128"

cdef enum:
    # A sum of 2^31 squares of doubles spans 4,227 bits, and a product with a count a few more.
    DIGITS = 140

cdef struct Wide:
    # The sum of digits[i] * 2^(32 i) over [low, high). Carries wait until it is read.
    int128 digits[DIGITS]
    int low, high

cdef struct Moments:
    Py_ssize_t count
    Wide total, squares

cdef void clear_moments(Moments* moments) noexcept nogil
cdef void add_samples(Moments* moments, const double* x, Py_ssize_t count, int sign) noexcept nogil
cdef double deviation(Moments* moments) noexcept nogil
