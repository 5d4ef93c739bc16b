"""Beat intervals, and their unit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from livesampen._checks import Samples, as_choice, as_samples

# No heart beats 10 ms or 10 s apart, so the two units cannot be mistaken for each other.
_DIVIDE = 10


@dataclass(slots=True, eq=False)
class Intervals:
    """Beat intervals, as three arrays of one length.

    Attributes:
        rr: Each interval in ms, as measured. NaN where it could not be, as across a gap.
        nn: The same, with NaN where the interval is rejected.
        time: Seconds from the start of the signal to the beat that ends each interval.
    """

    rr: Samples
    nn: Samples
    time: Samples

    def __len__(self) -> int:
        return len(self.rr)


Intervals.__module__ = "livesampen.heart"


def to_milliseconds(rr: ArrayLike, unit: str = "ms") -> Samples:
    """Intervals given in `unit`, "ms" or "s", in milliseconds.

    Raises ValueError if every positive value is plainly in the other unit: below 10 for "ms", or
    above 10 for "s".

    >>> to_milliseconds([0.8, 0.75], "s")
    array([800., 750.])
    """
    values = as_samples(rr, "rr")
    if as_choice("unit", unit, ("ms", "s")) == "ms":
        if len(values) and not values[0] >= _DIVIDE:
            _refuse_if_all(values, values < _DIVIDE, "seconds", "ms", "s")
        return values
    if len(values) and not 0 < values[0] <= _DIVIDE:
        _refuse_if_all(values, values > _DIVIDE, "milliseconds", "s", "ms")
    if (np.abs(values) > 1e300).any():
        raise ValueError("rr holds a value that is too large to be given in milliseconds")
    values *= 1000
    return values


def _refuse_if_all(values: Samples, wrong: ArrayLike, looks: str, unit: str, other: str) -> None:
    positive = values > 0
    if positive.any() and np.all(wrong, where=positive):
        raise ValueError(
            f"intervals such as {values[positive][0]:g} look like {looks}, but the unit is "
            f"{unit}: give the unit as {other}, or convert them"
        )
