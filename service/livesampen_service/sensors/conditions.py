"""The rules for a sensor's state and its alerts. No I/O.

All but silence is judged with each reading and stored with it. Silence follows from what is stored
and the clock, so every server comes to the same state without hearing from the others.
"""

import math

import msgspec
import numpy as np

from livesampen import Reading
from livesampen_service.protocol.messages import Samples
from livesampen_service.protocol.settings import Settings
from livesampen_service.protocol.states import Alert, State
from livesampen_service.store.state import Condition, SensorState

POOR_SHARE = 0.2
# A coarse or slow signal repeats itself now and then, so a stuck lead must pass both.
STUCK_SECONDS, STUCK_SAMPLES = 4.0, 30
SHORTEST_SILENCE, SILENT_INTERVALS = 15.0, 3
_SAME_BURST_SECONDS = 0.1
_MOST_GROWTH_SECONDS = 30.0


def state_of(stored: SensorState, now: float) -> State:
    condition = condition_of(stored)
    return "silent" if now >= silent_from(stored, condition) else condition.state


def silent_from(stored: SensorState, condition: Condition) -> float:
    """The time at which the sensor falls silent unless samples come."""
    limit, heard = stored.settings.silent_after, condition.heard
    if limit is not None:
        return (stored.created if heard is None else heard) + limit
    if heard is None:
        return math.inf
    return heard + max(SHORTEST_SILENCE, SILENT_INTERVALS * condition.usual_interval)


def condition_of(stored: SensorState) -> Condition:
    """For a sensor stored in format 1, as much as its reading tells."""
    if stored.condition is not None:
        return stored.condition
    if not stored.reading:
        return Condition()
    reading = msgspec.json.decode(stored.reading)
    state = _state(reading["status"], reading["missing"] / reading["window"], stuck=False)
    return Condition(state, reading["time"] if reading["index"] else None)


def hear(condition: Condition, arrival: float) -> None:
    """Samples have come. Learn how often they do, but not much from one long outage."""
    if condition.heard is not None:
        interval, usual = arrival - condition.heard, condition.usual_interval
        if interval >= _SAME_BURST_SECONDS:
            condition.usual_interval = (usual + min(interval, 2 * usual + _MOST_GROWTH_SECONDS)) / 2
    condition.heard = arrival


def follow_lead(condition: Condition, samples: Samples) -> None:
    """Count how long the samples have stood at one value. Missing ones do not end that."""
    if len(samples) > 1 and abs(samples.item(-1) - samples.item(-2)) > 0:  # false for NaN
        condition.last_sample, condition.repeats = samples.item(-1), 1
    elif len(present := samples[~np.isnan(samples)]):
        last = present.item(-1)
        if len(others := np.flatnonzero(present != last)):
            repeats = len(present) - 1 - others.item(-1)
        else:
            repeats = len(present) + (condition.repeats if last == condition.last_sample else 0)
        condition.last_sample, condition.repeats = last, repeats


def judge(
    condition: Condition, settings: Settings, reading: Reading, lost: float, clock: float | None
) -> None:
    """Set the state by a reading, whose window lacks the share `lost`.

    An alert starts and ends only at a reading that comes with a `clock`, in seconds.
    """
    stuck = settings.rate is not None and condition.repeats >= max(
        STUCK_SAMPLES, STUCK_SECONDS * settings.rate
    )
    state = _state(reading.status, lost, stuck)
    if clock is not None and settings.has_limits:
        side = _side(reading.sampen, settings) if state == "ok" else None
        _move_alert(condition, side, clock, settings.alert_for)
    condition.state = condition.alert if state == "ok" and condition.alert else state


def change_settings(condition: Condition, old: Settings, new: Settings) -> None:
    """Time counted against other limits, or on another clock, says nothing about the new ones."""
    if (old.signal, old.rate) != (new.signal, new.rate):
        condition.last_sample, condition.repeats = None, 0
    elif (old.alert_below, old.alert_above) == (new.alert_below, new.alert_above):
        return
    condition.side = None
    if not new.has_limits:
        condition.alert = None
    condition.back_since = -math.inf if condition.alert else None


def _state(status: str, lost: float, stuck: bool) -> State:
    if stuck or status == "flat":
        return "flat"
    if lost > POOR_SHARE:
        return "poor"
    if status == "ok":
        return "ok"
    return "warming" if status == "warming" else "undefined"


def _side(sampen: float, settings: Settings) -> Alert | None:
    if settings.alert_below is not None and sampen < settings.alert_below:
        return "low"
    if settings.alert_above is not None and sampen > settings.alert_above:
        return "high"
    return None


def _move_alert(condition: Condition, side: Alert | None, clock: float, wait: float) -> None:
    """A device's clock may be set back; the wait then starts again."""
    if side != condition.side or clock < condition.side_since:
        condition.side, condition.side_since = side, clock
    if side and clock - condition.side_since >= wait:
        condition.alert = side
    if condition.alert in (None, side):
        condition.back_since = None
        return
    if condition.back_since is None or clock < condition.back_since:
        condition.back_since = clock
    if clock - condition.back_since >= wait:
        condition.alert = condition.back_since = None
