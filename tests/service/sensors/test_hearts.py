"""A heart sensor's window holds the library's intervals, however its samples arrive."""

import contextlib
import json
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import livesampen
from livesampen import heart
from livesampen_service.errors import ServiceError
from livesampen_service.sensors.stages import contents
from tests import brute_force
from tests.service.sensors.stand_ins import Kept

RATE = 130


def intervals(count, seed=0):
    """With a premature beat in every forty."""
    rr = np.random.default_rng(seed).normal(800, 25, count).round()
    rr[20:-1:40] -= 300
    rr[21::40] += 300
    return rr


def ecg(count, seed=0):
    beats = np.cumsum(intervals(count, seed)) / 1000
    time = np.arange(int(beats[-1] * RATE)) / RATE
    spikes = np.exp(-(((time[:, None] - beats) / 0.015) ** 2)).sum(axis=1)
    return spikes + np.random.default_rng(seed).normal(0, 0.01, len(time))


def assert_of_the_library(kept, whole):
    """The library's intervals of the whole signal, as far as the sensor has judged them."""
    reading, held, settings = kept.reading, contents(kept.stored), kept.sensor.settings
    judged = held.start + len(held.samples)
    if settings.duration:
        inside = np.flatnonzero(whole.time[:judged] > reading["elapsed"] - settings.duration)
    else:
        inside = np.arange(judged)[-settings.window :]
    nn = whole.nn[inside]
    for found, expected in zip(held[1:], (nn, whole.rr[inside], whole.time[inside]), strict=True):
        assert_array_equal(found, expected)
    assert (reading["n"], reading["missing"]) == (len(nn), np.isnan(nn).sum())
    if np.isfinite(np.diff(nn)).sum() > 1:
        assert reading["tolerance"] == pytest.approx(0.2 * np.nanstd(nn))
        assert (reading["a"], reading["b"]) == brute_force.counts(nn, 2, reading["tolerance"])
        assert reading["heart_rate"] == pytest.approx(60_000 / np.nanmean(nn))
        assert reading["rmssd"] == pytest.approx(np.sqrt(np.nanmean(np.diff(nn) ** 2)))
        assert reading["sdnn"] == pytest.approx(np.nanstd(nn, ddof=1))


@pytest.mark.parametrize("size", [{"duration": 30.0}, {"window": 25}], ids=["time", "count"])
@pytest.mark.parametrize("signal", ["ecg", "rr"])
@pytest.mark.parametrize("seed", range(2))
def test_resends_gaps_and_reloads_change_nothing(signal, size, seed):
    random = np.random.default_rng(seed)
    samples, scale = (ecg(250, seed), 40) if signal == "ecg" else (intervals(400, seed), 1)
    lost = slice(100 * scale, 100 * scale + [3, 110][seed] * scale)
    samples[lost] = np.nan
    whole = heart.intervals(samples, RATE) if signal == "ecg" else heart.clean(samples)
    settings = {"signal": signal, "rate": RATE, "step": 7 * scale, **size}
    kept, unbroken = Kept(**settings), Kept(**settings)
    unbroken.send(samples)
    while (before := kept.sensor.next) < len(samples):
        start = max(before - random.choice([0, 0, 2, 50]), 0)
        end = start + random.choice([1, 2, 9, 30]) * scale
        if lost.start <= before < lost.stop:
            start, end = lost.stop, lost.stop + scale
        kept.send(samples[start:end], int(start))
        assert kept.reading["index"] == max(before, min(end, len(samples)))
        assert_of_the_library(kept, whole)
        if random.random() < 0.3:
            kept.reload()
    assert kept.history == unbroken.history
    assert kept.reading == unbroken.reading
    assert contents(kept.stored).start + kept.reading["n"] >= len(whole) - 8


def test_a_clean_heart_is_covered_and_a_lead_that_is_off_is_not():
    kept = Kept(signal="ecg", rate=RATE, duration=60.0)
    kept.send(ecg(19))
    assert kept.state == "warming"
    kept.send(ecg(100))
    assert (kept.state, kept.reading["coverage"] > 0.85) == ("ok", True)
    kept.send(np.random.default_rng(1).normal(0, 0.01, 30 * RATE))
    assert (kept.state, kept.reading["coverage"] < 0.6) == ("poor", True)
    kept.send(np.zeros(5 * RATE))
    assert kept.state == "flat"
    with pytest.raises(ServiceError, match="at most"):
        kept.send([], 2**62)
    kept.send([], 2**44)
    assert (kept.reading["sampen"], kept.reading["heart_rate"]) == (None, None)


def test_measures_are_of_the_intervals_in_milliseconds():
    kept = Kept(signal="rr", unit="s", measures=("orders", "cosen", "mse", "ci"), scales=2)
    for packet in np.split(intervals(500) / 1000, 5):
        kept.send(packet)
    nn, reading = contents(kept.stored).samples, kept.reading
    assert 700 < np.nanmean(nn) < 900
    assert reading["orders"] == pytest.approx(livesampen.sample_entropies(nn, 2))
    assert reading["mse"] == pytest.approx(livesampen.multiscale_entropy(nn, 2))
    assert reading["cosen"] == pytest.approx(livesampen.cosen(nn[-12:]))
    assert reading["ci_low"] == pytest.approx(livesampen.confidence_interval(nn).low)


