"""A push into each of many windows, for which the GIL is let go only once."""

from .memory cimport Arena
from .tracker cimport Tracker
from .watch cimport Watch, new_watch
from .window cimport WORTH_RELEASING, Window


cdef struct Push:
    void* tracker
    const double* x
    Py_ssize_t count


def push_together(list windows, list packets):
    """The windows are all different, and each has a packet."""
    # Always in one order, or two such calls could each hold what the other waits for.
    cdef list in_order = sorted(windows, key=id)
    cdef Py_ssize_t held = 0, i
    try:
        while held < len(in_order):
            (<Window?>in_order[held]).acquire()
            held += 1
        return push_held(windows, packets)
    finally:
        for i in range(held):
            (<Window>in_order[i]).release()


cdef list push_held(list windows, list packets):
    cdef Py_ssize_t count = len(windows), i
    cdef Arena arena = Arena()
    cdef Push* pushes = <Push*>arena.take(count, sizeof(Push))
    cdef double cost = 0
    cdef list readings = []
    cdef Window window
    try:
        for i in range(count):
            window = windows[i]
            pushes[i] = begin(window, packets[i])
            cost += window.tracker.worst_cost(pushes[i].count, 1)
        if cost < WORTH_RELEASING:
            advance_each(pushes, count)
        else:
            with nogil:
                advance_each(pushes, count)
        # No comprehension: Cython 3.3.2 frees its item twice if the list cannot grow.
        for i in range(count):
            readings.append((<Window>windows[i]).read(pushes[i].count))
    except BaseException:
        for window in windows:
            window.undo()
        raise
    for i in range(count):
        (<Window>windows[i]).commit(pushes[i].x, readings[i])
    return readings


cdef Push begin(Window window, const double[::1] packet) except *:
    cdef Py_ssize_t count = packet.shape[0]
    cdef const double* first = &packet[0] if count else window.buffer
    return Push(<void*>window.tracker, window.append(first, count, 0), count)


cdef int advance_each(Push* pushes, Py_ssize_t count) except -1 nogil:
    cdef Watch watch = new_watch()
    cdef Py_ssize_t i
    for i in range(count):
        watch.done, watch.share = <double>i / count, 1.0 / count
        if pushes[i].count:
            advance(<Tracker>pushes[i].tracker, pushes + i, &watch)
    return 0


cdef int advance(Tracker tracker, Push* push, Watch* watch) except -1 nogil:
    tracker.warm(push.x, push.count)
    push.x = tracker.advance(push.x, push.count, watch)
    # The next window then borrows the same memory, which is still in the cache.
    tracker.scratch.release()
    return 0
