"""Packets, gaps and saved states change no bit."""

import pickle
import zlib
from pathlib import Path

import numpy as np
import pytest

from livesampen import heart, signals


def troubled_ecg(rate):
    x = signals.ecg(60, rate, ectopic=0.1, noise=0.03, seed=5).samples
    time = np.arange(len(x)) / rate
    for start, end, value in [(0, 0.3, 0), (10, 10.02, np.nan), (20, 21, np.nan), (30, 35, 4)]:
        x[(start <= time) & (time < end)] = value
    return np.where(time < 50, x, x * 1e25)


def troubled_rr():
    rr = np.diff(signals.ecg(200, 1, ectopic=0.1, seed=5).beats) * 1000
    rr[[0, 40, *range(90, 102)]] = np.nan
    return rr


STREAMS = {
    "beats": (lambda: heart.BeatDetector(130), troubled_ecg(130)),
    "ecg": (lambda: heart.IntervalDetector(130), troubled_ecg(130)),
    "ecg at 239 Hz": (lambda: heart.IntervalDetector(239, clean=False), troubled_ecg(239)),
    "ecg at 2,000 Hz": (lambda: heart.IntervalDetector(2000), troubled_ecg(2000)),
    "rr": (heart.IntervalCleaner, troubled_rr()),
}
each_stream = pytest.mark.parametrize(("new", "samples"), STREAMS.values(), ids=STREAMS)


def table(*parts):
    return np.hstack([[p.rr, p.nn, p.time] if isinstance(p, heart.Intervals) else p for p in parts])


def sealed(body):
    return bytes(body) + zlib.crc32(body).to_bytes(4, "little")


@each_stream
@pytest.mark.parametrize("cuts", [3, 600])
def test_any_packets_and_any_restores_give_the_same_bits(new, samples, cuts, random):
    whole, stream, parts = new(), new(), []
    expected = table(whole.push(samples), whole.flush())
    for packet in np.split(samples, np.sort(random.integers(0, len(samples), cuts))):
        parts.append(stream.push(packet))
        state, stream = stream.state(), new()
        stream.restore(state)
        assert len(state) < (1300 if getattr(stream, "rate", 130) == 130 else 2000)
    assert table(*parts, stream.flush()).tobytes() == expected.tobytes()
    assert stream.state() == whole.state()
    assert expected.shape[-1] > 50


def test_the_calls_are_the_streams():
    ecg = np.tile(troubled_ecg(130), 10)
    for stream, samples, called in [
        (heart.BeatDetector(130), ecg, heart.beats(ecg, 130)),
        (heart.IntervalDetector(130), ecg, heart.intervals(ecg, 130)),
        (heart.IntervalCleaner(), troubled_rr(), heart.clean(troubled_rr())),
    ]:
        assert table(stream.push(samples), stream.flush()).tobytes() == table(called).tobytes()
    assert len(heart.beats([], 130)) == len(heart.intervals([], 130)) == len(heart.clean([])) == 0


@each_stream
@pytest.mark.parametrize("count", [0, 1, 6, 7, 101, 12_000])
def test_skipping_is_pushing_missing_samples(new, samples, count):
    skipping, pushing = new(), new()
    for piece in np.array_split(samples, 7):
        skipped = table(skipping.skip(count), skipping.skip(count), skipping.push(piece))
        pushed = table(pushing.push(np.r_[np.full(2 * count, np.nan), piece]))
        np.testing.assert_array_equal(skipped, pushed)
        assert skipping.state() == pushing.state()


@each_stream
def test_a_gap_of_years(new, samples):
    stream = new()
    stream.push(samples)
    assert len(stream.skip(10**12)) <= 10_002
    assert stream.elapsed > 10**8
    assert len(stream.push(samples)) > 50


