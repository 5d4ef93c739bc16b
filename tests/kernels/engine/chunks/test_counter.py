"""Windows counted a chunk at a time have the counts of the brute force."""

import math

import numpy as np
import pytest

import livesampen
from livesampen._engine.base import tuning
from tests import brute_force
from tests.kernels import cases

CHUNK = tuning.STRATEGIES["chunk"]
WAYS = {
    "as shipped": {},
    "short chunks": {"longest_chunk": 23},
    "crossings listed": {"crossing_cost": 0},
    "gap by gap": {"crossing_cost": math.inf},
    "little room": {"crossing_cost": 0, "most_crossings": 12},
}


def by_strategy(strategy, *arguments, **settings):
    with tuning.override(strategy=tuning.STRATEGIES[strategy]):
        return livesampen.rolling(*arguments, **settings)


def assert_some_by_brute_force(result, windows, settings, random):
    for i in random.choice(len(result.a), 3):
        rule = result.tolerance[i], settings.get("delay", 1), settings.get("strict", False)
        assert (result.a[i], result.b[i]) == brute_force.counts(windows(i), settings["m"], *rule)


def check(x, window, step, settings, random):
    result = by_strategy("chunk", x, window, step, **settings)
    other = by_strategy("slide" if step < 20 else "recount", x, window, step, **settings)
    np.testing.assert_array_equal([result.a, result.b], [other.a, other.b], str(settings))
    np.testing.assert_array_equal(result.tolerance, other.tolerance)
    if window < 1000:
        assert_some_by_brute_force(result, lambda i: x[i * step :][:window], settings, random)


@pytest.mark.parametrize("way", WAYS)
def test_every_kind_of_signal(simd, way, random):
    with tuning.override(**WAYS[way]):
        for kind in cases.SIGNALS:
            settings = cases.matching(random) | {"sd": str(random.choice(["window", "first"]))}
            window = settings["m"] * settings["delay"] + 2 + int(random.choice([0, 9, 70, 130]))
            step = int(random.choice([1, 1, 1, 4, window - 1, window + 5]))
            check(cases.signal(kind, random, window + 600), window, step, settings, random)


@pytest.mark.parametrize("way", WAYS)
def test_windows_in_time(simd, way, random):
    for kind in cases.SIGNALS:
        x, times = cases.signal(kind, random, 700), cases.uneven_times(random, 700, 80)
        settings, step = cases.matching(random), random.choice([0.5, 1, 7])
        with tuning.override(**WAYS[way]):
            result = by_strategy("chunk", x, 80, step, times=times, **settings)
        other = by_strategy("slide", x, 80, step, times=times, **settings)
        np.testing.assert_array_equal([result.a, result.b], [other.a, other.b], str(settings))
        held = (result.end[:, None] - 80 < times) & (times <= result.end[:, None])
        assert_some_by_brute_force(result, lambda i, x=x, held=held: x[held[i]], settings, random)


@pytest.mark.parametrize("kind", ["noise", "whole", "walk", "flat"])
@pytest.mark.parametrize("settings", [{}, {"tolerance": 0.3}, {"m": 4, "delay": 8}], ids=str)
def test_windows_of_many_tiles(simd, kind, settings, random):
    check(cases.signal(kind, random, 4500), 1800, 1, {"m": 2, **settings}, random)


@pytest.mark.parametrize("shape", [(32, 1), (33, 1), (1, 32), (1, 33)], ids=str)
def test_both_sides_of_the_longest_span(simd, shape, random):
    x = np.sin(np.arange(500) * np.pi / 3) + random.normal(0, 0.03, 500)
    check(x, 120, 1, {"m": shape[0], "delay": shape[1]}, random)


@pytest.mark.parametrize("settings", [{}, {"tolerance": 0.2}], ids=str)
def test_a_live_window_goes_into_chunks_and_out_again(settings, random):
    x, live = random.normal(size=2600), livesampen.SlidingSampEn(400, **settings)
    for size in (900, 1, 1, 800, 90, 3, 800):
        with tuning.override(strategy=CHUNK):
            packet = x[live.index :][:size]
            reading = live.push_steps(packet)[-1] if size > 90 else live.push(packet)
        assert (live._engine.tracker.method == CHUNK) == (size > 90)
        cases.assert_counts(reading, x[: live.index][-400:], settings)


def test_a_long_packet_is_taken_in_chunks_by_choice(random):
    live = livesampen.SlidingSampEn(2000, tolerance=0.2)
    live.push(random.normal(size=2000))
    live.push_steps(random.normal(size=4000))
    assert live._engine.tracker.method == CHUNK
