"""Finds the pairs of a window's samples whose distance lies in a band."""

from libc.math cimport NAN

from ..base.bitsets cimport slots_between
from ..base.sorting cimport find_ends


cdef int start_sweep(Sweep* sweep, SlidingCounter sliding, Arena scratch) except -1 nogil:
    """Copy the samples out of the leaves, with their places in the window."""
    cdef Py_ssize_t size = sliding.filled + PAIRS_AT_ONCE, count, i
    scratch.release()
    scratch.reserve(20 * size + 512)
    cdef double* values = <double*>scratch.take(size, sizeof(double))
    cdef uint32_t* places = <uint32_t*>scratch.take(size, sizeof(uint32_t))
    sweep.low_ends = <uint32_t*>scratch.take(size, sizeof(uint32_t))
    sweep.high_ends = <uint32_t*>scratch.take(size, sizeof(uint32_t))
    cdef uint32_t oldest_cell = sliding.oldest_cell, words = sliding.words
    count = sliding.leaves.unload(values, places)
    values[count] = NAN
    for i in range(count):
        places[i] = slots_between(oldest_cell, places[i], words)
    sweep.order.count, sweep.order.values, sweep.order.positions = count, values, places
    return 0


cdef void find_pairs(Sweep* sweep, double low, double high) noexcept nogil:
    """Those with low < distance <= high."""
    cdef int64_t pairs = 0
    cdef Py_ssize_t i
    find_ends(sweep.low_ends, &sweep.order, low)
    find_ends(sweep.high_ends, &sweep.order, high)
    for i in range(sweep.order.count):
        pairs += sweep.high_ends[i] - sweep.low_ends[i]
    sweep.pairs, sweep.listed = pairs, 0


cdef Py_ssize_t list_pairs(Sweep* sweep, Pair* pairs, Py_ssize_t room) noexcept nogil:
    """Write the pairs of as many further samples as fit, and give their number."""
    cdef const uint32_t* places = sweep.order.positions
    cdef const uint32_t* low_ends = sweep.low_ends
    cdef const uint32_t* high_ends = sweep.high_ends
    cdef Py_ssize_t count = 0, i = sweep.listed, end = sweep.order.count, run, done
    while i < end:
        run = high_ends[i] - low_ends[i]
        if count + run > room:
            break
        # Most runs are short: writing too many is cheaper than a branch on their length.
        write_pairs(pairs + count, places[i], places + low_ends[i])
        done = PAIRS_AT_ONCE
        while done < run:
            write_pairs(pairs + count + done, places[i], places + low_ends[i] + done)
            done += PAIRS_AT_ONCE
        count += run
        i += 1
    sweep.listed = i
    return count


cdef inline void write_pairs(Pair* pairs, uint32_t one, const uint32_t* others) noexcept nogil:
    cdef uint32_t copied[PAIRS_AT_ONCE]  # The compiler vectorises only what cannot overlap.
    cdef int k
    for k in range(PAIRS_AT_ONCE):
        copied[k] = others[k]
    for k in range(PAIRS_AT_ONCE):
        pairs[k].one, pairs[k].other = one, copied[k]
