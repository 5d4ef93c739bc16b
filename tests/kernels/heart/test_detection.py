"""Beats and intervals of generated ECGs, whose true beats are known."""

import numpy as np
import pytest

from livesampen import heart, signals

RATE = 130
ECG = signals.ecg(100, RATE, seed=4)
TIME = np.arange(len(ECG.samples)) / RATE
MIDDLE = (TIME >= 40) & (TIME < 50)


def check(samples, truth=ECG, rate=RATE, *, lost=(0, 0), clean=True, ms=2.0):
    """Every accepted interval is a true and normal one, and all are found but those in `lost`."""
    found = heart.intervals(samples, rate, clean=clean)
    accepted = ~np.isnan(found.nn)
    ends, rr = truth.beats[1:], np.diff(truth.beats) * 1000
    normal = truth.normal[1:] & truth.normal[:-1]
    which = np.abs(found.time[accepted, None] - ends).argmin(axis=1)
    np.testing.assert_allclose(found.time[accepted], ends[which], atol=0.006)
    np.testing.assert_allclose(found.nn[accepted], rr[which], atol=ms)
    assert normal[which].all()
    due = normal & (np.arange(len(ends)) >= 8) & (ends < len(samples) / rate - 0.3)
    due &= (ends < lost[0]) | (ends > lost[1])
    assert set(np.flatnonzero(due)) <= set(which)
    return found


@pytest.mark.parametrize("rate", [100, 110, 130.16, 239, 240, 256, 360, 1000, 2000])
@pytest.mark.parametrize("hum", [0, 50.1, 59.9])
def test_beats_are_placed_between_samples_at_any_rate_and_in_hum(rate, hum):
    truth = signals.ecg(30, rate, noise=0, seed=1)
    samples = truth.samples + np.sin(2 * np.pi * hum * np.arange(len(truth.samples)) / rate)
    check(samples, truth, rate, ms=0.8)
    np.testing.assert_allclose(heart.beats(samples, rate), truth.beats, atol=0.003)


@pytest.mark.parametrize("heart_rate", [36, 50, 120, 180, 215])
def test_slow_and_fast_hearts(heart_rate):
    truth = signals.ecg(60, RATE, heart_rate=heart_rate, seed=1)
    check(truth.samples, truth)


@pytest.mark.parametrize("factor", [-1, 2.0**-900, -(2.0**1020)])
def test_polarity_and_powers_of_two_change_no_bit(factor):
    np.testing.assert_array_equal(
        heart.beats(ECG.samples * factor, RATE), heart.beats(ECG.samples, RATE)
    )


@pytest.mark.parametrize(("factor", "offset"), [(1e-3, 0), (1e-300, 0), (1e308, 0), (1, -1e10)])
def test_any_unit_and_offset(factor, offset):
    np.testing.assert_allclose(
        heart.beats(ECG.samples * factor + offset, RATE), heart.beats(ECG.samples, RATE), atol=1e-6
    )


def waves(height, width, after):
    return height * np.exp(-0.5 * ((TIME[:, None] - ECG.beats - after) / width) ** 2).sum(axis=1)


X = ECG.samples
# The samples, and the seconds between which intervals may be lost.
TROUBLES = {
    "starting transient": (X + 1000 * np.exp(-TIME / 0.5), (0, 10)),
    "wander": (X + 2 * np.sin(2 * TIME), (0, 0)),
    "clipping": (np.clip(X, -0.1, 0.5), (0, 0)),
    "16 levels a millivolt": (np.round(16 * X).astype(np.int16), (0, 0)),
    "tall T waves": (X + waves(0.9, 0.04, 0.25), (0, 0)),
    "tall P waves": (X + waves(0.3, 0.018, -0.22), (0, 0)),
    "a spike": (np.where(TIME == 40, 1e12, X), (39, 48)),
    "a thousand times larger": (np.where(TIME < 40, X, X * 1000), (39, 42)),
    "ten times smaller": (np.where(TIME < 40, X, X / 10), (39, 48)),
    "another unit altogether": (np.where(TIME < 40, X, X * 1e-30), (39, 48)),
    "leads swapped": (np.where(TIME < 40, X, -X), (39, 62)),
    "missing": (np.where(MIDDLE, np.nan, X), (39, 53)),
    "at the rail": (np.where(MIDDLE, 5, X), (39, 53)),
    "loud noise": (np.where(MIDDLE, np.random.default_rng(0).normal(size=len(X)), X), (39, 58)),
    "faint noise": (
        np.where(MIDDLE, np.random.default_rng(0).normal(0, 0.01, len(X)), X),
        (39, 54),
    ),
}


