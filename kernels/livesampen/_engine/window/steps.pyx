"""Takes a tracker through many readings: one at a time, or a chunk at once if that is cheaper."""

from libc.math cimport NAN

from ..base.progress cimport nanoseconds
from ..base.rule cimport reach_of
from ..base.tuning cimport BY_COST, CHUNK, tuning
from ..chunks.counter cimport Wanted, count_chunk
from ..simd.dispatch cimport LONGEST_PACKET_SPAN
from .cost_model cimport chunk_cost, note_chunk, note_step, step_cost


cdef Py_ssize_t longest_chunk(Tracker tracker) noexcept nogil:
    """In samples, and in readings. A longer one shares the sort further, but leaves the cache."""
    return tuning.longest_chunk or min(max(3 * tracker.stats.window, 2048), 1 << 17)


cdef Py_ssize_t take_steps(
    Tracker tracker, Steps* steps, State* states, double share, Progress* progress
) except -1 nogil:
    """Give the next states, at most `longest_chunk` of them, and their number.

    All the steps together are the first `share` of the call.
    """
    cdef Py_ssize_t count = chunk_size(tracker, steps), size = max(count, 1)
    share /= steps.count
    progress.done, progress.share = steps.done * share, size * share
    if count:
        take_chunk(tracker, steps, count, states, progress)
    else:
        steps.x = tracker.advance(
            steps.x, steps.index[steps.done] - steps.taken, end_of(steps, steps.done), progress
        )
        steps.taken, states[0] = steps.index[steps.done], state_of(tracker)
    steps.done += size
    return size


cdef inline double end_of(const Steps* steps, Py_ssize_t reading) noexcept nogil:
    return steps.ends[reading] if steps.ends else NAN


cdef Py_ssize_t chunk_size(Tracker tracker, const Steps* steps) noexcept nogil:
    """How many readings to take as a chunk, or 0."""
    if not tracker.counted or tracker.sliding.shape.span > LONGEST_PACKET_SPAN:
        return 0
    cdef Py_ssize_t longest = longest_chunk(tracker), left = steps.count - steps.done, count = 0
    cdef double step = <double>(steps.index[steps.count - 1] - steps.taken) / left
    cdef double readings = min(left, longest / max(step, 1)), samples = readings * step
    cdef double filled = min(tracker.stats.window, tracker.stats.filled + samples / 2)
    cdef double present, stepping
    if tuning.strategy == BY_COST:
        stepping = step_cost(&tracker.costs, filled, step)
        # Single steps make no search for a template with a gap, but a tile has room for them all.
        if tracker.stats.missing and tracker.sliding.ordered:
            present = 1 - <double>tracker.stats.missing / tracker.stats.filled
            stepping *= max(present * present, 0.25)
        if readings * stepping < chunk_cost(
            &tracker.costs, filled, samples, readings, tracker.stats.follows
        ):
            note_step(&tracker.costs)
            return 0
    elif tuning.strategy != CHUNK:
        return 0
    while count < min(left, longest) and steps.index[steps.done + count] - steps.taken <= longest:
        count += 1
    return count


cdef int take_chunk(
    Tracker tracker, Steps* steps, Py_ssize_t count, State* states, Progress* progress
) except -1 nogil:
    cdef const double* x = steps.x
    cdef double began = nanoseconds(), filled = tracker.stats.filled
    cdef int64_t before = steps.taken
    cdef Py_ssize_t i
    cdef Wanted* windows
    try:
        windows = <Wanted*>tracker.chunk_scratch.take(count + 1, sizeof(Wanted))
        windows[0] = Wanted(0, tracker.stats.filled, tracker.reach, &tracker.counts)
        for i in range(count):
            steps.x = tracker.stats.advance(
                steps.x, steps.index[steps.done + i] - steps.taken, end_of(steps, steps.done + i)
            )
            steps.taken, states[i] = steps.index[steps.done + i], state_of(tracker)
            tracker.reach = reach_of(tracker.stats.tolerance, tracker.strict)
            windows[i + 1] = Wanted(
                steps.x - x, steps.x - x + tracker.stats.filled, tracker.reach, &states[i].counts
            )
        count_chunk(
            x, windows, count + 1, tracker.sliding.shape, tracker.chunk_scratch, tracker.scratch,
            progress
        )
    finally:
        tracker.chunk_scratch.release()
    tracker.counts, tracker.method = states[count - 1].counts, CHUNK
    tracker.counted = tracker.stats.filled > 0
    cdef double expected = chunk_cost(
        &tracker.costs, (filled + tracker.stats.filled) / 2, steps.taken - before, count,
        tracker.stats.follows
    )
    note_chunk(&tracker.costs, expected, nanoseconds() - began)
    return 0
