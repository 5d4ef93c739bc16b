"""What the counts mean: the sample entropy and the status."""

cimport cython
from cpython.object cimport PyTypeObject


def sample_entropy_of(int64_t a, int64_t b):
    return log_ratio(a, b)


def new_reading(index, n, missing, window, m, tolerance, a, b, flat, warming=None):
    cdef Reading reading = Reading.__new__(Reading)
    reading.index, reading.n, reading.missing = index, n, missing
    reading.window, reading.m, reading.tolerance = window, m, tolerance
    reading.a, reading.b, reading.flat = a, b, flat
    reading.warming = n < window if warming is None else warming
    return reading


@cython.final
cdef class Reading:
    """The sample entropy of one window, with all that lies behind it.

    index      samples taken so far, missing ones included
    n          places filled in the window
    missing    how many of those are missing
    window, m  the settings
    tolerance  the absolute tolerance used; nan if it is relative and no sample is present
    a, b       pairs of templates that match in m + 1 samples, and in their first m
    sampen     ln(b / a); inf if only a is 0, nan if b is 0
    status     the first that applies of "warming", "flat", "b_zero", "a_zero" and "ok"
    """

    def __init__(self):
        raise TypeError("readings come from SlidingSampEn and match_counts")

    @property
    def sampen(self):
        return log_ratio(self.a, self.b)

    @property
    def status(self):
        if self.warming:
            return "warming"
        if self.flat:
            return "flat"
        if self.b == 0:
            return "b_zero"
        return "ok" if self.a else "a_zero"

    def as_dict(self):
        """Every field by name."""
        return {
            "index": self.index, "n": self.n, "missing": self.missing, "window": self.window,
            "m": self.m, "tolerance": self.tolerance, "a": self.a, "b": self.b,
            "sampen": self.sampen, "status": self.status,
        }

    def __repr__(self):
        return f"Reading({', '.join(f'{k}={v!r}' for k, v in self.as_dict().items())})"

    def __eq__(self, other):
        return key(self) == key(other) if isinstance(other, Reading) else NotImplemented

    def __hash__(self):
        return hash(key(self))

    def __reduce__(self):
        place = self.index, self.n, self.missing, self.window
        counts = self.m, self.tolerance, self.a, self.b
        return Reading._unpickle, (*place, *counts, self.flat, self.warming)

    @classmethod
    def _unpickle(cls, *fields):
        return new_reading(*fields)


# Pickles name the public place, and a compiled class takes its `__module__` from here.
(<PyTypeObject*>Reading).tp_name = "livesampen.Reading"


cdef tuple key(Reading reading):
    # Two readings with no tolerance are equal, though nan is not.
    return tuple(value if value == value else None for value in reading.as_dict().values())
