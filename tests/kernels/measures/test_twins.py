"""Every measure against its slow twin, on signals that are hard in different ways."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import livesampen
from livesampen._measures import profile as profile_module
from tests.kernels.measures import slow


def signals():
    random = np.random.default_rng(5)
    noise, ties = random.normal(size=150), random.integers(0, 6, 150).astype(float)
    return {
        "noise": noise,
        "ties": ties,
        "offset": 61_000 + ties,
        "ramp": np.arange(150.0),
        "flat": np.full(150, 3.0),
        "gaps": np.where(random.random(150) < 0.08, np.nan, ties + 1),
        "no whole templates": np.where(np.arange(150) % 2, np.nan, noise + 9),
    }


SIGNALS = signals()
RULES = [
    {},
    {"m": 0, "r": 0.5},
    {"m": 1, "tolerance": 1},
    {"m": 1, "tolerance": 1, "strict": True},
    {"m": 1, "tolerance": 0, "strict": True},
    {"m": 3, "r": 0.9, "delay": 2},
]
every_signal = pytest.mark.parametrize("x", SIGNALS.values(), ids=SIGNALS)


def assert_close(actual, expected):
    assert_allclose(actual, expected, rtol=1e-12, atol=1e-12)


@every_signal
@pytest.mark.parametrize(
    ("name", "own"),
    [
        ("approximate_entropy", {}),
        ("quadratic_entropy", {}),
        ("multiscale_entropy", {"scales": 4}),
        ("multiscale_entropy", {"scales": 4, "method": "composite"}),
        ("multiscale_entropy", {"scales": 4, "method": "refined-composite"}),
    ],
)
def test_measure(x, name, own):
    for rule in RULES:
        fast, twin = getattr(livesampen, name), getattr(slow, name)
        assert_close(fast(x, **own, **rule), twin(x, **own, **rule))


@every_signal
def test_sample_entropies(x):
    for rule in RULES:
        rule = {name: value for name, value in rule.items() if name != "m"}
        orders = livesampen.sample_entropies(x, 4, **rule)
        assert_close(orders, slow.sample_entropies(x, 4, **rule))
        one_by_one = [livesampen.sample_entropy(x, m, **rule) for m in range(5)]
        np.testing.assert_array_equal(orders, one_by_one)


@every_signal
@pytest.mark.parametrize("power", [2, 1, 0.5, 3])
def test_fuzzy_entropy(simd, x, power):
    for rule in [*RULES, {"m": 1, "tolerance": 0}, {"m": 9, "r": 2}]:
        rule = {name: value for name, value in rule.items() if name != "strict"}
        found = livesampen.fuzzy_entropy(x, power=power, **rule)
        assert_allclose(found, slow.fuzzy_entropy(x, power=power, **rule), rtol=0, atol=1e-9)


@every_signal
def test_cross_sample_entropy(x):
    for y in (x, x[::-1][:90], SIGNALS["gaps"], SIGNALS["noise"][:7]):
        for rule in RULES:
            found = livesampen.cross_sample_entropy(x, y, **rule)
            assert_close(found, slow.cross_sample_entropy(x, y, **rule))
            assert_close(livesampen.cross_sample_entropy(y, x, **rule), found)


@every_signal
def test_confidence_interval(x):
    for rule in RULES:
        found, stderr = livesampen.confidence_interval(x, **rule), slow.standard_error(x, **rule)
        value = livesampen.sample_entropy(x, **rule)
        np.testing.assert_equal(found.sampen, value)
        expected = stderr, np.maximum(value - 2.12 * stderr, 0), value + 2.12 * stderr
        assert_allclose((found.stderr, found.low, found.high), expected, rtol=1e-9)


@every_signal
def test_hierarchical_entropy(x):
    for rule in RULES:
        tree = livesampen.hierarchical_entropy(x, 4, **rule)
        assert [len(level) for level in tree] == [1, 2, 4, 8]
        assert_close(np.concatenate(tree), np.concatenate(slow.hierarchical_entropy(x, 4, **rule)))


@every_signal
def test_estimate_sample_entropy(x):
    for seed, rule in enumerate(RULES):
        draws = {"n0": 25, "n1": 3, "seed": seed}
        estimate = livesampen.estimate_sample_entropy(x, **draws, **rule)
        assert_close(estimate.sampen, slow.estimate_sample_entropy(x, **draws, **rule))


@every_signal
@pytest.mark.parametrize("rule", [{}, {"delay": 3, "strict": True}])
@pytest.mark.parametrize("walking", [False, True])
def test_entropy_profile(x, rule, walking, monkeypatch):
    monkeypatch.setattr(profile_module, "_walking_is_quicker", lambda *_: walking)
    r = [0.7, 0, 0.1, 0.11, 1.5, 0.7, 9, 12]
    profile = livesampen.entropy_profile(x, 3, r, apen=True, **rule)
    for name, expected in slow.entropy_profile(x, 3, r, **rule).items():
        assert_close(getattr(profile, name), expected)


@pytest.mark.parametrize(
    "rule",
    [
        {},
        {"min_matches": 0},
        {"m": 2, "tolerance": 0, "min_matches": 9, "tolerance_step": 7.5},
        {"m": 0, "tolerance": 3, "min_matches": 40, "tolerance_step": 4},
        {"min_matches": 55, "tolerance_step": 10},
    ],
)
def test_cosen(rule):
    random = np.random.default_rng(6)
    for spread, missing in [(5, 0), (60, 0), (150, 0), (60, 0.15), (60, 0.6)] * 2:
        rr = np.round(random.normal(800, spread, 12))
        rr[random.random(12) < missing] = np.nan
        assert_close(livesampen.cosen(rr, **rule), slow.cosen(rr, **rule))


def test_a_profile_of_more_r_than_one_walk_takes(monkeypatch):
    monkeypatch.setattr(profile_module, "_walking_is_quicker", lambda *_: True)
    x, r = SIGNALS["noise"], np.linspace(3, 0, 300)
    expected = [livesampen.sample_entropy(x, 1, r=each) for each in r]
    assert_close(livesampen.entropy_profile(x, 1, r).sampen[0], expected)


def test_long_series_agree_too():
    """Past the sizes at which the kernels cut their work into blocks, and with threads."""
    x = np.round(np.random.default_rng(7).normal(size=1500).cumsum())
    x[[3, 700, 701]] = np.nan
    apen, orders = slow.approximate_entropy(x), slow.sample_entropies(x, 3)
    for workers in (1, 2):
        assert_close(livesampen.approximate_entropy(x, workers=workers), apen)
        assert_close(livesampen.sample_entropies(x, 3, workers=workers), orders)


@pytest.mark.parametrize(("name", "n"), [("fuzzy_entropy", 2500), ("confidence_interval", 20_000)])
def test_threads_change_no_digit(name, n):
    x, measure = np.random.default_rng(8).normal(size=n), getattr(livesampen, name)
    assert measure(x, workers=3) == measure(x)
