"""Whole-series counts against the brute force, and against what others publish."""

import math

import numpy as np
import pytest

import livesampen
from livesampen._engine.base import tuning
from livesampen._engine.series import counts
from tests import brute_force
from tests.kernels import cases

T = [1, 2, 3, 5, 3, 1, 2, 4, 5, 7, 3, 2, 6, 2, 4, 8, 2]
T_WITH_GAP = [*T[:8], math.nan, *T[9:]]
G = np.random.RandomState(0).normal(size=600)
WAYS = [
    {"block_words": words, "shortest_merged_series": merged, "shortest_gathered_series": gathered}
    for words in (4, 8, 16)
    for merged in (0, 10**9)
    for gathered in (0, 10**9)
]
WAYS += [
    {"grid_cost": 0, "shortest_merged_series": 0},
    {"grid_cost": 0, "largest_space": 9},
]


@pytest.mark.parametrize("kind", cases.SIGNALS)
def test_counts_equal_the_brute_force(simd, kind, random):
    for n in (40, 65, 513, 1100, 2100):
        x, settings = cases.signal(kind, random, n), cases.matching(random)
        reading = livesampen.match_counts(x, **settings)
        cases.assert_counts(reading, x, settings)
        cases.assert_tolerance(reading.tolerance, x, settings)
        for way in WAYS:
            with tuning.override(**way):
                assert livesampen.match_counts(x, **settings) == reading


@pytest.mark.parametrize("kind", cases.SIGNALS)
def test_all_orders_and_neighbours_equal_the_brute_force(simd, kind, random):
    x = cases.signal(kind, random, int(random.choice([60, 600, 1100])))
    delay, strict = int(random.choice([1, 1, 3])), bool(random.integers(2))
    rule = (delay, float(random.choice([0, 0.3, 1, 1, 2])), strict)
    orders = [brute_force.counts(x, m, rule[1], delay, strict) for m in range(6)]
    neighbours = brute_force.neighbours(x, 6, rule[1], delay, strict)
    for way in WAYS:
        m = int(random.integers(1, 4)) if "grid_cost" in way else 5
        with tuning.override(**way):
            assert list(zip(*counts.count_orders(x, m, *rule), strict=True)) == orders[: m + 1]
            for lengths in (2, m + 1):
                found = counts.count_neighbours(x, m, *rule, lengths=lengths)
                np.testing.assert_array_equal(found, neighbours[: m + 1][-lengths:])