@pytest.mark.parametrize(
    ("unit", "samples", "cause"), [(None, [0.8, 0.79], "like seconds"), ("s", [800], "like milli")]
)
def test_intervals_in_the_other_unit_are_refused_by_name(unit, samples, cause):
    kept = Kept(signal="rr", unit=unit, min=0.3, max=2000.0)
    with pytest.raises(ServiceError, match=cause):
        kept.send(samples)
    assert kept.sensor.take_change() is None


@pytest.mark.parametrize(("unit", "sound", "odd"), [("s", 0.8, 12), ("ms", 800, 3)])
def test_one_odd_interval_in_a_message_of_its_own_is_rejected_and_a_second_refused(
    unit, sound, odd
):
    kept = Kept(signal="rr", unit=unit)
    for samples in ([sound] * 20, [np.nan], [odd], [sound] * 20, [odd]):
        kept.send(samples)
    assert np.isnan(contents(kept.stored).samples[21])
    with pytest.raises(ServiceError, match="look like"):
        kept.send([odd])


def test_a_long_message_leaves_no_more_memory_held_than_is_set_aside():
    kept, rr = Kept(signal="rr"), intervals(50_000)
    tracemalloc.start()
    try:
        kept.send(rr)
        kept.stored = None
        held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert held < kept.sensor.cost.memory


def test_a_device_that_counts_from_0_again_is_told():
    kept = Kept(signal="rr")
    kept.send(intervals(100))
    kept.reload()
    with pytest.raises(ServiceError, match="go on with start=100"):
        kept.send(intervals(100, seed=1), 0)


@pytest.mark.parametrize("change", [{"clean": False}, {"signal": "plain"}], ids=str)
def test_another_way_to_the_window_starts_with_an_empty_one(change):
    kept = Kept(signal="rr", sd="first", duration=60.0)
    kept.send(intervals(100))
    kept.send(**change)
    assert (kept.reading["index"], kept.reading["n"], kept.stored.samples.size) == (100, 0, 0)
    assert kept.stored.state.frozen_tolerance is None
    kept.reload()
    kept.send(intervals(50))
    held = contents(kept.stored).samples
    assert_array_equal(held, intervals(50)[: max(len(held), 40)])


def test_elapsed_goes_on_when_a_plain_sensor_becomes_a_heart():
    kept = Kept(rate=float(RATE))
    kept.send(np.ones(10 * RATE))
    kept.send(samples := ecg(30), signal="ecg")
    assert kept.reading["elapsed"] == pytest.approx(10 + len(samples) / RATE)
    assert_array_equal(contents(kept.stored).time[:9], 10 + heart.intervals(samples, RATE).time[:9])


@pytest.mark.parametrize("first", [{"duration": 60.0}, {"window": 70}], ids=str)
def test_a_longer_window_warms_again_and_a_shorter_one_drops_intervals(first):
    kept = Kept(signal="rr", **first)
    kept.send(rr := intervals(400)[:300])
    before = kept.reading["n"]
    kept.send(duration=120.0)
    assert (kept.state, kept.reading["n"]) == ("warming", before)
    assert kept.reading["coverage"] > 0.9
    kept.reload()
    kept.send(duration=20.0)
    assert kept.reading["status"] != "warming"
    assert_of_the_library(kept, heart.clean(rr))
    assert json.loads(kept.sensor.reading)["n"] < 27


@pytest.mark.filterwarnings("ignore:these intervals seem")
@pytest.mark.parametrize("seed", range(2))
def test_odd_samples_and_changing_settings_are_taken_or_refused_and_always_reload(seed):
    random, wave = np.random.default_rng(seed), ecg(40)
    changes = [
        *({"signal": signal} for signal in ("plain", "rr", "rr", "ecg", "ecg")),
        *({"duration": duration} for duration in (0.9, 4.0, 30.0)),
        *({"window": 5}, {"window": 50}, {"clean": False}, {"clean": True}, {"rate": 250.0}),
        *({"step": 997}, {"step": None}, {"sd": "first"}, {"unit": "s"}, {"unit": None}),
        *({"measures": ("orders", "apen", "cosen", "mse", "ci", "fuzzy")}, {"alert_below": 1.0}),
    ]
    odd = [0, -800, 1e-300, 12, 800, 810, 790, 9e4, 1e9, 1e300, -1e308, np.nan]
    kept, unbroken = (Kept(signal="rr", rate=float(RATE)) for _ in range(2))
    for _ in range(100):
        samples = [[], random.choice(odd, 9), intervals(60), wave[:1500]][random.integers(4)]
        start = kept.sensor.next + int(random.choice([0, 0, 0, 0, 3, 20_000]))
        change = changes[random.integers(len(changes))] if random.random() < 0.4 else {}
        for each in (kept, unbroken):
            with contextlib.suppress(ServiceError):
                each.send(samples, start, **change)
        assert kept.reading == unbroken.reading
        assert_array_equal(kept.stored.samples, unbroken.sensor.stage.floats())
        kept.reload()
