"""The live fields equal the library's values on the window, however the samples arrive."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import livesampen
from livesampen_service.analysis import live
from livesampen_service.protocol.settings import Settings
from livesampen_service.sensors.cost import Cost, sensor_bytes

ALL = ("orders", "apen", "qse", "cosen", "mse", "ci", "fuzzy")


def settings_of(**given):
    return Settings().updated({"measures": ALL, "scales": 4, **given})


def finite_or_nan(values):
    return np.where(np.isfinite(values), values, np.nan)


def from_library(window, tolerance, settings):
    def value(function, *arguments, **keywords):
        try:
            return function(*arguments, **keywords)
        except ValueError:  # too short a window, or no tolerance yet
            return math.nan

    def last_scale(scale):
        return livesampen.multiscale_entropy(window, scale, m, **match)[-1]

    m, match = settings.m, {"tolerance": tolerance, "delay": settings.delay}
    match["strict"] = settings.strict

    def stderr():
        follows_sd = settings.r and (settings.sd == "window" or len(window) < settings.window)
        rule = {**match, "tolerance": None, "r": settings.r} if follows_sd else match
        return livesampen.confidence_interval(window, m, **rule).stderr

    return {
        "stderr": value(stderr),
        "fuzzy": value(
            livesampen.fuzzy_entropy, window, m, tolerance=tolerance, delay=settings.delay
        ),
        "orders": [value(livesampen.sample_entropy, window, k, **match) for k in range(m + 1)],
        "apen": value(livesampen.approximate_entropy, window, m, **match),
        "qse": value(livesampen.quadratic_entropy, window, m, **match),
        "cosen": value(livesampen.cosen, window[-12:]),
        "mse": [value(last_scale, scale) for scale in range(1, settings.scales + 1)],
    }


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"tolerance": 20},
        {"sd": "first", "r": 0.5},
        {"m": 0},
        {"m": 3, "delay": 2, "tolerance": 40, "strict": True},
        {"m": 9, "r": 2.0},
        {"tolerance": 0},
    ],
    ids=str,
)
@pytest.mark.parametrize("resumed", [False, True], ids=["new", "resumed"])
def test_fields_equal_the_library(given, resumed, monkeypatch):
    monkeypatch.setattr(live, "_SHORTEST_SLIDING_SCALE", 18)
    random, settings = np.random.default_rng(8), settings_of(window=61, **given)
    engine = settings.engine()
    if resumed:
        engine.restore(np.full(20, 800.0), 1003)
    measures = live.LiveMeasures(engine, settings)
    for count in [0, *[1] * 12, *random.choice([0, 1, 1, 2, 3, 7, 30, 60, 61, 200], 80)]:
        samples = np.round(random.normal(800, 30, count))
        samples[random.random(count) < 0.03] = np.nan
        reading = engine.skip(int(count)) if random.random() < 0.05 else engine.push(samples)
        fields = measures.fields(reading)
        for name, expected in from_library(engine.samples(), reading.tolerance, settings).items():
            assert_allclose(finite_or_nan(fields[name]), finite_or_nan(expected), err_msg=name)


def test_cosen_of_intervals_in_seconds_is_that_of_milliseconds():
    settings, x = settings_of(unit="s", measures=("cosen",)), 800 + 9 * np.sin(np.arange(12.0))
    engine = settings.engine()
    fields = live.LiveMeasures(engine, settings).fields(engine.push(x / 1000))
    assert fields["cosen"] == pytest.approx(livesampen.cosen(x))


def test_orders_and_scales_slide_without_a_recount(monkeypatch):
    settings = settings_of(window=2048, tolerance=0.3, measures=("orders", "mse"))
    x, engine = np.random.default_rng(9).normal(size=2100), settings.engine()
    expected = livesampen.multiscale_entropy(x[-2048:], 4, tolerance=0.3).tolist()
    monkeypatch.delattr(livesampen, "sample_entropy")
    monkeypatch.delattr(livesampen, "sample_entropies")
    measures = live.LiveMeasures(engine, settings)
    for samples in np.split(x, range(2040, 2100)):
        fields = measures.fields(engine.push(samples))
    assert fields["mse"] == expected
    assert list(fields) == ["orders", "mse"]


@pytest.mark.parametrize("measure", ALL)
def test_each_measure_counts_against_the_limit_on_work(measure):
    assert Cost(settings_of(measures=(measure,))).reading > Cost(Settings()).reading


def test_the_extra_engines_count_against_the_limit_on_memory():
    settings = settings_of(window=4096, tolerance=0.2)
    engine, x = settings.engine(), np.random.default_rng(9).normal(800, 1, 4200)
    measures = live.LiveMeasures(engine, settings)
    for samples in np.split(x, range(4196, 4200)):
        measures.fields(engine.push(samples))
    engines = [engine, *measures._by_order, *measures._by_scale_and_offset.values()]
    assert len(engines) == 1 + 2 + (2 + 3 + 4)
    assert sensor_bytes(Settings(window=4096)) < sum(each.nbytes for each in engines) * 2
    assert sum(each.nbytes for each in engines) <= sensor_bytes(settings)
