"""JSON, .npy, .xlsx, EDF and WFDB; uploads; and size."""

import gzip
import json
import random
import subprocess
import sys
import zipfile

import edfio
import numpy as np
import openpyxl
import pytest

from livesampen_service import recordings
from livesampen_service.recordings import ChoiceError, RecordingError, TooLargeError
from livesampen_service.recordings.formats import npy
from tests.service.recordings.made_up import saved

SAMPLES = [812, 790.5, np.nan, 805, 1.234]
LISTED = [812, 790.5, None, 805, 1.234]
WAVE = np.sin(np.arange(200) / 3)


def npy_file(array):
    return saved(lambda stream: np.save(stream, array))


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def edf_file():
    signals = [
        edfio.EdfSignal(WAVE, 100, label="EEG Fz", physical_dimension="uV"),
        edfio.EdfSignal(WAVE[:20], 10, label="Resp"),
    ]
    return saved(edfio.Edf(signals, annotations=[edfio.EdfAnnotation(0, None, "start")]).write)


TIMED = [[n / 4, value] for n, value in enumerate(LISTED)]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(LISTED),
        json.dumps(SAMPLES),
        json.dumps(["812", "790.5", "NA", "805", "1.234"]),
        json.dumps(TIMED),
        json.dumps([["time", "rr"], *TIMED]),
        json.dumps({"start": 0, "samples": LISTED, "tags": []}),
        json.dumps({"meta": {"who": "a"}, "data": {"rr": LISTED}}),
        json.dumps({"data": [{"t": t, "rr": value, "ok": True} for t, value in TIMED]}),
        "\n".join(json.dumps({"t": t, "rr": value}) for t, value in TIMED),
    ],
)
def test_json(read, text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        np.testing.assert_array_equal(read(text.encode(encoding), name="any").samples, SAMPLES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("[]", "no array of samples"),
        ("[1, 2,", "not valid JSON: .* line 1"),
        ("[1, true, 3]", "item 2 .* 'True'"),
        ('[1, "1,234"]', "item 2"),
        ("[1, Infinity]", "item 2 .* 'inf'"),
        (f"[1, {10**400}]", "item 2"),
        ("[[1, 2], [3]]", "row 2 has 1 items"),
    ],
)
def test_bad_json(read, text, message):
    with pytest.raises(RecordingError, match=message):
        read(text, name="a.json")


@pytest.mark.parametrize(
    "array",
    [
        np.array(SAMPLES, ">f8"),
        np.array([SAMPLES]),
        np.array(TIMED, float),
        np.array(TIMED, float).T,
        np.array([(n, value) for n, value in enumerate(SAMPLES)], [("time", "i2"), ("rr", "f8")]),
    ],
)
def test_npy(read, array):
    np.testing.assert_array_equal(read(npy_file(array)).samples, SAMPLES)
    np.testing.assert_array_equal(recordings.read_upload(npy_file(array), "").samples, SAMPLES)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([1, None]), "cannot be read"),  # it would have to be unpickled
        (np.array([1j, 2]), "complex128"),
        (np.zeros((2, 2, 2)), "shape"),
        (np.array([1, np.inf]), "sample 2 .* infinite"),
    ],
)
def test_bad_npy(read, array, message):
    with pytest.raises(RecordingError, match=message):
        read(npy_file(array))


def test_large_npy_stays_on_disk(read, monkeypatch):
    monkeypatch.setattr(npy, "MAPPED_FROM_BYTES", 100)
    samples = read(npy_file(WAVE.astype(np.float32))).samples
    assert isinstance(samples, np.memmap)
    assert np.array_equal(samples, WAVE.astype(np.float32))


def test_workbook(read):
    table = [["A study"], [], ["Time", "RR"], ["s", "ms"], *TIMED]
    found = read(workbook(about=[["Recorded at rest"]], data=table))
    np.testing.assert_array_equal(found.samples, SAMPLES)
    assert (found.name, found.unit, found.notes[0]) == ("RR", "ms", "took the sheet 'data'")


def test_empty_cell_of_a_lone_column_in_a_workbook_is_missing(read):
    found = read(workbook(data=[[value] for value in LISTED]))
    np.testing.assert_array_equal(found.samples, SAMPLES)


def test_several_sheets_need_a_choice(read):
    data = workbook(rest=[[1], [2]], walk=[[3], ["oops"], [4]], run=[[5], [6]])
    with pytest.raises(ChoiceError, match="3 sheets hold numbers"):
        read(data)
    assert read(data, sheet="RUN").samples.tolist() == [5, 6]
    with pytest.raises(RecordingError, match="line 2: 'oops'"):
        read(data, sheet="walk")


