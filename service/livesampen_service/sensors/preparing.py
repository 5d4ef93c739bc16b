"""Step 2: turn a checked message into what the window takes, cut where a reading is due."""

from collections.abc import Iterator

import msgspec
import numpy as np

from livesampen_service.protocol.messages import Samples
from livesampen_service.protocol.settings import Settings


class Plan(msgspec.Struct, gc=False):
    """A message that has passed its checks: from position `start`, a gap and then new samples."""

    settings: Settings
    time: float
    start: int
    gap: int
    samples: Samples
    duplicates: int
    memory: int
    microseconds: float = 0.0
    read_in_gap: bool = False


class Push(msgspec.Struct, gc=False):
    """One call of the engine: so many missing values, and then these."""

    gap: int
    values: Samples
    reported: bool
    """The reading after it is for history and subscribers."""
    step: int | None = None
    """So are those on the way, at the multiples of this."""


def prepare(plan: Plan) -> Iterator[Push]:
    """Each push is made when it is asked for, so a long message is prepared where it is counted."""
    step, samples = plan.settings.step, within_range(plan.samples, plan.settings)
    index, first = plan.start, plan.start + plan.gap
    end = first + len(samples)
    due = multiples(step, index if plan.read_in_gap else first, end)
    # The engine reads many steps faster by itself, but other measures need each step's window.
    if len(due) > 2 and not plan.gap and not plan.settings.measures:
        yield Push(0, samples, False, step)
        return
    for stop in due if end in due or end == index else (*due, end):
        gap = min(stop, first) - min(index, first)
        values = samples[max(index - first, 0) : max(stop - first, 0)]
        yield Push(gap, values, step is None or stop in due)
        index = stop


def within_range(samples: Samples, settings: Settings) -> Samples:
    if settings.min is not None:
        samples = np.where(samples < settings.min, np.nan, samples)
    if settings.max is not None:
        samples = np.where(samples > settings.max, np.nan, samples)
    return samples


def multiples(step: int | None, after: int, last: int) -> range:
    return range(after - after % step + step, last + 1, step) if step else range(0)