@each_stream
def test_pickles(new, samples):
    stream = new()
    first = stream.push(samples[: len(samples) // 4])
    data = pickle.dumps((stream, first))
    assert b"livesampen.heart._" not in data
    copy, first_copy = pickle.loads(data)
    np.testing.assert_array_equal(table(first_copy), table(first))
    np.testing.assert_array_equal(table(copy.push(samples)), table(stream.push(samples)))


@each_stream
def test_a_damaged_state_is_refused_and_changes_nothing(new, samples):
    stream = new()
    stream.push(samples[: len(samples) // 4])
    state = stream.state()
    damaged = [state[:size] for size in range(len(state))]
    damaged += [state[:i] + bytes([state[i] ^ 4]) + state[i + 1 :] for i in range(len(state))]
    damaged += [sealed(state[:size]) for size in range(len(state) - 4)] + [sealed(state)]
    for data in damaged:
        with pytest.raises(ValueError, match="damaged"):
            stream.restore(data)
    assert stream.state() == state


@each_stream
def test_wrong_values_under_a_right_checksum_do_no_harm(new, samples, random):
    stream, refused = new(), 0
    stream.push(samples[: len(samples) // 4])
    state = np.frombuffer(stream.state()[:-4], np.uint8)
    for _ in range(100):
        body = state.copy()
        body[random.integers(2, len(body), 4)] = random.choice([0, 0x7F, 0x80, 0xFF], 4)
        try:
            stream.restore(sealed(body))
        except ValueError:
            refused += 1
        else:
            stream.push(samples[-len(samples) // 10 :])
            stream.flush()
    assert 0 < refused < 100


def test_a_state_goes_only_to_its_own_class_and_rate():
    state = heart.IntervalDetector(130).state()
    heart.IntervalDetector(130, clean=False).restore(memoryview(state))
    with pytest.raises(ValueError, match="at 130 Hz, not 250 Hz"):
        heart.IntervalDetector(250).restore(state)
    with pytest.raises(ValueError, match="not saved by IntervalCleaner"):
        heart.IntervalCleaner().restore(state)
    with pytest.raises(ValueError, match=r"format 200.*upgrade"):
        heart.IntervalDetector(130).restore(sealed(b"\xc8" + state[1:-4]))
    with pytest.raises(TypeError, match="must be bytes"):
        heart.IntervalCleaner().restore("text")


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("states/*.pickle")), ids=lambda p: p.stem
)
def test_stored_streams_open_and_go_on(path):
    """A file holds streams in mid-signal, each with the samples that follow and their beats."""
    stored = pickle.loads(path.read_bytes())
    assert len(stored) == 4
    for stream, elapsed, samples, beats in stored:
        assert stream.elapsed == elapsed
        found = stream.push(samples)
        if isinstance(found, heart.Intervals):
            found = found.time[~np.isnan(found.nn)]
        np.testing.assert_allclose(found, beats, rtol=0, atol=0.001)


def test_any_layout_of_an_array_is_read_alike():
    ecg = troubled_ecg(130)
    unaligned = np.frombuffer(b"-" + ecg.tobytes(), offset=1)
    expected = heart.BeatDetector(130).push(ecg)
    for same in (np.repeat(ecg, 2)[::2], ecg[::-1].copy()[::-1], ecg.astype(">f8"), unaligned):
        np.testing.assert_array_equal(heart.BeatDetector(130).push(same), expected)


@each_stream
def test_bad_samples_are_refused_and_change_nothing(new, samples):
    stream = new()
    before = stream.state()
    for call, argument, error, message in [
        (stream.push, np.r_[samples[:5], -np.inf], ValueError, r"samples\[5\] is infinite"),
        (stream.push, np.ones((2, 2)), ValueError, "one-dimensional"),
        (stream.push, ["a"], TypeError, "real numbers"),
        (stream.skip, -1, ValueError, "at least 0"),
        (stream.skip, 2**63, ValueError, "at most"),
        (stream.skip, 1.5, TypeError, "integer"),
    ]:
        with pytest.raises(error, match=message):
            call(argument)
    assert stream.state() == before


@pytest.mark.parametrize("rate", [0, 99.9, 2001, -130, np.nan])
def test_a_rate_out_of_range(rate):
    with pytest.raises(ValueError, match="rate"):
        heart.beats([0, 1], rate)