@pytest.mark.parametrize("kind", sorted(cases.SIGNALS.keys() - {"all scales", "extremes"}))
def test_euclidean_counts_equal_the_brute_force(simd, kind, random):
    for n in (40, 300, 500):
        x, settings = cases.signal(kind, random, n), cases.matching(random)
        reading = livesampen.match_counts(x, metric="euclidean", workers=1 + n // 500, **settings)
        assert (reading.a, reading.b) == brute_force.euclidean_counts(
            x, settings["m"], reading.tolerance, settings["delay"], settings["strict"]
        )


@pytest.mark.parametrize("metric", ["chebyshev", "euclidean"])
@pytest.mark.parametrize("scale", [2.0**-1000, 2.0**1000])
def test_the_unit_does_not_matter_where_squares_leave_float64(metric, scale):
    plain, scaled = (livesampen.match_counts(x, r=0.5, metric=metric) for x in (G, G * scale))
    assert (scaled.a, scaled.b, scaled.tolerance) == (plain.a, plain.b, plain.tolerance * scale)


@pytest.mark.parametrize("kind", ["noise", "ties", "walk"])
def test_a_long_series_is_the_same_every_way(simd, kind, random):
    """Past the lengths at which the sort, the blocks and the threads change."""
    x = cases.signal(kind, random, 200_000)
    reading = livesampen.match_counts(x, r=0.05)
    assert livesampen.match_counts(x, r=0.05, workers=3) == reading
    backwards = counts.count_orders(-x[::-1].copy(), 2, 1, reading.tolerance, False, 2)
    assert backwards[0][2] == reading.a
    half = livesampen.match_counts(x[:20_000], tolerance=reading.tolerance, workers=2)
    with tuning.override(strategy=tuning.STRATEGIES["slide"]):
        live = livesampen.SlidingSampEn(20_000, tolerance=reading.tolerance)
        assert live.push_steps(x[:20_000], 100)[-1] == half


@pytest.mark.parametrize(("kind", "m", "r"), [("noise", 1, 1), ("walk", 2, 0.8), ("noise", 3, 2)])
def test_the_grid_and_the_blocks_agree_on_large_groups(simd, kind, m, r, random):
    """Past the sizes at which a group is halved, and at which the sweep's tree grows."""
    x, found = cases.signal(kind, random, 30_000), []
    for cost, workers in [(math.inf, 1), (0, 1), (0, 3)]:
        with tuning.override(grid_cost=cost):
            calls = livesampen.match_counts, livesampen.confidence_interval
            found.append(repr([call(x, m, r=r, workers=workers) for call in calls]))
    assert found[0] == found[1] == found[2]


def test_the_grid_counts_groups_of_any_size():
    """Two cells of a ramp, which has as many matches as arithmetic says."""
    n, reach = 600_000, 300_000
    with tuning.override(grid_cost=0):
        reading = livesampen.match_counts(np.arange(n + 2), tolerance=reach)
    assert reading.a == reading.b == reach * n - reach * (reach + 1) // 2


def test_a_long_flat_line_counts_past_32_bits():
    reading = livesampen.match_counts(np.zeros(200_000))
    assert reading.a == reading.b == 199_998 * 199_997 // 2
    assert (reading.status, repr(reading.sampen)) == ("flat", "0.0")


@pytest.mark.parametrize(
    ("x", "settings", "counts"),
    [
        (T, {"tolerance": 2}, (25, 41)),
        (T, {"tolerance": 2, "strict": True}, (6, 15)),
        (T_WITH_GAP, {"tolerance": 2}, (15, 25)),
        (np.random.RandomState(1234567).rand(3000), {}, (6278, 56231)),
        (G, {}, (246, 2232)),
        (G, {"delay": 2}, (240, 2089)),
    ],
)
def test_published_counts(x, settings, counts):
    assert_every_call_gives(x, settings, counts)


@pytest.mark.parametrize(
    ("name", "part", "settings", "counts"),
    [
        ("sampentest", slice(None), {"strict": True, "m": 1}, (6291, 58203)),
        ("sampentest", slice(None), {"strict": True, "m": 2}, (699, 6291)),
        ("sampentest", slice(None), {"strict": True, "m": 3}, (81, 699)),
        ("sampentest", slice(None), {"strict": True, "m": 4}, (8, 81)),
        ("sampentest", slice(None), {"strict": True, "m": 5}, (0, 8)),
        ("ecg_mitdb100", slice(100_000, 104_096), {}, (1_360_395, 1_644_738)),
        ("rr_sinus_mitdb100", slice(1000, 1300), {}, (314, 1504)),
        ("emg_low_amplitude_biosppy", slice(5000, 7000), {}, (12_513, 67_856)),
        ("vib_bearing_cwru_ir007", slice(4096), {}, (38_846, 184_985)),
    ],
)
def test_known_counts_of_recordings(recording, name, part, settings, counts):
    assert_every_call_gives(recording(name)[part], settings, counts)


def assert_every_call_gives(x, settings, counts):
    a, b = counts
    whole = livesampen.match_counts(x, **settings)
    assert (whole.a, whole.b) == counts
    assert livesampen.SlidingSampEn(len(x), **settings).push_steps(x)[-1] == whole
    assert livesampen.rolling(x, len(x), **settings).b.tolist() == [b]
    assert livesampen.sample_entropy(x, **settings) == (math.log(b / a) if a else math.inf)


def test_white_noise_has_the_value_of_theory(random):
    value = livesampen.sample_entropy(random.normal(size=100_000))
    assert value == pytest.approx(-math.log(math.erf(0.1)), abs=0.005)
