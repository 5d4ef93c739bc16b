"""Runs a tracker along a whole series."""

from libc.stdint cimport int64_t

from ..base.memory cimport Arena
from ..base.progress cimport Progress, new_progress
from ..base.reading cimport log_ratio
from .steps cimport State, Steps, longest_chunk, take_steps
from .tracker cimport Tracker


def roll(
    settings, const double[::1] x, const double[::1] times, since, result, Py_ssize_t first,
    Py_ssize_t last
):
    """Fill in the entries [first, last) of a Rolling that has its indexes and ends."""
    cdef const int64_t[::1] index = result.index
    cdef const double[::1] ends = result.end
    cdef double[::1] sampen = result.sampen, tolerance = result.tolerance
    cdef int64_t[::1] a = result.a, b = result.b
    cdef Tracker tracker = Tracker(settings)
    cdef Progress progress = new_progress()
    cdef Steps steps = Steps(&x[0], 0, &index[first], NULL, 0, last - first)
    cdef Arena arena = Arena()
    cdef State* states = <State*>arena.take(min(longest_chunk(tracker), steps.count), sizeof(State))
    cdef State state
    cdef Py_ssize_t i = 0, k
    if times is not None:
        tracker.stats.clock.times, tracker.stats.clock.since = &times[0], since
        steps.ends = &ends[first]
    with nogil:
        # The tolerance may have frozen at the end of an earlier window.
        while i < first and steps.ends and tracker.stats.follows and tracker.stats.freezes:
            steps.x = tracker.stats.advance(steps.x, index[i] - steps.taken, ends[i])
            steps.taken = index[i]
            i += 1
        while steps.done < steps.count:
            i = first + steps.done
            for k in range(take_steps(tracker, &steps, states, 1, &progress)):
                state = states[k]
                a[i + k], b[i + k] = state.counts.a, state.counts.b
                sampen[i + k] = log_ratio(state.counts.a, state.counts.b)
                tolerance[i + k] = state.tolerance
