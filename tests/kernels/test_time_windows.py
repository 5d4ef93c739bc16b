"""Windows in time give the counts of the brute force, however many samples come and go."""

import itertools
import pickle

import numpy as np
import pytest

from livesampen import MAX_WINDOW, SlidingSampEn, push_each, reference, rolling
from livesampen._engine.base import tuning
from tests import brute_force
from tests.kernels import cases

BOTH = pytest.mark.parametrize("make", [SlidingSampEn, reference.SlidingSampEn])


def run_case(make, random, n):
    settings = cases.matching(random)
    duration = float(random.choice([3, 25, 70]))
    size = settings["m"] * settings["delay"] + 2 + int(random.choice([10, 62, 200]))
    x = cases.signal(random.choice(list(cases.SIGNALS)), random, n)
    times = cases.uneven_times(random, n, duration)
    live, now = make(size, duration=duration, **settings), -np.inf
    while live.index < n:
        new = slice(live.index, live.index + random.choice([0, 1, 1, 1, 2, 9, 40]))
        now = max([now, *times[new]])
        if given := live.index and random.random() < 0.3:
            now += random.choice([0, 1, 1, 4, duration], p=[0.3, 0.3, 0.3, 0.08, 0.02])
        reading = live.push(x[new], times=times[new], now=now if given else None)
        held = np.flatnonzero(times[: live.index] > now - duration)[-size:]
        cases.assert_counts(reading, x[held], settings, warming=now - times[0] < duration)
        if live.index and random.random() < 0.05:
            cases.assert_tolerance(reading.tolerance, x[held], settings)
            np.testing.assert_array_equal([live.samples(), live.times()], [x[held], times[held]])
            assert (live.now, live.since) == (now, times[0])
            live = pickle.loads(pickle.dumps(live))
            assert live.reading == reading


@pytest.mark.parametrize("way", cases.WAYS)
def test_engine(simd, way, random):
    with tuning.override(**cases.WAYS[way]):
        for _ in range(12):
            run_case(SlidingSampEn, random, 400)


def test_twin(random):
    for _ in range(8):
        run_case(reference.SlidingSampEn, random, 150)


@pytest.mark.parametrize("sd", ["window", "first"])
def test_single_pushes_steps_batches_restoring_and_the_twin_all_agree(sd, random):
    x, times = cases.signal("flat, then noise", random, 240), cases.uneven_times(random, 240, 30)
    twin = reference.SlidingSampEn(50, sd=sd, duration="30s")
    single, stepped, batched, restored = (SlidingSampEn(50, sd=sd, duration=30) for _ in range(4))
    expected = [single.push(sample, times=time) for sample, time in zip(x, times, strict=True)]
    for ours, its in zip(expected, twin.push_steps(x, times=times), strict=True):
        assert (ours.a, ours.b, ours.n, ours.status) == (its.a, its.b, its.n, its.status)
    assert (single.frozen_tolerance is None) == (sd == "window")
    assert stepped.push_steps(x, times=times, now=times[-1] + 9) == expected
    assert stepped.reading == single.push([], now=times[-1] + 9)
    plain = SlidingSampEn(50)
    for new in (slice(start, start + 20) for start in range(0, 240, 20)):
        clock = {"times": batched.times(), "now": batched.now, "since": batched.since}
        restored.restore(batched.samples(), batched.index, batched.frozen_tolerance, **clock)
        _, reading = push_each([plain, batched], [1, x[new]], times=[None, times[new]])
        assert reading == restored.push(x[new], times=times[new]) == expected[new][-1]
    assert push_each([batched], [[]], now=[times[-1] + 9]) == [stepped.reading]


@BOTH
def test_a_restored_window_freezes_on_all_of_its_samples(make, random):
    x, live = random.normal(size=20), make(50, sd="first", duration=30)
    live.restore(x, 500, times=np.arange(100, 120), since=0)
    assert live.frozen_tolerance == pytest.approx(0.2 * x.std())


