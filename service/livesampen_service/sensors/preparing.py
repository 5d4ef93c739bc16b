"""Turn a checked message into what the window takes, cut where a reading is due."""

from collections.abc import Iterable, Iterator

import msgspec
import numpy as np

from livesampen_service.protocol.messages import Samples
from livesampen_service.protocol.settings import Settings
from livesampen_service.sensors.stages import Push, Stage


class Plan(msgspec.Struct, gc=False):
    """A message that has passed its checks: from position `start`, a gap and then new samples."""

    settings: Settings
    stage: Stage
    time: float
    arrival: float
    start: int
    gap: int
    samples: Samples
    duplicates: int
    memory: int
    microseconds: float = 0.0
    read_in_gap: bool = False


def prepare(plan: Plan) -> Iterator[Push]:
    """Each push is made when it is asked for, so a long message is prepared where it is counted."""
    for push in _cut(plan, within_range(plan.samples, plan.settings)):
        plan.stage.take(push, plan.settings)
        yield push


def reads_steps_at_once(settings: Settings) -> bool:
    """The engine reads many steps faster by itself, if nothing else needs each step's window."""
    return settings.signal == "plain" and not settings.measures and not settings.has_limits


def _cut(plan: Plan, samples: Samples) -> Iterable[Push]:
    if step := plan.settings.step:
        return _cut_at_steps(plan, samples, step)
    count = plan.gap + len(samples)
    return [Push(plan.gap, samples, plan.samples, plan.start + count, True)] if count else []


def _cut_at_steps(plan: Plan, samples: Samples, step: int) -> Iterator[Push]:
    index, first = plan.start, plan.start + plan.gap
    end = first + len(samples)
    due = multiples(step, index if plan.read_in_gap else first, end)
    if len(due) > 2 and not plan.gap and reads_steps_at_once(plan.settings):
        yield Push(0, samples, plan.samples, end, False, step)
        return
    for stop in due if end in due or end == index else (*due, end):
        gap = min(stop, first) - min(index, first)
        part = slice(max(index - first, 0), max(stop - first, 0))
        yield Push(gap, samples[part], plan.samples[part], stop, stop in due)
        index = stop


def within_range(samples: Samples, settings: Settings) -> Samples:
    if settings.min is not None:
        samples = np.where(samples < settings.min, np.nan, samples)
    if settings.max is not None:
        samples = np.where(samples > settings.max, np.nan, samples)
    return samples


def multiples(step: int | None, after: int, last: int) -> range:
    return range(after - after % step + step, last + 1, step) if step else range(0)
