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
