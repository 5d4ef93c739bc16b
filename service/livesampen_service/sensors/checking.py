"""Decide whether a message can be taken, and what it will cost. Nothing changes here."""

from dataclasses import dataclass

import numpy as np

from livesampen import heart
from livesampen_service.errors import ServiceError
from livesampen_service.protocol.messages import Message, Samples
from livesampen_service.protocol.settings import Settings
from livesampen_service.sensors.cost import Cost
from livesampen_service.sensors.preparing import Plan, multiples, within_range
from livesampen_service.sensors.sensor import Sensor
from livesampen_service.sensors.stages import Stage, stage_for

MAX_READINGS_IN_A_GAP = 4096
_FURTHEST_HEART_START = 2**44  # centuries of any ECG, in which a float can still time a beat


@dataclass(frozen=True, slots=True)
class MessageLimits:
    readings: int
    microseconds: float


def check(sensor: Sensor, message: Message, arrival: float, limits: MessageLimits) -> Plan:
    settings, stage, cost, samples = sensor.settings, sensor.stage, sensor.cost, message.samples
    if patch := message.settings:
        patch = patch if message.from_operator else settings.unpinned(patch)
    if patch and settings.differs(patch):
        settings = settings.updated(patch)
        stage = stage_for(stage, sensor.settings, settings, sensor.next, sensor.elapsed)
        cost = Cost(settings)
    ahead = 0 if message.start is None else message.start - sensor.next
    duplicates = min(-ahead, len(samples)) if ahead < 0 else 0
    if duplicates:
        _check_resent(sensor, sensor.next + ahead, samples[:duplicates], settings)
        samples = samples[duplicates:]
    time, gap = arrival if message.time is None else message.time, max(ahead, 0)
    if settings.signal != "plain":
        _check_leap(sensor.next + gap if gap else 0)
    if settings.signal == "rr":
        _check_unit(samples, stage, settings)
    plan = Plan(settings, stage, time, arrival, sensor.next, gap, samples, duplicates, cost.memory)
    if cost.measures > limits.microseconds:
        raise ServiceError(
            "too_large",
            "these measures take too long on a window of this size "
            "(LIVESAMPEN_MAX_WORK_PER_MESSAGE)",
        )
    steps = 0 if settings.step is None else _count_steps(plan, cost, limits)
    plan.microseconds = cost.push(len(samples), gap, steps + 1)
    if not sensor.is_ready_for(settings):
        plan.microseconds += cost.refill(sensor.filled)
    return plan


def _check_resent(sensor: Sensor, start: int, sent: Samples, settings: Settings) -> None:
    kept = sensor.stage.last_sent()
    forgotten = sensor.next - len(kept) - start
    first = max(forgotten, 0)
    if first >= len(sent):
        return
    kept, sent = kept[first - forgotten : len(sent) - forgotten], sent[first:]
    same = (sent == kept) | (np.isnan(within_range(sent, settings)) & np.isnan(kept))
    if not same.all():
        raise ServiceError(
            "conflict",
            f"sample {start + first + int(same.argmin())} differs from the stored one; "
            f"if the device has restarted, go on with start={sensor.next}",
            next=sensor.next,
        )


def _check_leap(leap_to: int) -> None:
    if leap_to > _FURTHEST_HEART_START:
        raise ServiceError(
            "bad_message", f"a heart's start counts its samples, and is at most 2^44, not {leap_to}"
        )


def _check_unit(samples: Samples, stage: Stage, settings: Settings) -> None:
    """One odd interval after sound ones is a pause or a glitch, which cleaning rejects."""
    if len(samples) == 1:
        before = stage.last_sent()
        samples = np.concatenate((samples, before[before > 0][-1:]))
    try:
        heart.to_milliseconds(samples, settings.unit or "ms")
    except ValueError as error:
        raise ServiceError("bad_message", str(error)) from None


def _count_steps(plan: Plan, cost: Cost, limits: MessageLimits) -> int:
    step, first = plan.settings.step, plan.start + plan.gap
    steps = len(multiples(step, first, first + len(plan.samples)))
    time_left = limits.microseconds - cost.measures
    affordable = int(min(limits.readings, time_left // cost.usual_reading))
    if steps > affordable:
        limit = "READINGS" if affordable == limits.readings else "WORK"
        raise ServiceError(
            "too_large",
            f"the message would give {steps} readings, and with these settings one may give "
            f"{affordable} (LIVESAMPEN_MAX_{limit}_PER_MESSAGE): send fewer samples at a time, "
            "or raise step",
        )
    # A device cannot shorten a gap, so a long one loses its readings and is not refused.
    in_gap = len(multiples(step, plan.start, first))
    plan.read_in_gap = in_gap <= min(MAX_READINGS_IN_A_GAP, affordable - steps)
    return steps + in_gap if plan.read_in_gap else steps
