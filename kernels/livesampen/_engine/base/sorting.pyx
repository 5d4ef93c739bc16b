"""Sorts samples, and finds how far up the sorted order each one's matches go."""

from libc.math cimport INFINITY, NAN, nextafter
from libc.stdint cimport uint64_t
from libc.string cimport memset

from .rule cimport is_missing

cdef enum:
    RADIX_BITS = 11
    SHORT_RUN = 24
    STREAMS = 8


cdef struct Workspace:
    # An item is a key in the high half and an index in the low half.
    uint64_t* items
    uint64_t* spare


cdef int sort_present(Sorted* order, const double* x, Py_ssize_t n, Arena arena) except -1 nogil:
    cdef Workspace work
    cdef Py_ssize_t i, count = 0
    order.values = <double*>arena.take(n + 1, sizeof(double))
    order.positions = <uint32_t*>arena.take(n, sizeof(uint32_t))
    work.items = <uint64_t*>arena.take(n, sizeof(uint64_t))
    work.spare = <uint64_t*>arena.take(n, sizeof(uint64_t))
    for i in range(n):
        order.values[count], order.positions[count] = x[i], i
        count += not is_missing(x[i])
    order.values[count] = NAN
    order.count = count
    sort_run(order.values, order.positions, count, x, work)
    return 0


cdef void sort_run(
    double* values, uint32_t* positions, Py_ssize_t count, const double* x, Workspace work
) noexcept nogil:
    """Sort by a rounded key, then sort again wherever values that share a key are out of order."""
    if count <= SHORT_RUN:
        insertion_sort(values, positions, count)
        return
    cdef int passes = 2 if count < 1 << 17 else 3
    cdef int bits = 5
    while bits < RADIX_BITS - (passes == 3) and 1 << 2 * bits < 32 * count:
        bits += 1
    if not make_items(work.items, values, positions, count, passes * bits):
        return
    cdef Py_ssize_t i, first, end
    for i in range(passes):
        radix_pass(work.spare, work.items, count, 32 + i * bits, bits)
        work.items, work.spare = work.spare, work.items
    for i in range(count):
        positions[i] = <uint32_t>work.items[i]
        values[i] = x[positions[i]]
    end = 1
    while end < count:
        if values[end] < values[end - 1]:
            first = end - 1
            while first > 0 and work.items[first - 1] >> 32 == work.items[end] >> 32:
                first -= 1
            while end < count and work.items[end] >> 32 == work.items[end - 1] >> 32:
                end += 1
            sort_run(values + first, positions + first, end - first, x, part_of(work, first))
        end += 1


cdef inline Workspace part_of(Workspace work, Py_ssize_t first) noexcept nogil:
    work.items += first
    work.spare += first
    return work


cdef bint make_items(
    uint64_t* items, const double* values, const uint32_t* positions, Py_ssize_t count, int bits
) noexcept nogil:
    """Spread the keys evenly from the lowest value to the highest. False if those are equal."""
    cdef double low = values[0], high = values[0]
    cdef Py_ssize_t i
    for i in range(count):
        low, high = min(low, values[i]), max(high, values[i])
    cdef double shrink = 0.5 if high - low == INFINITY else 1
    cdef double width = high * shrink - low * shrink, largest_key = (1 << bits) - 1
    if width == 0:
        return False
    for i in range(count):
        items[i] = (
            <uint64_t><int>((values[i] * shrink - low * shrink) / width * largest_key) << 32
            | positions[i]
        )
    return True


cdef void radix_pass(
    uint64_t* into, const uint64_t* items, Py_ssize_t count, int shift, int bits
) noexcept nogil:
    cdef uint32_t places[1 << RADIX_BITS]
    cdef uint32_t mask = (1 << bits) - 1, before = 0, digit
    cdef Py_ssize_t i
    memset(places, 0, sizeof(uint32_t) << bits)
    for i in range(count):
        places[items[i] >> shift & mask] += 1
    for digit in range(mask + 1):
        places[digit], before = before, before + places[digit]
    for i in range(count):
        digit = items[i] >> shift & mask
        into[places[digit]] = items[i]
        places[digit] += 1


cdef void insertion_sort(double* values, uint32_t* positions, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i, place
    cdef double value
    cdef uint32_t position
    for i in range(1, count):
        value, position, place = values[i], positions[i], i
        while place > 0 and values[place - 1] > value:
            values[place], positions[place] = values[place - 1], positions[place - 1]
            place -= 1
        values[place], positions[place] = value, position


cdef void find_ends(uint32_t* ends, const Sorted* order, double reach) noexcept nogil:
    """ends[i] is the first j with values[j] - values[i] > reach, for a reach of 0 or more.

    Two pointers take 2 * count steps between them, and each step waits for the one before. So the
    walk is cut into streams of equal length, which take turns. `ends` needs one spare place.
    """
    cdef const double* values = order.values
    cdef Py_ssize_t length = 2 * order.count // STREAMS, step, stream, i, j
    cdef Py_ssize_t firsts[STREAMS]
    cdef Py_ssize_t at[STREAMS]
    for stream in range(STREAMS):
        at[stream] = firsts[stream] = lower_pointer_after(order, reach, stream * length)
    for step in range(length):
        for stream in range(STREAMS):
            i = at[stream]
            ends[i] = j = stream * length + step - i
            at[stream] = i + (not values[j] - values[i] <= reach)
    for i in range(at[STREAMS - 1], order.count):
        ends[i] = end_of(order, reach, i)
    # A stream's last, unfinished value may have overwritten the next stream's first.
    for stream in range(1, STREAMS):
        ends[firsts[stream]] = end_of(order, reach, firsts[stream])


cdef Py_ssize_t lower_pointer_after(
    const Sorted* order, double reach, Py_ssize_t steps
) noexcept nogil:
    cdef Py_ssize_t low = max(0, steps - order.count), high = steps // 2, i
    while low < high:
        i = (low + high) // 2
        if order.values[steps - 1 - i] - order.values[i] <= reach:
            high = i
        else:
            low = i + 1
    return low


cdef Py_ssize_t end_of(const Sorted* order, double reach, Py_ssize_t i) noexcept nogil:
    cdef Py_ssize_t low = i, high = order.count, j
    while low < high:
        j = (low + high) // 2
        if order.values[j] - order.values[i] <= reach:
            low = j + 1
        else:
            high = j
    return low


cdef Gap gap_at(const Sorted* order, const uint32_t* ends) noexcept nogil:
    """The widest gap around the reach that has these ends."""
    cdef const double* values = order.values
    cdef double within = 0, beyond = INFINITY, distance
    cdef Py_ssize_t i
    for i in range(order.count):
        within = max(within, values[ends[i] - 1] - values[i])
        distance = values[ends[i]] - values[i]
        beyond = distance if distance < beyond else beyond
    return Gap(within, nextafter(beyond, 0))
