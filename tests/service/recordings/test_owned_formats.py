"""FIT, .hrm, XDF, MATLAB, WAV and Parquet; EDF that bends its standard; and uploads of them."""

import random
import struct
import sys
import wave
import zlib

import edfio
import numpy as np
import pytest

from livesampen_service import recordings
from livesampen_service.recordings import ChoiceError, RecordingError, TooLargeError, TooLongError
from tests.service.recordings import made_up
from tests.service.recordings.made_up import RR, WAVE, rows, saved

HRM = "[Params]\nSMode={}\nLength=00:00:35.0\nInterval={}\n\n[HRZones]\n190\n\n[HRData]\n"
FILES = {
    "fit": lambda: made_up.fit_file(*(("hrv", RR[n : n + 2]) for n in range(0, 40, 2))),
    "xdf": lambda: made_up.xdf_file(a=(10, np.arange(40) / 10, {"x": WAVE})),
    "mat": lambda: made_up.mat_file(x=WAVE),
    "wav": lambda: made_up.wav_file(250, WAVE),
    "parquet": lambda: made_up.parquet_file(x=WAVE),
}


@pytest.mark.parametrize(
    ("name", "column", "count", "first", "last", "rate", "unit"),
    [
        ("garmin_hrv.fit", None, 113, 1.093, 0.599, None, "s"),
        ("exercise_rri.hrm", None, 4117, 1589, 557, None, "ms"),
        ("clock_resets.xdf", 1, 27815, 0.14180787, 0.8726795, 100, None),
        ("empty_streams.xdf", None, 10, 0, 9, 1, None),
        ("heartpy_ppg.mat", None, 15000, 515, 496, None, None),
        ("ecg.wav", None, 45290, 49, 15184, 1000, None),
        ("axivity_test_data.parquet", "accel_x", 36400, 0.837646484375, -0.13818359375, 100, None),
    ],
)
def test_real_file(real_data, name, column, count, first, last, rate, unit):
    found = recordings.read(real_data / "formats" / name, column)
    assert (len(found.samples), found.rate, found.interval_unit) == (count, rate, unit)
    assert found.samples[[0, -1]] == pytest.approx([first, last])
    assert found.gaps == (name == "clock_resets.xdf")


def test_fit_has_intervals_beside_a_heart_rate(read):
    messages = [[("record", n, 60 + n % 7), ("hrv", RR[n : n + 1])] for n in range(40)]
    data = made_up.fit_file(*(message for pair in messages for message in pair))
    beats, pulse = read(data, signal="rr"), read(data, "heart rate")
    assert (beats.samples.tolist(), beats.interval_unit) == ((RR / 1000).tolist(), "s")
    assert (pulse.samples[:3].tolist(), pulse.unit, pulse.rate) == ([60, 61, 62], "bpm", 1)
    assert pulse.signal is None


def test_hrm_holds_intervals_only_if_it_says_so(read):
    beats = read(HRM.format("000", 238) + rows("{rr}"))
    assert (beats.samples.tolist(), beats.signal, beats.notes) == (RR.tolist(), "rr", ())
    text = HRM.format("011", 5) + rows("7{i:.0f}\t90\t{rr}", 9)
    pulse = read(text, "hr")
    assert (pulse.samples[1], pulse.unit, pulse.rate, pulse.signal) == (71, "bpm", 0.2, None)
    assert read(text, "altitude").samples.tolist() == RR[:9].tolist()
    with pytest.raises(RecordingError, match="beats a minute"):
        read(HRM.format("000", 5) + rows("70"), signal="rr")


def test_cut_hrm(read):
    text = HRM.format("000", 238) + rows("{rr}")
    assert "may be cut" in read(text[:-80]).notes[-1]
    with pytest.raises(RecordingError, match=r"no \[HRData\]"):
        read(text[:60])


