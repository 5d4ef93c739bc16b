"""The verbs of a live window, in the engine and in its twin."""

import copy
import math
import pickle

import numpy as np
import pytest

import livesampen
from livesampen import reference
from tests.kernels import cases


@pytest.fixture(params=[livesampen.SlidingSampEn, reference.SlidingSampEn], ids=["engine", "twin"])
def make(request):
    return request.param


def test_an_empty_window(make):
    reading = make(10).reading
    assert (reading.index, reading.n, reading.a, reading.b) == (0, 0, 0, 0)
    assert reading.status == "warming"
    assert math.isnan(reading.sampen)
    assert math.isnan(reading.tolerance)
    assert make(10).push([]) == reading


@pytest.mark.parametrize(
    ("samples", "status", "sampen"),
    [
        ([7, 7, 7, 7], "warming", 0.0),
        ([7, 7, 7, 7, 7], "flat", 0.0),
        ([0.0, -0.0, None, 0.0, 0.0], "flat", math.nan),
        ([None] * 5, "b_zero", math.nan),
        ([1, 2, 3, 4, 5], "b_zero", math.nan),
        ([1, 2, 1, 2, 9], "a_zero", math.inf),
        ([1, 2, 1, 2, 1], "ok", 0.0),
    ],
)
def test_statuses(make, samples, status, sampen):
    reading = make(5, tolerance=0.5).push(samples)
    assert reading.status == status
    assert repr(reading.sampen) == repr(sampen)


@pytest.mark.parametrize(
    "sample",
    [3, 3.0, np.float32(3), np.uint8(3), np.array(3.0), [3], (3,), np.array([3])],
    ids=repr,
)
def test_one_sample_in_any_form(make, sample):
    live = make(5)
    assert live.push(sample).index == 1
    assert live.samples().tolist() == [3.0]


@pytest.mark.parametrize(
    ("bad", "error", "message"),
    [
        (math.inf, ValueError, "infinite"),
        (10**400, ValueError, "too large"),
        ([1, 2, -math.inf], ValueError, r"samples\[2\] is infinite"),
        ([1, None, "2"], TypeError, r"samples\[2\] must be a real number, not str"),
        ("812", TypeError, "not str"),
        (1j, TypeError, "complex"),
        ([[1, 2], [3, 4]], ValueError, "one-dimensional"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_a_bad_push_changes_nothing(make, bad, error, message):
    live = make(5)
    before = live.push([1, 2, 3])
    with pytest.raises(error, match=message):
        live.push(bad)
    assert live.reading == before
    assert live.samples().tolist() == [1, 2, 3]


@pytest.mark.parametrize("step", [1, 7, 50, 1000])
def test_push_steps_reads_at_multiples_of_the_step_however_packed(make, step, random):
    x = random.normal(size=150)
    singly, packed = make(20), make(20)
    every = [singly.push(sample) for sample in x]
    packets = np.split(x, [3, 3, 49, 50, 120])
    readings = [reading for packet in packets for reading in packed.push_steps(packet, step)]
    assert readings == every[step - 1 :: step]
    assert packed.reading == every[-1]


@pytest.mark.parametrize("count", [0, 3, 20, 10**18])
def test_skip_is_a_run_of_missing_samples(make, count, random):
    x = random.normal(size=30)
    live = make(20)
    live.push(x)
    assert live.skip(count).index == 30 + count
    reading = live.push(x[:12])
    expected = np.concatenate([x, np.full(min(count, 20), np.nan), x[:12]])[-20:]
    cases.assert_counts(reading, expected, {})
    assert reading.index == 42 + count


def test_the_index_cannot_overflow():
    live = livesampen.SlidingSampEn(5)
    live.skip(2**63 - 2)
    with pytest.raises(ValueError, match="index would pass"):
        live.push([1, 2])
    assert live.push(1).index == 2**63 - 1


def test_sd_first_waits_for_a_full_window_that_is_not_flat(make):
    live = make(4, sd="first", r=1)
    assert live.push([5] * 9).tolerance == 0
    assert live.frozen_tolerance is None
    expected = np.std([5, 5, 5, 9])
    assert live.push([9, 100, -40, 3, 3, 3, 3, 3]).tolerance == expected
    assert live.frozen_tolerance == expected


def test_restore_into_a_larger_window_warms_again(make, random):
    x = random.normal(size=40)
    live = make(30, sd="first")
    reading = live.restore(x[:10], 500, frozen_tolerance=0.7)
    assert (reading.index, reading.n, reading.status) == (500, 10, "warming")
    reading = live.push(x[10:])
    assert (reading.index, reading.tolerance) == (530, 0.7)
    cases.assert_counts(reading, x[10:], {})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1] * 6, 6), "do not fit"),
        (([1, 2], 1), "index must be at least 2"),
        (([1, 2], 2, 0.5), "sd='first'"),
    ],
)
def test_a_bad_restore_changes_nothing(make, arguments, message):
    live = make(5)
    before = live.push([4, 4])
    with pytest.raises(ValueError, match=message):
        live.restore(*arguments)
    assert live.reading == before


def test_copies_and_samples_are_independent(make):
    live = make(5)
    live.push([1, 2, 3])
    copy.copy(live).push(4)
    live.samples()[:] = 0
    assert live.samples().tolist() == [1, 2, 3]


def test_repr_gives_the_settings():
    live = livesampen.SlidingSampEn(300, 3, tolerance=5)
    assert repr(live) == (
        "SlidingSampEn(window=300, m=3, sd='window', tolerance=5.0, delay=1, strict=False)"
    )


def test_a_reading_is_an_immutable_value():
    reading = livesampen.SlidingSampEn(5).push([1, 2, 1, 2, 1])
    assert pickle.loads(pickle.dumps(reading)) == reading
    assert len({reading, copy.copy(reading)}) == 1
    assert " ".join(reading.as_dict()) == "index n missing window m tolerance a b sampen status"
    with pytest.raises(AttributeError):
        reading.a = 0


@pytest.mark.parametrize("size", [4, 100, 300, 1000, 4096, 65_536])
def test_memory_is_within_96_bytes_a_sample(size, random):
    live = livesampen.SlidingSampEn(size)
    live.push(random.normal(size=size))
    live.push_steps(random.normal(size=50))
    assert 8 * size < live.nbytes <= 96 * size + 16_384
