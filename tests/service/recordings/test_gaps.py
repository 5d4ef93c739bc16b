"""Jumps in a file's times: found in every format, and not in clocks that merely jitter."""

import json
from datetime import datetime, timedelta

import edfio
import numpy as np
import pytest

from tests.service.recordings import made_up
from tests.service.recordings.made_up import RR, WAVE, saved

TIMES = np.r_[0:25, 35:50] / 10
MARKED = np.insert(WAVE, [25] * 10, np.nan)


def csv(times, values, heading="time (s),x"):
    return "\n".join([heading, *(f"{t},{x}" for t, x in zip(times, values, strict=True))])


def stamps(pattern):
    """They pass midnight, and the end of a month."""
    start = datetime(2024, 2, 29, 23, 59, 59)
    return [(start + timedelta(seconds=time)).strftime(pattern) for time in TIMES]


def interrupted_edf():
    signal = edfio.EdfSignal(WAVE, 10, physical_range=(-327.68, 327.67))
    data = saved(edfio.Edf([signal], data_record_duration=0.5, annotations=[]).write)
    for old, new in [(b"+3.5", b"+4.5"), (b"+2.5", b"+3.5"), (b"+3\x14", b"+4\x14")]:
        data = data.replace(old, new)
    return data.replace(b"EDF+C", b"EDF+D")


FILES = {
    "text": lambda: csv(TIMES, WAVE),
    "dates": lambda: csv(stamps("%Y-%m-%dT%H:%M:%S.%fZ"), WAVE, "when,x"),
    "day_first": lambda: csv(stamps("%d/%m/%Y %H:%M:%S.%f"), WAVE, "when,x"),
    "month_names": lambda: csv(stamps("%d %b %Y %I:%M:%S.%f %p"), WAVE, "when,x"),
    "time_of_day": lambda: csv(stamps("%H:%M:%S.%f"), WAVE, "when,x"),
    "no_names": lambda: csv(TIMES, WAVE, ""),
    "json": lambda: json.dumps({"t": TIMES.tolist(), "x": WAVE.tolist()}),
    "packets": lambda: json.dumps(
        [{"time_s": TIMES[n], "x": WAVE[n : n + 5].tolist()} for n in range(0, 40, 5)]
    ),
    "npy": lambda: saved(lambda stream: np.save(stream, np.c_[TIMES, WAVE])),
    "mat": lambda: made_up.mat_file(t=TIMES, x=WAVE),
    "parquet": lambda: made_up.parquet_file(at=(TIMES * 1000).round().astype("M8[ms]"), x=WAVE),
    "xdf": lambda: made_up.xdf_file(a=(10, TIMES, {"x": WAVE})),
    "edf": interrupted_edf,
}


@pytest.mark.parametrize("kind", FILES)
def test_jump_is_noted_and_marked_with_as_many_samples_as_were_lost(read, kind):
    found, marked = read(data := FILES[kind]()), read(data, mark_gaps=True)
    np.testing.assert_allclose(found.samples, WAVE, atol=0.01)
    np.testing.assert_allclose(marked.samples, MARKED, atol=0.01)
    assert "1 place(s), first after sample 25, for up to 1 s; --mark-gaps" in found.notes[-1]
    assert np.array_equal(read(data, signal="ecg").samples, marked.samples, equal_nan=True)


def test_times_are_seconds_since_the_first_sample(read):
    text = csv(5000 + 1000 * TIMES, WAVE, "time (ms),x")
    np.testing.assert_allclose(read(text).times, TIMES)
    np.testing.assert_allclose(read(text, mark_gaps=True).times, np.arange(50) / 10)
    assert read("1\n5\n2\n").times is None


@pytest.mark.parametrize("rounding", [3, 0])
def test_jump_among_beats(read, rounding):
    times = (RR.cumsum() / 1000 + 120 * (np.arange(40) >= 21)).round(rounding)
    text = csv(times, RR, "time,rr")
    np.testing.assert_array_equal(
        read(text, mark_gaps=True).samples, np.insert(RR * 1.0, 21, np.nan)
    )
    # For a window in time, the missing beats must last as long as the gap.
    missing = np.flatnonzero(np.isnan(read(text, signal="rr").samples))
    assert missing[0] == 21
    assert len(missing) * np.median(RR) / 1000 == pytest.approx(120, abs=2)


def test_jump_among_irregular_samples(read):
    steps = np.random.default_rng(0).uniform(1, 9, 40)
    assert read(csv(steps.cumsum(), WAVE)).gaps == 0
    steps[30] = 300
    found = read(csv(steps.cumsum(), WAVE), mark_gaps=True)
    np.testing.assert_array_equal(found.samples, np.insert(WAVE, 30, np.nan))


def test_pause_in_a_fit_file(read):
    data = made_up.fit_file(
        ("hrv", [800, 810]), ("timer", 2, "stop"), ("timer", 62, "start"), ("hrv", [820])
    )
    np.testing.assert_array_equal(read(data, mark_gaps=True).samples, [0.8, 0.81, np.nan, 0.82])
    assert "for up to 60 s" in read(data).notes[0]


def clocks():
    random, count = np.random.default_rng(0), np.arange(3000)
    yield "rounded", (count / 130).round(3)
    yield "rounded_coarsely", (count / 900).round(3)
    yield "whole_seconds", count // 50
    yield "jittering", count / 100 + random.normal(0, 0.001, 3000)
    yield "arriving_late", np.maximum.accumulate(count / 100 + random.exponential(0.01, 3000))
    yield "packets", count // 12 * 0.048 + random.uniform(0, 0.004, 250).repeat(12)
    yield (
        "bursts",
        count // 120 * 0.48 + random.exponential(2e-5, 3000).reshape(-1, 120).cumsum(1).ravel(),
    )
    yield "newest_first", -count / 100


@pytest.mark.parametrize(("kind", "times"), list(clocks()), ids=dict(clocks()))
def test_real_clocks_have_a_gap_only_where_samples_were_lost(read, kind, times):
    values = np.resize(WAVE, 3000)
    if kind == "newest_first":
        times = times + 1_700_000_000
    assert read(csv(times, values), "x").gaps == 0
    kept = np.r_[0:1200, 1800:3000]
    found = read(csv(times[kept], values[kept]), "x", mark_gaps=True)
    assert found.gaps == 1
    assert np.flatnonzero(np.isnan(found.samples))[0] == 1200


def test_option_that_can_do_nothing_says_so(read):
    assert "--mark-gaps did nothing" in read("1\n5\n2\n", mark_gaps=True).notes[0]
    assert "--sheet does not apply" in read("1\n5\n2\n", sheet="a").notes[0]
    assert "--decimal does not apply" in read("[1, 5, 2]", decimal=",").notes[0]


def test_gap_of_years_takes_little_memory(read, monkeypatch):
    monkeypatch.setattr("livesampen_service.recordings.finishing.MOST_FILLED", 100)
    found = read(csv(TIMES + 1e8 * (TIMES > 3), WAVE), mark_gaps=True)
    assert len(found.samples) == 140
    assert "fewer than were lost" in found.notes[-1]
