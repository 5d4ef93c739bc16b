"""Lets Ctrl-C and a monitor stop a long call that has let go of the GIL."""

from cpython.exc cimport PyErr_CheckSignals

from livesampen._monitor import report

# Taking the GIL can mean a wait of 5 ms.
cdef double INTERVAL = 40e6


cdef int poll(Progress* progress, double fraction) except -1 nogil:
    cdef double now = nanoseconds()
    progress.unpolled = 0
    if now < progress.due:
        return 0
    if progress.due:
        with gil:
            PyErr_CheckSignals()
            report(progress.done + progress.share * fraction)
    progress.due = nanoseconds() + INTERVAL
    return 0
