from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec


cdef struct Progress:
    # The work in hand is `share` of the whole call, and `done` came before it.
    double done, share
    double unpolled, due


cdef inline Progress new_progress() noexcept nogil:
    cdef Progress progress
    progress.done = progress.unpolled = progress.due = 0
    progress.share = 1
    return progress


cdef inline double nanoseconds() noexcept nogil:
    cdef timespec now
    clock_gettime(CLOCK_MONOTONIC, &now)
    return now.tv_sec * 1e9 + now.tv_nsec


cdef int poll(Progress* progress, double fraction) except -1 nogil


cdef inline int spend(Progress* progress, double cost, double fraction) except -1 nogil:
    """Note about `cost` nanoseconds of work, which brought the work in hand to `fraction`."""
    progress.unpolled += cost
    if progress.unpolled > 200_000:
        poll(progress, fraction)
    return 0