def test_xdf_streams(read):
    data = made_up.xdf_file(
        eeg=(250, np.arange(40) / 250, {"Fz": WAVE, "Cz": -WAVE}),
        strap=(0, RR.cumsum() / 1000, {"RR": RR}),
        idle=(10, [], {"x": []}),
    )
    with pytest.raises(ChoiceError) as raised:
        read(data)
    assert [choice.label for choice in raised.value.choices] == ["eeg.Fz", "eeg.Cz", "strap.RR"]
    found = read(data, "cz")
    assert (found.samples.tolist(), found.rate, found.unit) == ((-WAVE).tolist(), 250, "uV")
    assert read(data, signal="rr").samples.tolist() == RR.tolist()


@pytest.mark.parametrize(
    ("variables", "column", "rate"),
    [
        ({"ecg": WAVE, "Fs": 250, "who": "someone"}, None, 250),
        ({"ecg": WAVE[:, None], "version": "4"}, None, None),
        ({"EEG": {"data": np.array([-WAVE, WAVE]), "srate": 128.0}}, "data.2", 128),
        ({"data": np.c_[WAVE, RR], "labels": np.array(["ECG", "RSP"])}, "ecg", None),
        ({"trials": np.array([RR[:20], WAVE], object)}, "trials.2", None),
        ({"rows": np.array([(x, 1.0) for x in WAVE], [("x", "O"), ("y", "O")])}, "x", None),
    ],
)
def test_matlab(read, variables, column, rate):
    found = read(made_up.mat_file(**variables), column, name="a.mat")
    assert (found.samples.tolist(), found.rate) == (WAVE.tolist(), rate)


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav_gives_the_converters_counts(read, width):
    counts = [-100, 0, 5, 127]

    def write(stream):
        with wave.open(stream, "wb") as file:
            file.setparams((2, width, 500, 0, "NONE", ""))
            for count in np.c_[np.zeros(4, int), counts].ravel().tolist():
                stored = count + 128 if width == 1 else count
                file.writeframes(stored.to_bytes(width, "little", signed=width > 1))

    found = read(saved(write), "right")
    assert (found.samples.tolist(), found.rate) == (counts, 500)


def test_parquet_columns(read):
    data = made_up.parquet_file(
        time=np.arange(40) / 4,
        note=["rest"] * 40,
        rr=[None, *RR[1:].tolist()],
        motion=[{"x": x} for x in WAVE],
        ecg=[[x, -x] for x in WAVE],
    )
    np.testing.assert_array_equal(read(data, "rr").samples, [np.nan, *RR[1:]])
    assert read(data, "motion.x").samples.tolist() == WAVE.tolist()
    packets = read(data, "ecg")
    assert (packets.samples.tolist(), packets.rate) == (np.c_[WAVE, -WAVE].ravel().tolist(), 8)
    with pytest.raises(RecordingError, match="note holds string"):
        read(data, "note")
    mixed = made_up.parquet_file(device=["left", "right"] * 20, x=WAVE)
    assert read(mixed, "right.x").samples.tolist() == WAVE[1::2].tolist()


def edf_with(*changes):
    signal = edfio.EdfSignal(
        WAVE, 10, physical_dimension="uV", physical_range=(-250, 250), digital_range=(-2048, 2047)
    )
    data = saved(edfio.Edf([signal]).write)
    header = data[:512]
    for old, new in changes:
        assert old in header
        header = header.replace(old, new)
    return header + data[512:]


@pytest.mark.parametrize(
    "changes",
    [
        [(b"-250    250     ", b"-250,0  250,00  ")],
        [(b"-2048   2047    ", b"-2048.0 2047,0  ")],
        [(b" ", b"\0")],
    ],
)
def test_edf_header_that_bends_the_standard(read, changes):
    found = read(edf_with(*changes))
    np.testing.assert_array_equal(found.samples, read(edf_with()).samples)
    np.testing.assert_allclose(found.samples, WAVE, atol=0.1)
    assert (found.unit, found.notes) == ("uV", ())


def test_bdf_is_read_a_few_records_at_a_time(read, monkeypatch):
    monkeypatch.setattr("livesampen_service.recordings.formats.edf._BYTES_AT_ONCE", 100)
    data = saved(edfio.Bdf([edfio.BdfSignal(RR * 1.0, 5), edfio.BdfSignal(WAVE, 5)]).write)
    assert np.array_equal(read(data, 2).samples, edfio.read_bdf(data).signals[1].data)


