import numpy as np
import pytest

import livesampen
from livesampen._engine.base import tuning
from tests.kernels import cases


def test_no_pair_stays_listed_until_its_serial_numbers_come_round(random):
    """Every window holds the same values, so the tolerance rests and no sweep renews the list."""
    x = random.normal(size=16).tolist() * 20
    with tuning.override(
        strategy=tuning.STRATEGIES["slide"], band_lifetime=256, band_capacity=9999
    ):
        live = livesampen.SlidingSampEn(64, r=1)
        live.push_steps([x[-1] + 0.5, *x[:200]])
        assert live._engine.tracker.band.count > 0
        live.push_steps(x[200:])
        assert live._engine.tracker.band.count == 0
        cases.assert_counts(live.push(0.5), live.samples(), {})


@pytest.mark.parametrize("settings", [{}, {"m": 1}, {"m": 3, "delay": 5, "r": 0.5}], ids=str)
@pytest.mark.parametrize("window", [250, 6000])
def test_a_list_that_lives_long_and_is_pruned_gives_every_count(simd, window, settings, random):
    """The larger window lists more pairs than are searched at once."""
    x = random.normal(size=window + 2500)
    x[random.random(len(x)) < 0.01] = np.nan
    results = []
    for strategy in ("slide", "chunk"):
        with tuning.override(strategy=tuning.STRATEGIES[strategy]):
            results.append(livesampen.rolling(x, window, **settings))
    np.testing.assert_array_equal([results[0].a, results[0].b], [results[1].a, results[1].b])