@BOTH
@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda live: live.push(1.0), "needs the samples' times"),
        (lambda live: live.push([1, 2], times=[7]), "2 samples, but 1 times"),
        (lambda live: live.push([1, 2], times=[7, 6]), r"times\[1\] is 6.0 after 7.0"),
        (lambda live: live.push(1, times=2), r"times\[0\] is 2.0 after 3.0"),
        (lambda live: live.push([1, 2], times=[7, None]), r"times\[1\] must be finite"),
        (lambda live: live.push(1, times=np.inf), r"times\[0\] must be finite"),
        (lambda live: live.push([], now=4), "now must never fall"),
        (lambda live: live.push([], now=np.nan), "now must be finite"),
        (lambda live: live.push(1, times=9, now=8), "before the last sample's time"),
        (lambda live: live.skip(1), "cannot skip"),
        (lambda live: live.restore([1], 1), "needs the samples' times"),
        (lambda live: live.restore([1], 1, times=[1], since=2), "after now"),
        (lambda live: type(live)(9).push(1, times=1), "only a window with a duration"),
        (lambda live: type(live)(9).push([], now=1), "only a window with a duration"),
        (lambda live: type(live)(9).restore([], 0, since=1), "only a window with a duration"),
        (lambda live: type(live)(9).times(), "only a window with a duration"),
        (lambda live: type(live)(9, duration=0), "duration must be finite and above 0"),
        (lambda live: type(live)(9, duration="5 apples"), "a length of time such as"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(make, call, complaint):
    live = make(9, duration=10)
    before = live.push([1, 2, 1], times=[1, 2, 3], now=5)
    with pytest.raises(ValueError, match=complaint):
        call(live)
    assert (live.push([]), live.now, live.times().tolist()) == (before, 5, [1, 2, 3])


def test_a_batch_names_the_window_that_refuses_and_changes_none():
    windows = [SlidingSampEn(9, duration=10) for _ in range(2)]
    with pytest.raises(ValueError, match=r"windows\[1\]: times must never fall"):
        push_each(windows, [1, [1, 2]], times=[50, [2, 1]])
    with pytest.raises(ValueError, match="2 windows, but 1 entries in now"):
        push_each(windows, [[], []], now=[1])
    assert (windows[0].push(1, times=3).index, windows[0].since) == (1, 3)


def test_a_failed_allocation_leaves_the_clock_as_it_was(random):
    x, times = random.normal(size=900), np.arange(900.0)
    for failing in itertools.count(1):
        live = SlidingSampEn(300, duration=200)
        before = live.push(x[:250], times=times[:250])
        try:
            with tuning.override(failing_allocation=failing):
                live.push_steps(x[250:], 150, times=times[250:], now=950)
        except MemoryError:
            assert (live.push([]), live.now) == (before, 249)
            cases.assert_counts(live.push(x[250:260], times=times[250:260]), x[60:260], {}, False)
        else:
            break
    assert failing > 4


@pytest.mark.parametrize("step", [0.5, 3, 45])
@pytest.mark.parametrize("kind", ["noise", "ties", "flat, then noise", "spikes"])
def test_rolling_gives_what_a_live_window_does(simd, kind, step, random):
    x, times = cases.signal(kind, random, 150), cases.uneven_times(random, 150, 30).round(0)
    settings = cases.matching(random) | {"sd": str(random.choice(["window", "first"]))}
    result = rolling(x, 30, step, times=times, workers=random.choice([1, 3]), **settings)
    np.testing.assert_array_equal(result.end, np.arange(times[0] + 30, times[-1] + 0.1, step))
    live = SlidingSampEn(200, duration=30, **settings)
    for i, end in enumerate(result.end):
        new = slice(live.index, np.sum(times <= end))
        reading = live.push(x[new], times=times[new], now=end)
        for field in "index", "sampen", "a", "b", "tolerance":
            np.testing.assert_equal(getattr(result, field)[i], getattr(reading, field))
        if i % 8 == 0:
            held = x[(end - 30 < times) & (times <= end)]
            rule = settings["m"], reading.tolerance, settings["delay"], settings["strict"]
            assert (reading.a, reading.b) == brute_force.counts(held, *rule)


def test_rolling_takes_lengths_of_time_and_the_span_of_the_recording(random):
    x, times = random.normal(size=500), np.arange(1, 501) * 0.8
    result = rolling(x, "5m", "30s", times=times, since=0, until=425)
    assert result.end.tolist() == [300, 330, 360, 390, 420]
    assert result.index.tolist() == [375, 412, 450, 487, 500]
    assert rolling(x, 300).end is None


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"window": 10, "times": [0, 1, 2]}, "10 long, but the times span only 2"),
        ({"window": 1, "times": [0, 2, 1]}, "times must never fall"),
        ({"window": 1, "times": [0, 2]}, "3 samples, but 2 times"),
        ({"window": 1, "times": [0, 1, 2], "step": 0}, "step must be finite and above 0"),
        ({"window": 1, "times": [0, 1, 2], "step": 1e-300}, "gives over"),
        ({"window": 3, "since": 0}, "need the samples' times"),
    ],
)
def test_rolling_names_bad_input(arguments, complaint):
    with pytest.raises(ValueError, match=complaint):
        rolling([1, 2, 3], **arguments)


def test_rolling_refuses_a_window_that_would_hold_too_many():
    zeros = np.zeros(MAX_WINDOW + 1)
    with pytest.raises(ValueError, match="would hold 1,048,577 samples"):
        rolling(zeros, 1, times=zeros, since=-1)