def test_edf_without_limits_is_not_called_microvolts(read):
    found = read(edf_with((b"-250    ", b"unknown ")))
    assert (found.unit, "raw counts" in found.notes[0]) == (None, True)


@pytest.mark.parametrize("extra", FILES)
def test_missing_extra_is_named_with_its_command(read, monkeypatch, extra):
    data = FILES[extra]()
    library = {"fit": "fitdecode", "xdf": "pyxdf", "parquet": "pyarrow"}.get(extra, "scipy")
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(RecordingError, match=rf"pip install '\.\[{extra}\]'"):
        read(data)


@pytest.mark.parametrize("kind", FILES)
def test_cut_file_is_refused(read, kind):
    data = FILES[kind]()
    for share in (0.4, 0.7, 0.98):
        with pytest.raises(RecordingError, match="cut short"):
            read(data[: int(share * len(data))])


@pytest.mark.parametrize("kind", FILES)
def test_damaged_file_gives_samples_or_a_recording_error(read, kind):
    whole, chance, refused = FILES[kind](), random.Random(kind), 0
    for _ in range(40):
        data = bytearray(whole)
        data[chance.randrange(len(data))] ^= 1 << chance.randrange(8)
        try:
            assert not np.isinf(read(bytes(data)).samples).any()
        except RecordingError:
            refused += 1
    assert refused


def test_matlab_element_of_unknown_type_does_not_reach_scipy(read):
    whole = made_up.mat_file(x=WAVE)
    matrix = zlib.decompress(whole[136:])
    for kind in (0, 8, 14, 200):
        damaged = matrix.replace(struct.pack("<II", 9, 320), struct.pack("<II", kind, 320))
        with pytest.raises(RecordingError, match="MATLAB file is damaged"):
            read(whole[:128] + damaged)


def test_upload_that_is_read_in_another_process_gives_the_same():
    data = made_up.xdf_file(a=(10, np.arange(40) / 10, {"x": WAVE, "y": RR}))
    found = recordings.read_upload(data, "", "x")
    assert (found.samples.tolist(), found.rate, found.times[1]) == (WAVE.tolist(), 10, 0.1)
    with pytest.raises(ChoiceError, match="2 columns") as raised:
        recordings.read_upload(data, "")
    assert [choice.label for choice in raised.value.choices] == ["x", "y"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux bounds a process's mapped memory")
def test_upload_whose_header_asks_for_gigabytes_is_refused():
    whole = made_up.mat_file(x=np.array([WAVE, RR[:3]], object))
    cell = zlib.decompress(whole[136:]).replace(
        struct.pack("<ii", 1, 2), struct.pack("<ii", 1, 1 << 28), 1
    )
    packed = zlib.compress(cell)
    with pytest.raises(TooLargeError):
        recordings.read_upload(whole[:128] + struct.pack("<II", 15, len(packed)) + packed, "")


def test_upload_that_takes_too_long_is_stopped():
    one = made_up.fit_file(*[("hrv", [800])] * 1000)
    with pytest.raises(RecordingError, match=r"takes over 0\.1 s"):
        recordings.read_upload(one * 2000, "", max_seconds=0.1)


@pytest.mark.parametrize(
    "data",
    [
        lambda: b"1\n" * 1001,
        lambda: b"t,x\n" + b'1,"[1, 2]"\n' * 501,
        lambda: str([1] * 1001).encode(),
        lambda: saved(lambda stream: np.save(stream, np.zeros(1001, np.int8))),
        lambda: saved(edfio.Edf([edfio.EdfSignal(np.arange(1001.0), 1)]).write),
        lambda: made_up.wav_file(1, np.zeros(1001, np.uint8)),
        lambda: made_up.parquet_file(x=np.zeros(1001)),
    ],
    ids=["text", "lists", "json", "npy", "edf", "wav", "parquet"],
)
def test_upload_holds_no_more_samples_than_its_limit(data):
    with pytest.raises(TooLongError, match="1,000 samples"):
        recordings.read_upload(data(), "", max_samples=1000)
