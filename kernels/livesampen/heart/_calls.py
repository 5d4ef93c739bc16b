"""The public streaming classes, and the calls that run one over a whole recording."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from livesampen._checks import Samples
from livesampen.heart._arrays import readable
from livesampen.heart._ecg import Beats, EcgIntervals
from livesampen.heart._intervals import Intervals, to_milliseconds
from livesampen.heart._rr import RrIntervals

# Other threads, and Ctrl-C, get their turn between pieces.
_PIECE = 65_536


class BeatDetector(Beats):
    """Finds the beats of an ECG as it arrives, each within a second.

    `push`, `skip` and `flush` return the times of the beats that they let be decided, in seconds
    from the first sample.

    Args:
        rate: Samples a second, from 100 to 2,000.
    """

    __module__ = "livesampen.heart"
    __slots__ = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.rate,), self.state()


class IntervalDetector(EcgIntervals):
    """Turns an ECG into judged beat intervals as it arrives.

    `push`, `skip` and `flush` return the `Intervals` that they let be judged. Every beat but the
    first ends one. Across missing samples, or over 3 s without a beat, its `rr` is NaN.

    Args:
        rate: Samples a second, from 100 to 2,000.
        clean: Whether to reject ectopic, missed and false beats. Gaps and noise are rejected
            either way. It is no part of the `state()`.
    """

    __module__ = "livesampen.heart"
    __slots__ = ()

    def __init__(self, rate: float, clean: bool = True):
        super().__init__(rate, _as_flag(clean))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.rate, self.clean), self.state()


class IntervalCleaner(RrIntervals):
    """Judges beat intervals, in ms, as they arrive.

    `push`, `skip` and `flush` return the `Intervals` that they let be judged. Time is the sum of
    the intervals. One that is NaN, not positive or longer than a day is missing: it is rejected,
    and is taken to last as long as the last one from 250 to 2,000 ms, or a second before any. Only
    the first 10,000 missing intervals in a row are returned.

    Args:
        clean: Whether to reject ectopic, missed and false beats. It is no part of the `state()`.
    """

    __module__ = "livesampen.heart"
    __slots__ = ()

    def __init__(self, clean: bool = True):
        super().__init__(_as_flag(clean))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.clean,), self.state()


def beats(ecg: ArrayLike, rate: float) -> Samples:
    """The times of an ECG's beats, in seconds from its first sample, placed between samples.

    The ECG may have any unit and either polarity, with NaN for a missing sample. `rate` is in
    samples a second, from 100 to 2,000.
    """
    detector = BeatDetector(rate)
    return np.concatenate([*map(detector.push, _pieces(readable(ecg, "ecg"))), detector.flush()])


def intervals(ecg: ArrayLike, rate: float, *, clean: bool = True) -> Intervals:
    """The intervals between an ECG's `beats`, judged by their lengths and the beats' shapes.

    With `clean=False`, only gaps and noise are rejected.
    """
    return _whole(IntervalDetector(rate, clean), readable(ecg, "ecg"))


def clean(rr: ArrayLike) -> Intervals:
    """Beat intervals in ms, with those of ectopic, missed and false beats rejected.

    >>> clean([800, 810, 790, 805, 520, 1090, 800, 795]).nn
    array([800., 810., 790., 805.,  nan,  nan, 800., 795.])
    """
    return _whole(IntervalCleaner(), to_milliseconds(rr))


def _whole(stream: IntervalDetector | IntervalCleaner, samples: Samples) -> Intervals:
    parts = [*map(stream.push, _pieces(samples)), stream.flush()]
    return Intervals(
        np.concatenate([part.rr for part in parts]),
        np.concatenate([part.nn for part in parts]),
        np.concatenate([part.time for part in parts]),
    )


def _pieces(samples: Samples) -> Iterator[Samples]:
    return (samples[start : start + _PIECE] for start in range(0, len(samples), _PIECE))


def _as_flag(clean: Any) -> bool:
    if not isinstance(clean, bool | np.bool_):
        raise TypeError(f"clean must be True or False, not {clean!r}")
    return bool(clean)
