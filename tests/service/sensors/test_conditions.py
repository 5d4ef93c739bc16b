import math

import msgspec
import numpy as np
import pytest

from livesampen_service.sensors.conditions import state_of
from tests.service.sensors.stand_ins import Kept

WINDOW = 100
NOISE = np.random.default_rng(0).integers(0, 4, WINDOW)  # SampEn near 1.4
RHYTHM = np.arange(WINDOW) % 4  # SampEn 0


def alerts(kept, windows, times):
    found = []
    for samples, time in zip(windows, times, strict=True):
        kept.send(samples, time=time)
        kept.reload()
        found.append(kept.reading["alert"])
    return found


@pytest.mark.parametrize(
    ("samples", "state"),
    [
        (np.where(np.arange(WINDOW) < 50, np.nan, 1), "flat"),
        (np.where(np.arange(WINDOW) < 21, np.nan, RHYTHM), "poor"),
        ([np.nan] * 21, "poor"),
        (RHYTHM[:99], "warming"),
        (np.arange(WINDOW) * 10, "undefined"),
        (np.where(np.arange(WINDOW) < 20, np.nan, RHYTHM), "low"),
        (NOISE, "high"),
        (np.where(np.arange(WINDOW) < 80, RHYTHM, NOISE), "ok"),
    ],
)
def test_the_state_is_the_first_that_applies_and_only_a_sound_window_alerts(samples, state):
    kept = Kept(window=WINDOW, tolerance=0.5, alert_below=0.01, alert_above=1.0)
    kept.send(samples)
    assert (kept.state, kept.reading["alert"]) == (state, state if state in "low high" else None)


@pytest.mark.parametrize("packet", [1, 7, 1000])
@pytest.mark.parametrize(
    ("rate", "rest", "state"),
    [(50, 199, "ok"), (50, 200, "flat"), (1, 29, "ok"), (None, 900, "ok")],
)
def test_a_stuck_lead_is_flat_within_seconds_where_the_rate_is_known(rate, rest, state, packet):
    kept = Kept(window=1000, rate=rate)
    kept.send(np.tile(NOISE, 10))
    for first in range(0, rest, packet):
        kept.send([*[9] * min(packet, rest - first), np.nan][: packet + (first == 0)])
    assert kept.state == state
    kept.send([1])
    assert kept.state == "ok"


def test_an_alert_waits_to_start_and_to_end():
    kept = Kept(window=WINDOW, alert_below=0.5, alert_for=10.0)
    story = [
        *[(RHYTHM, 0, None), (NOISE, 9, None), (RHYTHM, 11, None), (RHYTHM, 21, "low")],
        *[(NOISE, 22, "low"), (RHYTHM, 31, "low"), (NOISE, 33, "low"), (NOISE, 43, None)],
        *[(RHYTHM, 50, None), (RHYTHM, 5, None), (RHYTHM, 14, None), (RHYTHM, 15, "low")],
    ]
    windows, times, expected = zip(*story, strict=True)
    assert alerts(kept, windows, times) == list(expected)


def test_a_leap_from_one_limit_to_the_other_waits_only_once():
    kept = Kept(window=WINDOW, alert_below=0.5, alert_above=1.0, alert_for=10.0)
    found = alerts(kept, [RHYTHM, RHYTHM, NOISE, NOISE], [0, 10, 11, 21])
    assert found == [None, "low", "low", "high"]


def test_with_a_rate_an_alert_goes_by_the_signal_and_history_has_its_start_and_end():
    kept = Kept(window=WINDOW, rate=10.0, step=10, alert_below=0.01, alert_for=3.0)
    kept.send([*RHYTHM, *RHYTHM, *NOISE])
    low = [reading["elapsed"] for reading in kept.history if reading["alert"]]
    assert low == list(range(13, 24))


def test_new_limits_are_judged_at_once():
    kept = Kept(window=WINDOW)
    kept.send(RHYTHM)
    kept.send(alert_below=0.5)
    assert kept.state == "low"
    kept.send(alert_below=0.4, alert_for=60.0)
    assert kept.state == "low"
    kept.send(alert_below=0.0)
    assert (kept.state, kept.reading["alert"]) == ("ok", None)
    kept.send(alert_below=None)
    assert "alert" not in kept.reading


@pytest.mark.parametrize(
    ("arrivals", "silent_after", "silent_at"),
    [
        ([], None, math.inf),
        ([], 5.0, 5),
        ([10, 11, 12], None, 27),
        ([10, 11, 12], 2.0, 14),
        (range(0, 1201, 60), None, 1380),
        ([1, 2, 3, 5000], None, 5049),
    ],
)
def test_silence_goes_by_arrival_and_the_usual_interval(arrivals, silent_after, silent_at):
    kept = Kept(silent_after=silent_after)
    for arrival in arrivals:
        kept.send([1], time=1e12, arrival=arrival)
    assert state_of(kept.stored.state, min(silent_at - 1, 1e9)) == "warming"
    assert state_of(kept.stored.state, silent_at + 0.5) == "silent"


def test_a_sensor_of_format_1_has_a_state_too():
    kept = Kept(window=WINDOW)
    kept.send(np.where(np.arange(WINDOW) < 30, np.nan, RHYTHM), time=100)
    old = msgspec.structs.replace(kept.stored.state, condition=None)
    assert (state_of(old, 110), state_of(old, 120)) == ("poor", "silent")
