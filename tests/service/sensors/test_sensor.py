import json

import numpy as np
import pytest

from livesampen_service.errors import ServiceError
from livesampen_service.sensors.checking import MAX_READINGS_IN_A_GAP
from livesampen_service.sensors.sensor import Sensor
from livesampen_service.store.base import Stored
from tests.end_to_end.peers import assert_exact
from tests.service.sensors.stand_ins import send


def new_sensor(samples=(), **settings):
    sensor = Sensor("a", None, 0.0)
    send(sensor, samples, **settings)
    return sensor


@pytest.mark.parametrize("seed", range(6))
def test_random_resends_gaps_and_reloads_give_the_readings_of_the_plain_signal(seed):
    random, step = np.random.default_rng(seed), [None, 1, 7][seed % 3]
    signal = np.round(random.normal(size=5000), 1)
    seen = np.where(signal > 2, np.nan, signal)
    sensor, kept, indexes = new_sensor(window=40, step=step, max=2.0), np.empty(0), []
    while (before := sensor.next) < 700:
        start = max(before + random.choice([0, 0, -5, -60, 3, 50]), 0)
        signal[before:start] = seen[before:start] = np.nan
        end = start + random.choice([0, 1, 9, 90])
        plan = send(sensor, signal[start:end], int(start))
        assert (sensor.next, plan.duplicates) == (
            max(before, end),
            max(min(before, end) - start, 0),
        )
        if change := sensor.take_change():
            kept = np.concatenate([kept, change.samples])[-40:]
            np.testing.assert_array_equal(kept, seen[: sensor.next][-40:])
            for reading in map(json.loads, [*change.readings, change.state.reading]):
                assert_exact(reading, seen)
            indexes += [json.loads(reading)["index"] for reading in change.readings]
            if random.random() < 0.3:
                sensor = Sensor("a", Stored(1, change.state, kept), 2.0)
    assert indexes == (list(range(step, sensor.next + 1, step)) if step else sorted(set(indexes)))


@pytest.mark.parametrize(
    ("samples", "start", "settings", "code"),
    [
        ([3, 4, 9, 6], 2, {}, "conflict"),
        ([np.nan, 6], 4, {}, "conflict"),
        ([0, 6], 4, {"m": 1}, "conflict"),
        ([6], 5, {"window": 3}, "bad_settings"),
        ([0] * 100_001, 9, {"step": 1}, "too_large"),
    ],
)
def test_a_refused_message_leaves_no_trace(samples, start, settings, code):
    sensor = new_sensor([1, 2, 3, 4, 5])
    state = sensor.take_change().state
    with pytest.raises(ServiceError) as refusal:
        send(sensor, samples, start, **settings)
    assert refusal.value.code == code
    assert (sensor.take_change(), sensor.settings) == (None, state.settings)
    assert sensor.stage.floats().tolist() == [1, 2, 3, 4, 5]


def test_resent_samples_that_have_left_the_window_cannot_conflict():
    sensor = new_sensor(range(10), window=4)
    assert send(sensor, [99, 99, 6, 7, 8, 9, 10], 4).duplicates == 6


def test_a_long_gap_has_no_readings_of_its_own():
    sensor = new_sensor(step=1)
    send(sensor, [1], MAX_READINGS_IN_A_GAP + 1)
    assert len(sensor.take_change().readings) == 1


def test_a_frozen_tolerance_outlasts_other_settings_but_not_a_new_r():
    sensor = new_sensor([0, 2, 0, 2, 50, 90], window=4, sd="first", r=0.5)
    send(sensor, m=1, window=6)
    assert json.loads(sensor.reading)["tolerance"] == 0.5
    send(sensor, [1, 1], r=1.0)
    assert json.loads(sensor.reading)["tolerance"] == pytest.approx(np.std([0, 2, 50, 90, 1, 1]))


def test_only_a_real_change_of_settings_is_announced():
    sensor = new_sensor([1, 2], m=1)
    assert sensor.take_change().events == []
    send(sensor, m=1, tolerance=None, r=None)
    assert sensor.take_change() is None
    send(sensor, m=2)
    assert sensor.take_change().events == ["configured"]
