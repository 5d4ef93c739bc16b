# Order statistics of a few recent values.


cdef inline void remember(float* recent, int* count, int most, double value) noexcept nogil:
    """Append a value; the oldest leaves when there are `most`."""
    cdef int i
    if count[0] == most:
        for i in range(1, most):
            recent[i - 1] = recent[i]
    else:
        count[0] += 1
    recent[count[0] - 1] = <float>value


cdef inline float ranked(const float* values, int count, int rank) noexcept nogil:
    """The value with `rank` others below it. Counting has no branches to mispredict."""
    cdef int i, j, below
    cdef float found = 0
    for i in range(count):
        below = 0
        for j in range(count):
            below += values[j] < values[i]
        found = max(found, values[i] if below <= rank else <float>0)
    return found


cdef inline float median(const float* values, int count) noexcept nogil:
    """The lower median of values that are not negative, or 0 of none."""
    return ranked(values, count, (count - 1) // 2)
