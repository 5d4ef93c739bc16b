from libc.stdint cimport int64_t

from ..base.progress cimport Progress
from ..simd.dispatch cimport Counts
from .stats cimport is_flat, is_full
from .tracker cimport Tracker


cdef struct State:
    # What a reading is made of.
    int filled, missing
    bint flat, warming
    double tolerance
    Counts counts

cdef struct Steps:
    # The window is at x, and `taken` samples have come. Reading i is wanted once index[i] have,
    # and with the window's end at ends[i] if those are given. Of `count` readings, `done` are.
    const double* x
    int64_t taken
    const int64_t* index
    const double* ends
    Py_ssize_t done, count

cdef Py_ssize_t longest_chunk(Tracker tracker) noexcept nogil
cdef Py_ssize_t take_steps(
    Tracker tracker, Steps* steps, State* states, double share, Progress* progress
) except -1 nogil


cdef inline State state_of(Tracker tracker) noexcept nogil:
    cdef State state
    state.filled, state.missing = tracker.stats.filled, tracker.stats.missing
    state.flat, state.warming = is_flat(tracker.stats), not is_full(tracker.stats)
    state.tolerance, state.counts = tracker.stats.tolerance, tracker.counts
    return state
