# The median of a few recent values.

from libc.stdint cimport int16_t

ctypedef fused number:
    int16_t
    float


cdef inline void remember(number* recent, int* count, int most, number value) noexcept nogil:
    """Append a value; the oldest leaves when there are `most`."""
    cdef int i
    if count[0] == most:
        for i in range(1, most):
            recent[i - 1] = recent[i]
    else:
        count[0] += 1
    recent[count[0] - 1] = value


cdef inline int whole_median(const int16_t* values, int count) noexcept nogil:
    """Like `median`, but finds it bit by bit, which is faster for dozens of values."""
    cdef int16_t found = 0, trial, below
    cdef int bit, i
    for bit in range(14, -1, -1):
        trial, below = found | 1 << bit, 0
        for i in range(count):
            below += values[i] < trial
        found = trial if 2 * below < count else found
    return found


cdef inline double median(const float* values, int count) noexcept nogil:
    """The lower median of values that are not negative, or 0 of none.

    Counting beats sorting here: it is vectorised, and has no branches to mispredict.
    """
    cdef int i, j, below
    cdef double found = 0
    for i in range(count):
        below = 0
        for j in range(count):
            below += values[j] < values[i]
        found = max(found, <double>values[i] * (2 * below < count))
    return found
