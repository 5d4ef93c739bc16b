"""Values that other packages, published programs or theory give."""

import math

import numpy as np
import pytest
from pytest import approx

import livesampen

T = np.array([1, 2, 3, 5, 3, 1, 2, 4, 5, 7, 3, 2, 6, 2, 4, 8, 2], float)
G = np.random.RandomState(0).normal(size=600)
UNIFORM = np.random.RandomState(1234567).rand(3000)


def counts(x, m=2, **match):
    reading = livesampen.match_counts(x, m, **match)
    return reading.a, reading.b


def test_physionet(recording):
    x = recording("sampentest")
    found = [counts(x, m, strict=True) for m in range(1, 6)]
    assert found == [(6291, 58203), (699, 6291), (81, 699), (8, 81), (0, 8)]
    printed = [2.196818, 2.224817, 2.197225, 2.155202, 2.315008, math.inf]
    assert livesampen.sample_entropies(x, 5, strict=True) == approx(printed, abs=5e-7)


@pytest.mark.parametrize(
    ("x", "match", "expected"),
    [
        (T, {"tolerance": 2}, (25, 41)),
        (T, {"tolerance": 2, "strict": True}, (6, 15)),
        (np.where(np.arange(17) == 8, np.nan, T), {"tolerance": 2}, (15, 25)),
        (UNIFORM, {}, (6278, 56231)),
        (G, {}, (246, 2232)),
        (G, {"delay": 2}, (240, 2089)),
    ],
)
def test_counts(x, match, expected):
    assert counts(x, **match) == expected


@pytest.mark.parametrize(
    ("name", "part", "expected"),
    [
        ("ecg_mitdb100", slice(100_000, 104_096), (1360395, 1644738)),
        ("rr_sinus_mitdb100", slice(1000, 1300), (314, 1504)),
        ("emg_low_amplitude_biosppy", slice(5000, 7000), (12513, 67856)),
        ("vib_bearing_cwru_ir007", slice(4096), (38846, 184985)),
    ],
)
def test_counts_of_recordings(recording, name, part, expected):
    assert counts(recording(name)[part]) == expected


def test_tolerance_of_an_ecg(recording):
    x = recording("ecg_mitdb100")[100_000:104_096]
    assert livesampen.match_counts(x).tolerance == approx(6.804128, abs=5e-7)


@pytest.mark.parametrize(
    ("x", "match", "expected"),
    [
        (T, {"tolerance": 2}, 0.320801),
        (UNIFORM, {}, 2.076047),
        (np.random.RandomState(42).rand(12), {}, -0.095310),
    ],
)
def test_approximate_entropy(x, match, expected):
    assert livesampen.approximate_entropy(x, **match) == approx(expected, abs=5e-7)


@pytest.mark.parametrize(
    ("match", "stderr"), [({}, 0.060378621), ({"tolerance": 0.2}, 0.060669301)]
)
def test_confidence_interval(match, stderr):
    assert livesampen.confidence_interval(G, **match).stderr == approx(stderr, abs=5e-10)


def test_fuzzy_entropy_of_neurokit_and_entropyhub():
    x = G[:200]
    neurokit = livesampen.fuzzy_entropy(x, power=1, tolerance=0.2 * x.std(ddof=1))
    assert neurokit == approx(1.605799024, abs=5e-10)
    assert livesampen.fuzzy_entropy(x, tolerance=0.2**0.5) == approx(1.384802604, abs=5e-10)


def test_cross_sample_entropy():
    assert livesampen.cross_sample_entropy(G[:200], G[200:400], tolerance=0.2) == math.log(471 / 48)
    assert livesampen.cross_sample_entropy(np.ones(200), np.ones(200)) == 0


def test_correlation_sums():
    profile = livesampen.entropy_profile(T, 3, [2.001 / T.std()])
    assert profile.correlation_sum[:, 0] == approx([0.602941, 0.358333, 0.238095], abs=5e-7)


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("coarse", [2.205322, 1.883275, 1.688658]),
        ("composite", [2.205322, 1.799856, 1.628281]),
        ("refined-composite", [2.205322, 1.789941, 1.617718]),
    ],
)
def test_multiscale_entropy(method, expected):
    assert livesampen.multiscale_entropy(G, 3, method=method) == approx(expected, abs=5e-7)


def test_white_noise_follows_theory():
    noise = np.random.default_rng(0).normal(size=30_000)
    assert livesampen.sample_entropies(noise, 2) == approx(-math.log(math.erf(0.1)), abs=0.01)
    at_scales = [-math.log(math.erf(0.1 * math.sqrt(scale))) for scale in (1, 2, 3, 4)]
    assert livesampen.multiscale_entropy(noise, 4) == approx(at_scales, abs=0.04)


def test_r_max_of_white_noise_follows_theory():
    noise = np.random.default_rng(0).normal(size=10_000)
    profile = livesampen.entropy_profile(noise, 3, np.arange(0.7, 1.9, 0.02))
    assert profile.r_max[0] == approx(0.954, abs=0.03)
    assert [math.erf(r / 2) for r in profile.r_max] == approx([1 / 2, 2 / 3, 3 / 4], abs=0.02)
    assert profile.sampen_at_r_max == approx(np.log([2, 3 / 2, 4 / 3]), abs=0.03)


def test_cosen_tells_atrial_fibrillation_from_sinus_rhythm(recording, real_data):
    rr = recording("rr_af_paroxysmal_afdb04043")
    labels = real_data / "recordings" / "rr_af_paroxysmal_afdb04043.labels.csv"
    onsets, rhythms = np.loadtxt(labels, str, delimiter=",", skiprows=1).T
    in_af = np.repeat(rhythms == "AFIB", np.diff([*onsets.astype(int), len(rr)]))
    runs = [slice(first, first + 12) for first in range(0, len(rr) - 11, 12)]
    runs = [run for run in runs if len(set(in_af[run])) == 1]
    values = np.array([livesampen.cosen(rr[run]) for run in runs])
    fibrillating = in_af[[run.start for run in runs]]
    higher = np.sign(values[fibrillating, None] - values[~fibrillating])
    assert len(runs) == 5005
    assert (higher.mean() + 1) / 2 == approx(0.992, abs=5e-4)