@pytest.mark.parametrize("trouble", TROUBLES)
def test_it_recovers_by_itself(trouble):
    samples, lost = TROUBLES[trouble]
    check(samples, lost=lost)


@pytest.mark.parametrize("trouble", ["missing", "at the rail", "loud noise", "faint noise"])
@pytest.mark.parametrize("clean", [True, False])
def test_a_stretch_without_beats_is_not_covered_or_bridged(trouble, clean):
    found = heart.intervals(TROUBLES[trouble][0], RATE, clean=clean)
    assert heart.summary(found.nn, found.time, 40.5, 50).coverage == 0
    assert 0.75 < heart.summary(found.nn, found.time, 0, 100).coverage < 0.9
    # Two accepted intervals are neighbours in the array only if they are in time.
    pairs = ~np.isnan(found.nn[1:] + found.nn[:-1])
    np.testing.assert_allclose(np.diff(found.time)[pairs] * 1000, found.nn[1:][pairs])


@pytest.mark.parametrize("length", [1, 6, 7, 40, 400])
def test_no_interval_spans_a_missing_sample(length, random):
    for start in random.integers(1000, 12_000, 20):
        samples = X.copy()
        samples[start : start + length] = np.nan
        first, last = TIME[start], TIME[start + length - 1]
        found = check(samples, lost=(first - 0.4, last + 2.2), clean=False)
        spanning = (found.time >= first) & (found.time - found.rr / 1000 <= last)
        assert not spanning.any()
        np.testing.assert_array_equal(found.time, heart.beats(samples, RATE)[1:])


NOISES = {
    "zeros": lambda white, time: np.zeros_like(white),
    "flat": lambda white, time: np.full_like(white, 3.3),
    "missing": lambda white, time: np.full_like(white, np.nan),
    "white": lambda white, time: white,
    "pink": lambda white, time: signals.pink_noise(len(white), seed=1),
    "brown": lambda white, time: white.cumsum(),
    "hum at 50 Hz": lambda white, time: np.sin(2 * np.pi * 50.05 * time),
    "hum at 60 Hz": lambda white, time: np.sin(2 * np.pi * 60 * time) + 0.01 * white,
    "a slow wave": lambda white, time: np.sin(2 * np.pi * 1.2 * time),
    "a flickering last bit": lambda white, time: np.round(0.2 * white),
}


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("rate", [100, 130, 250])
def test_noise_gives_no_accepted_interval_even_without_cleaning(noise, rate, random):
    time = np.arange(300 * rate) / rate
    samples = NOISES[noise](random.normal(size=len(time)), time)
    assert np.isnan(heart.intervals(samples, rate, clean=False).nn).all()


@pytest.mark.parametrize("share", [0.05, 0.4])
def test_ectopic_beats_are_found_and_rejected(share):
    truth = signals.ecg(120, RATE, ectopic=share, seed=2)
    found = check(truth.samples, truth)
    np.testing.assert_allclose(found.time, truth.beats[1:], atol=0.02)
    kept = heart.intervals(truth.samples, RATE, clean=False)
    np.testing.assert_array_equal(kept.nn[8:], found.rr[8:])


def test_a_beat_on_time_is_rejected_by_its_shape():
    odd = ECG.beats[50]
    found = heart.intervals(np.where(np.abs(TIME - odd) < 0.09, -X, X), RATE)
    assert list(np.flatnonzero(np.isnan(found.nn[8:])) + 8) == [49, 50]
    assert not np.isnan(heart.clean(found.rr).nn[45:55]).any()


@pytest.mark.parametrize("trouble", ["missing", "at the rail", "loud noise"])
def test_a_beat_is_decided_within_a_second(trouble):
    detector = heart.BeatDetector(RATE)
    delays = []
    for sample in TROUBLES[trouble][0][: 60 * RATE, None]:
        delays += [detector.elapsed - beat for beat in detector.push(sample)]
    assert len(delays) > 50
    assert 0 < min(delays) <= max(delays) < 1


def test_intervals_do_not_wait_for_beats_that_never_come():
    detector = heart.IntervalDetector(RATE)
    detector.push(X[: 40 * RATE])
    found = detector.push(np.sin(TIME[: 5 * RATE]) * 0.01 + X[40 * RATE])
    assert len(found) >= 2
    assert len(detector.flush()) == 0
