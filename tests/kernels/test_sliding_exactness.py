"""After every push, every way of keeping a window gives the counts of the brute force."""

import pickle

import numpy as np
import pytest

import livesampen
from livesampen import reference
from livesampen._engine.base import tuning
from tests.kernels import cases


def run_case(make, kind, random, extra_sizes=(0, 1, 12, 61, 126)):
    settings = cases.matching(random) | {"sd": str(random.choice(["window", "window", "first"]))}
    size = settings["m"] * settings["delay"] + 2 + int(random.choice(extra_sizes))
    x = cases.signal(kind, random, 2 * size + 50)
    live = make(size, **settings)
    frozen_at = first_varied_window(x, size) if settings["sd"] == "first" else len(x)
    packet_sizes = [[1], [1, 1, 1, 2, 9], [0, 5, 31, size, size + 3]][random.integers(3)]
    while live.index < len(x):
        reading = live.push(x[live.index : live.index + random.choice(packet_sizes)])
        window = x[max(0, live.index - size) : live.index]
        cases.assert_counts(reading, window, settings)
        if random.random() < 0.03 or live.index == len(x):
            basis = x[frozen_at - size : frozen_at] if live.index > frozen_at else window
            cases.assert_tolerance(reading.tolerance, basis, settings)
            np.testing.assert_array_equal(live.samples(), window)
            live = pickle.loads(pickle.dumps(live))
            assert live.reading == reading


def first_varied_window(x, size):
    ends = (end for end in range(size, len(x)) if cases.is_varied(x[end - size : end]))
    return next(ends, len(x))


@pytest.mark.parametrize("way", cases.WAYS)
@pytest.mark.parametrize("kind", cases.SIGNALS)
def test_engine(simd, way, kind, random):
    with tuning.override(**cases.WAYS[way]):
        for _ in range(3):
            run_case(livesampen.SlidingSampEn, kind, random)


@pytest.mark.parametrize("kind", cases.SIGNALS)
def test_twin(kind, random):
    for _ in range(6):
        run_case(reference.SlidingSampEn, kind, random, extra_sizes=(0, 1, 12, 30))


@pytest.mark.parametrize("kind", ["noise", "ties", "rising", "noisy steps", "spikes"])
@pytest.mark.parametrize(
    "settings",
    [{"tolerance": 0.3}, {"r": 0.2}, {"r": 0.5, "m": 10}, {"r": 0.3, "m": 3, "delay": 150}],
    ids=str,
)
@pytest.mark.parametrize(("size", "strategy"), [(1000, "slide"), (9000, "slide"), (9000, "packet")])
def test_large_windows_give_what_a_recount_does(simd, size, strategy, settings, kind, random):
    x = cases.signal(kind, random, 2 * size + 500)
    with tuning.override(strategy=tuning.STRATEGIES[strategy]):
        slid = livesampen.rolling(x, size, 1 if size == 1000 else 500, **settings)
    for i in random.integers(len(slid.index), size=3):
        recounted = livesampen.match_counts(x[slid.index[i] - size : slid.index[i]], **settings)
        assert (slid.a[i], slid.b[i]) == (recounted.a, recounted.b)
        assert slid.tolerance[i] == recounted.tolerance


@pytest.mark.parametrize("settings", [{"m": 100}, {"m": 32}, {"m": 1, "delay": 198}], ids=str)
def test_templates_nearly_as_long_as_the_window(simd, settings, random):
    x = np.sin(np.arange(330) * np.pi / 3) + random.normal(0, 0.02, 330)
    with tuning.override(strategy=cases.SLIDE):
        readings = livesampen.SlidingSampEn(200, **settings).push_steps(x, 11)
    for reading in readings:
        cases.assert_counts(reading, x[max(0, reading.index - 200) : reading.index], settings)


@pytest.mark.parametrize(("strategy", "step"), [("slide", 1), ("packet", 100)])
def test_the_largest_window(random, strategy, step):
    x = random.integers(0, 30, livesampen.MAX_WINDOW + 200) + 0.0
    with tuning.override(strategy=tuning.STRATEGIES[strategy]):
        slid = livesampen.rolling(x, livesampen.MAX_WINDOW, step, tolerance=1)
    recounted = livesampen.match_counts(x[200:], tolerance=1)
    assert (slid.a[-1], slid.b[-1]) == (recounted.a, recounted.b)
    assert recounted.b > 2**32


@pytest.mark.parametrize("strategy", ["slide", "packet"])
def test_a_whole_ecg_leaves_no_drift(recording, strategy):
    x = recording("ecg_mitdb100")
    assert len(x) == 650_000
    live = livesampen.SlidingSampEn(4096)
    with tuning.override(strategy=tuning.STRATEGIES[strategy]):
        for start in range(0, len(x), 73):
            reading = live.push(x[start : start + 73])
    cases.assert_counts(reading, x[-4096:], {})
    assert reading.tolerance == livesampen.match_counts(x[-4096:]).tolerance
    assert reading.tolerance == pytest.approx(0.2 * x[-4096:].std(), rel=1e-14)
