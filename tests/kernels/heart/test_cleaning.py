import math
from statistics import median_low

import numpy as np
import pytest

from livesampen import heart, signals


def slow_rejections(rr):
    """The cleaner's rules, with the whole series at hand."""
    surprises = [80] * 4 + [
        int(min(rr[i], *(abs(rr[i] - x) for x in rr[max(i - 4, 0) : i])) / rr[i] * 10_000)
        for i in range(1, len(rr))
    ]
    rejected, accepted, early, run = [], [], [False], 0
    for i, x in enumerate(rr):
        level = median_low(rr[i : i + 3])
        if accepted:
            level = 0.7 * median_low(accepted[-9:]) + 0.3 * accepted[-1]
        margin = (0.025 + 7.5 * median_low(surprises[: i + 6][-48:]) / 10_000) * level
        ahead = rr[i + 1 : i + 3] or [level]
        pauses = [later > x + 1.5 * margin for later in ahead]
        racing = x < 0.75 * level and run < (100 if x < 500 else 8)
        early.append(
            (x < level - margin / 2 and pauses[0])
            or (x < level - margin and (pauses[-1] or racing))
        )
        late = x > level + 2.5 * margin and x > min(ahead) + 2.5 * margin
        rejected.append(early[-1] or early[-2] or late or not 250 <= x <= 2000)
        if not rejected[-1]:
            accepted = [x] if run >= 8 else [*accepted[-9:], x]
        run = run + 1 if rejected[-1] else 0
    return rejected


def sinus(count=200, heart_rate=70):
    beats = signals.ecg(count * 66 / heart_rate, 1, heart_rate=heart_rate, seed=3).beats
    return np.diff(beats)[:count] * 1000


def rejected(rr):
    return list(np.flatnonzero(np.isnan(heart.clean(rr).nn)))


@pytest.mark.parametrize("case", range(20))
def test_it_equals_its_slow_twin(case, random):
    count = int(random.choice([1, 2, 3, 10, 400, 400, 400]))
    level = np.repeat(random.uniform(300, 1300, 4), 100)[:count]
    rr = level * random.normal(1, random.choice([0.005, 0.03, 0.15]), count)
    rr = np.round(rr * np.where(random.random(count) < 0.1, random.uniform(0.3, 2.2, count), 1))
    found = heart.clean(rr)
    np.testing.assert_array_equal(found.nn, np.where(slow_rejections(rr.tolist()), np.nan, rr))
    np.testing.assert_array_equal(found.rr, rr)
    np.testing.assert_array_equal(found.time, rr.cumsum() / 1000)


@pytest.mark.parametrize("heart_rate", [40, 70, 160])
def test_a_sinus_rhythm_is_left_alone(heart_rate):
    assert rejected(sinus(heart_rate=heart_rate)) == []


@pytest.mark.parametrize("at", [0, 1, 5, 100, 198])
def test_an_early_beat_loses_both_its_intervals(at):
    rr = sinus()
    rr[at : at + 2] += [-250, 250]
    assert rejected(rr) == [at, at + 1]


@pytest.mark.parametrize("at", [0, 100, 199])
def test_a_missed_beat(at):
    rr = sinus()
    rr[at] *= 2
    assert rejected(rr) == [at]


@pytest.mark.parametrize("share", [0.25, 0.5, 0.7])
def test_a_false_beat(share):
    rr = sinus()
    rr = np.r_[rr[:100], share * rr[100], (1 - share) * rr[100], rr[101:]]
    assert {100, 101} <= set(rejected(rr)) <= {100, 101, 102}


def test_bigeminy_does_not_become_normal():
    rr = sinus()
    rr[50:150] += np.tile([-280, 280], 50)
    assert rejected(rr) == list(range(50, 150))


def test_a_sudden_tachycardia_is_rejected():
    assert rejected(np.r_[sinus(50), sinus(40, 160), sinus(50)]) == list(range(50, 91))


@pytest.mark.parametrize(("heart_rate", "most"), [(45, 0), (105, 9), (160, 101)])
def test_a_lasting_change_of_rate_is_accepted_in_the_end(heart_rate, most):
    assert len(rejected(np.r_[sinus(50), sinus(200, heart_rate)])) <= most


def test_any_rate_may_follow_a_long_gap():
    assert rejected(np.r_[sinus(50), [np.nan] * 8, sinus(50, 160)]) == list(range(50, 58))


def test_without_cleaning_only_missing_intervals_are_rejected():
    cleaner = heart.IntervalCleaner(clean=False)
    found = cleaner.push([800, 100, 5000, 810, 0, -3, 1e300, None])
    np.testing.assert_array_equal(found.nn, [800, 100, 5000, 810, *[np.nan] * 4])


def test_a_missing_interval_lasts_as_long_as_the_last_plausible_one():
    found = heart.clean([np.nan, 800, 9000, np.nan, 0, 700])
    np.testing.assert_allclose(found.time, [1, 1.8, 10.8, 11.6, 12.4, 13.1])


def test_the_other_unit_is_named():
    with pytest.raises(ValueError, match=r"0\.8 look like seconds"):
        heart.clean([np.nan, 0.8, 0.81])
    with pytest.raises(ValueError, match="800 look like milliseconds"):
        heart.to_milliseconds([0, 800], "s")
    with pytest.raises(ValueError, match="unit must be"):
        heart.to_milliseconds([800], "min")
    np.testing.assert_array_equal(heart.to_milliseconds([30, 0.5], "s"), [30_000, 500])
    np.testing.assert_array_equal(heart.to_milliseconds([5, 800], "ms"), [5, 800])
    np.testing.assert_array_equal(heart.to_milliseconds([0, None], "ms"), [0, np.nan])


def test_summary_equals_numpy(random):
    rr = random.uniform(600, 1000, 400)
    nn, time = np.where(random.random(400) < 0.2, np.nan, rr), rr.cumsum() / 1000
    for start, end in [(0, time[-1]), (time[9], time[99]), (50.3, 200.7), (300, 900)]:
        inside = np.where((start < time) & (time <= end), nn, np.nan)
        overlap = time - np.maximum(time - inside / 1000, start)
        assert heart.summary(nn, time, start, end) == pytest.approx(
            (
                60_000 / np.nanmean(inside),
                np.nanmean(np.diff(inside) ** 2) ** 0.5,
                np.nanstd(inside, ddof=1),
                np.nansum(overlap) / (end - start),
            )
        )


def test_summary_of_too_few_intervals_and_of_bad_input():
    nan = math.nan
    np.testing.assert_array_equal(heart.summary([], [], 0, 0), [nan, nan, nan, 0])
    np.testing.assert_array_equal(heart.summary([500, nan], [1, 2], 0, 2), [120, nan, nan, 0.25])
    with pytest.raises(ValueError, match="nn has 1 values, but time has 2"):
        heart.summary([800], [1, 2], 0, 2)
    with pytest.raises(ValueError, match="in order"):
        heart.summary([800], [1], 2, 0)