def test_edf(read):
    with pytest.raises(ChoiceError, match="2 columns"):
        read(edf_file())
    eeg, breath = read(edf_file(), "eeg fz"), read(gzip.compress(edf_file()), 2)
    assert (eeg.rate, eeg.unit, breath.rate) == (100, "uV", 10)
    np.testing.assert_allclose(eeg.samples, WAVE, atol=2 / 65535)
    np.testing.assert_allclose(breath.samples, WAVE[:20], atol=2 / 65535)


def test_edf_that_is_cut_short_says_so(read):
    found = read(edf_file()[:-30], 1)
    assert len(found.samples) == 100
    assert found.notes


def test_wfdb(read, tmp_path):
    header = "a 1 250 4\na.dat 16 200/mV 16 0 0 0 0 II\n"
    with pytest.raises(RecordingError, match=r"lacks its file .*a\.dat"):
        read(header, name="a.hea")
    (tmp_path / "a.dat").write_bytes(np.array([100, -200, -32768, 50], "<i2").tobytes())
    found = recordings.read(tmp_path / "a")
    np.testing.assert_array_equal(found.samples, [0.5, -1, np.nan, 0.25])
    assert (found.name, found.unit, found.rate) == ("II", "mV", 250)
    with pytest.raises(RecordingError, match="read only from a folder"):
        recordings.read_upload(header.encode(), str(tmp_path / "a.hea"))


@pytest.mark.parametrize(("module", "extra"), [("openpyxl", "xlsx"), ("wfdb", "wfdb")])
def test_missing_extra_is_named_with_its_command(read, monkeypatch, module, extra):
    content, name = (workbook(a=[[1]]), "a.xlsx") if extra == "xlsx" else ("a 1 250", "a.hea")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(RecordingError, match=rf"pip install '\.\[{extra}\]'"):
        read(content, name=name)


def test_other_formats_are_named(read):
    def archive(stream):
        with zipfile.ZipFile(stream, "w") as packed:
            packed.writestr("a.csv", "1\n2\n")

    with pytest.raises(RecordingError, match="zip archive"):
        read(saved(archive))
    with pytest.raises(RecordingError, match=r"MATLAB 7\.3 .*'-v7'"):
        read(b"MATLAB 7.3 MAT-file")


def test_upload_unpacks_no_further_than_its_limit():
    for data in (gzip.compress(b"1\n" * 100_000), workbook(a=[["x" * 150, 1]] * 500)):
        assert len(data) < 50_000
        with pytest.raises(TooLargeError):
            recordings.read_upload(data, "", max_bytes=50_000)


def test_progress_can_stop_an_upload():
    class Stop(BaseException):
        pass

    def stop(done, total):
        raise Stop

    for data in (b"1\n2\n", workbook(a=[[1], [2]])):
        with pytest.raises(Stop):
            recordings.read_upload(data, "", progress=stop)


@pytest.mark.parametrize("kind", ["text", "json", "npy", "xlsx", "edf"])
def test_damaged_file_gives_samples_or_a_recording_error(read, kind):
    whole = {
        "text": lambda: b'"sep=;"\n# fs=4\nt;"rr"\ns;ms\n0,25;812\n0,5;"790,5"\n0,75;NA\n1;805\n',
        "json": lambda: json.dumps({"fs": 4, "data": TIMED}).encode(),
        "npy": lambda: npy_file(np.array(TIMED, float)),
        "xlsx": lambda: workbook(a=TIMED),
        "edf": edf_file,
    }[kind]()
    chance, refused = random.Random(kind), 0
    for _ in range(60 if kind == "xlsx" else 300):
        data = bytearray(whole[: chance.choice([None, None, chance.randrange(1, len(whole))])])
        for _ in range(chance.randrange(4)):
            data[chance.randrange(len(data))] = chance.choice(b'\0\n\t ",;.-09e[]{\xff')
        try:
            assert not np.isinf(read(bytes(data), 2).samples).any()
        except RecordingError:
            refused += 1
    assert refused


READ_AND_WEIGH = """
import json, resource, sys
from livesampen_service import recordings
def peak():
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return kilobytes * (1 if sys.platform == "darwin" else 1024)
before, steps = peak(), []
samples = recordings.read(sys.argv[1], progress=lambda *step: steps.append(step)).samples
print(json.dumps([len(samples), samples.sum(), peak() - before, steps]))
"""


def test_ten_million_rows_take_little_more_memory_than_their_samples(tmp_path):
    values = np.random.default_rng(0).integers(-999, 999, 10_000)
    path = tmp_path / "long.csv"
    path.write_text("ecg\n" + "".join(f"{value}\n" for value in values) * 1000)
    answer = subprocess.check_output([sys.executable, "-c", READ_AND_WEIGH, path])
    count, total, memory, steps = json.loads(answer)
    assert (count, total) == (10_000_000, 1000 * values.sum())
    assert memory < 2.5 * 8 * count
    assert len(steps) > 100 and steps == sorted(steps)
    assert steps[-1] == [path.stat().st_size] * 2
