import numpy as np
import pytest

from livesampen import signals


@pytest.mark.parametrize("p", [0, 0.3, 1])
def test_mix_replaces_a_share_of_a_sine_and_keeps_its_variance(p):
    x = signals.mix(60_000, p, seed=1)
    sine = np.sqrt(2) * np.sin(2 * np.pi * np.arange(60_000) / 12)
    assert np.mean(np.abs(x - sine) > 1e-9) == pytest.approx(p, abs=0.01)
    assert x.var() == pytest.approx(1, abs=0.02)


def test_pink_noise_has_the_same_power_in_every_octave():
    power = np.abs(np.fft.rfft(signals.pink_noise(2**16, seed=1))) ** 2
    octaves = [power[2**k : 2 ** (k + 1)].sum() for k in range(9, 15)]
    assert max(octaves) < 1.2 * min(octaves)


@pytest.mark.parametrize(
    "make", [signals.pink_noise, lambda n, seed: signals.mix(n, 0.5, seed=seed)]
)
def test_a_seed_repeats_a_signal(make):
    assert make(99, seed=4).tolist() == make(99, seed=4).tolist() != make(99, seed=5).tolist()


def test_an_ecg_has_its_waves_at_its_beats():
    samples, beats, normal = signals.ecg(60, 500, heart_rate=80, ectopic=0.2, noise=0, seed=1)
    assert len(samples) == 30_000
    assert np.diff(beats).mean() == pytest.approx(0.75, rel=0.03)
    assert 5 < np.sum(~normal) < 25
    at_beats = samples[np.round(beats * 500).astype(int)]
    np.testing.assert_allclose(at_beats, np.where(normal, 1, -1.35), atol=0.1)
    same = signals.ecg(60, 130, heart_rate=80, ectopic=0.2, seed=1)
    np.testing.assert_array_equal(same.beats, beats)


@pytest.mark.parametrize("wrong", [{"rate": 0}, {"heart_rate": 5}, {"ectopic": 2}, {"noise": -1}])
def test_an_ecg_checks_its_arguments(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        signals.ecg(**{"seconds": 1, "rate": 130} | wrong)
