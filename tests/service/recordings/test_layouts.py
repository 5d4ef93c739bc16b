"""Text and JSON that is easily misread: lists in cells, settings, blocks, tables and sources."""

import json

import numpy as np
import pytest

from livesampen_service import recordings
from livesampen_service.recordings import ChoiceError, RecordingError
from tests.service.recordings.made_up import RR, WAVE, rows

BEATS, VALUES = RR.tolist(), WAVE.tolist()


def by_second(join, heading="time,rr", row="{},{}"):
    """As a strap logs: a row a second, with the beats that ended in it."""
    seconds = RR.cumsum() // 1000
    cells = (RR[seconds == second].tolist() for second in range(seconds[-1] + 1))
    lines = [row.format(1_700_000_000 + n, join(cell)) for n, cell in enumerate(cells)]
    return "\n".join([heading, *lines])


def joined_by(sign, quote=""):
    return lambda cell: quote + sign.join(map(str, cell)) + quote


@pytest.mark.parametrize(
    "text",
    [
        by_second(joined_by(" ")),
        by_second(joined_by(" "), "time,value"),
        by_second(joined_by(",", '"')),
        by_second(joined_by(", ", '"')),
        by_second(joined_by(","), "time;rr", "{};{}"),
        by_second(joined_by(",")),
        by_second(joined_by(";")),
        by_second(joined_by("|")),
        by_second(lambda cell: f'"{cell}"'),
        by_second(str, "time\trr", "{}\t{}"),
    ],
    ids=range(10),
)
def test_several_intervals_in_a_cell(read, text):
    found = read(text)
    assert found.samples.tolist() == BEATS
    assert (found.rate, found.gaps) == (None, 0)
    assert "hold several samples" in found.notes[-1]


def test_two_intervals_in_every_cell_are_told_from_decimals(read):
    assert read("t,rr\n" + rows('{i},"{rr},{rr}"')).samples.tolist() == RR.repeat(2).tolist()
    decimals = read("t,rr\n" + rows('{i},"{rr},1{i:02}"')).samples
    np.testing.assert_allclose(decimals, RR + 0.1 + np.arange(40) / 1000, rtol=1e-12)


def test_list_may_first_come_after_the_rows_studied(read):
    text = "t,rr\n" + "".join(f"{n},{800 + n % 7}\n" for n in range(1200)) + "1200,810 820\n"
    assert read(text).samples[-3:].tolist() == [802, 810, 820]


@pytest.mark.parametrize(
    ("text", "options", "samples"),
    [
        ("t;rr\n1;987\n2;1 012\n3;990\n", {}, [987, 1012, 990]),
        ("t;count\n1;867 867\n2;512 300\n3;700 650\n", {}, [867867, 512300, 700650]),
        ("t;rr\n1;812\n2;867,867\n3;790,5\n", {}, [812, 867.867, 790.5]),
        ("t;rr\n1;812\n2;867,867\n3;790\n", {"decimal": ","}, [812, 867.867, 790]),
    ],
)
def test_numbers_that_are_no_lists(read, text, options, samples):
    assert read(text, 2, **options).samples.tolist() == samples


def test_packets_in_cells_have_the_rate_of_their_samples(read):
    found = read(
        "time (s);ecg\n" + "".join(f"{n / 40};{VALUES[n : n + 4]}\n" for n in range(0, 40, 4))
    )
    assert (found.samples.tolist(), found.rate) == (VALUES, 40)


SETTINGS = (
    "Interval=\t0.004 s\nChannelTitle=\tECG\tResp\nUnitName=\tmV\tV\nRange=\t2.0 mV\t10.0 V\n"
)
TRIGNO = "Application:, A\nLeft (1), Right (2)\nmode: 4, mode: 4\nEMG (mV), ACC (G)\n"
REPORT = "Results\n\nBands\n LF:,0.04,0.15,\n HF:,0.15,0.4,\n\nMeans\n RR (ms):,820.0,\n\n"
WATCH = 'Nom,\nAppareil,"Watch6,1"\n{},512,414 hertz\n\nLead,I\nUnité,µV\n\n'

# text, column, samples, and the name, unit and rate
LAYOUTS = {
    "settings": (SETTINGS + rows("{s}\t{x}\t{y}"), "ECG", WAVE, "ECG", "mV", 250),
    "settings_without_time": (SETTINGS + rows("{x}\t{y}"), "ECG", WAVE, "ECG", "mV", 250),
    "settings_of_one_channel": (
        "Interval=\t4 ms\nChannelTitle=\tECG\n" + rows("{x}"),
        *("ECG", WAVE, "ECG", None, 250),
    ),
    "settings_with_commas": (
        (SETTINGS + rows("{s}\t{x}\t{y}")).replace(".", ","),
        *("resp", -WAVE, "Resp", "V", 250),
    ),
    "remark_in_a_row": (
        SETTINGS + rows("{s}\t{x}\t{y}").replace("\n0.02\t", "\t#* 2, 3 stimuli \n0.02\t"),
        *("resp", -WAVE, "Resp", "V", 250),
    ),
    "remark_after_a_value": (
        rows("{rr}").replace("\n", " # stood up\n", 2),
        *(None, RR, "column 1", None, None),
    ),
    "time_without_a_column": ("time,ecg,resp\n" + rows("{x},{y}"), "ecg", WAVE, "ecg", None, None),
    "column_without_a_name": ("ecg,resp\n" + rows("{x},{y},1"), "ecg", WAVE, "ecg", None, None),
    "row_of_rates": (
        TRIGNO + "2148.1481 Hz, 148.1 Hz\n0.000465 s, 0.00675 s\n" + rows("{x}, {y}"),
        *(1, WAVE, "EMG", "mV", 2148.1481),
    ),
    "slower_column": (
        TRIGNO + "200 Hz, 100 Hz\n" + rows("{x}, {y}") + rows("{x}, "),
        *("acc", -WAVE, "ACC", "G", 100),
    ),
    "rate_for_each_column": (
        "Name:,A,B\nSample rate:,10,25\n\n" + rows("{rr},{x}"),
        *("b", WAVE, "column 2", None, 25),
    ),
    **{
        f"rate_in_{language}": (
            WATCH.format(words) + rows("{x}").replace(".", ","),
            *(None, WAVE, "I", "µV", 512.414),
        )
        for language, words in [
            ("german", "Messrate"),
            ("french", "Fréquence d'échantillonnage"),
            ("swedish", "Samplingsfrekvens"),
        ]
    },
    "rate_in_thousands": ("Sample rate: 2,048 Hz\nx\n" + rows("{x}"), None, WAVE, "x", None, 2048),
    "activity": (
        "someone\n01-Mar-2024\n12:00\n 2 \n35\nV01\nF\n" + rows("{rr}").replace("\n", " M\n", 3),
        *(None, RR, "activity", None, 1 / 30),
    ),
    "numbers_in_a_header": (
        "Logger\nward A\n17\nleft wrist\nrest\nrr\n" + rows("{rr}"),
        *(None, RR, "rr", None, None),
    ),
    "last_table": (
        REPORT + "Series\n ,Time,RR interval,\n ,(ms),(ms),\n" + rows(" ,{total},{rr},"),
        *("RR interval", RR, "RR interval", "ms", None),
    ),
    "table_past_the_lines_studied": (
        "t,ecg\n" + rows("{i},{x}") * 30 + "\nBeats\nt;rr\n" + rows("{total};{rr}"),
        *("rr", RR, "rr", None, None),
    ),
    "table_without_a_blank_line": (
        "t,x\n" + rows("{i},{x}") + "t,rr\n" + rows("{total},{rr}"),
        "rr",
        RR,
        "rr",
        None,
        None,
    ),
    "column_whose_times_end": (
        "time,rr,Hz,power\n" + rows("{total},{rr},{s},{x}") + rows(",,{s},{x}"),
        "rr",
        RR,
        "rr",
        None,
        None,
    ),
    "rate_with_an_exponent": ("# fs = 1.0e+03\n" + rows("{x}"), None, WAVE, "column 1", None, 1000),
    "words_below": ("rr\n" + rows("{rr}") + "\nEnd of export\n", None, RR, "rr", None, None),
    "series_of_pandas": (",0\n" + rows("{i},{rr}"), None, RR, "0", None, None),
    "dashes_as_units": ("t,x\ns,-\n" + rows("{s},{x}"), None, WAVE, "x", None, 250),
    "underlined": ("x\n--\n" + rows("{x}"), None, WAVE, "x", None, None),
    **{
        f"date_{n}": ("time,x,note\n" + rows(date + ",{x},rest"), None, WAVE, "x", None, 1)
        for n, date in enumerate(
            [
                "5 Mar 2024 09:00:{i:02}",
                "05-MAR-24 09:00:{i:02}",
                "5. März 2024 09:00:{i:02}",
                '"March 5, 2024 9:00:{i:02} PM"',
                "Tue Mar  5 09:00:{i:02} CET 2024",
                '"Tue, 05 Mar 2024 09:00:{i:02} GMT"',
            ]
        )
    },
    "date_with_a_bare_comma": (
        "time,x\n" + rows("Mar 5, 2024 09:00:{i:02},{x}"),
        "x",
        WAVE,
        "x",
        None,
        None,
    ),
    "date_among_spaces": (rows("5 Mar 2024 09:00:{i:02} {x}"), None, WAVE, "column 2", None, 1),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(read, layout):
    text, column, samples, *described = LAYOUTS[layout]
    found = read(text, column)
    np.testing.assert_array_equal(found.samples, samples)
    assert [found.name, found.unit, found.rate] == described


@pytest.mark.parametrize("header", [SETTINGS, "time\tECG\tResp\n"])
def test_blocks_are_joined_with_a_note_and_a_gap(read, header):
    text = (header + rows("{s}\t{x}\t{y}", 20)) * 2
    found, marked = read(text, "ECG"), read(text, "ECG", mark_gaps=True)
    assert found.samples.tolist() == VALUES[:20] * 2
    assert any("joined 2 blocks" in note for note in found.notes)
    np.testing.assert_array_equal(marked.samples, [*VALUES[:20], np.nan, *VALUES[:20]])
    with pytest.raises(ChoiceError) as raised:
        read(text)
    assert [choice.label for choice in raised.value.choices] == ["ECG", "Resp"]


def test_block_with_other_channels_is_refused(read):
    block = SETTINGS + rows("{s}\t{x}\t{y}")
    with pytest.raises(RecordingError, match=r"line 46: this block has .*Resp\\tECG"):
        read(block + block.replace("ECG\tResp", "Resp\tECG"), "ECG")


@pytest.mark.parametrize("dash", ["-", "--"])
def test_dash_is_a_missing_sample(read, dash):
    found = read(f"  time\t  II\n 0.000\t 1.5\n 0.004\t  {dash}\n 0.008\t-2.5\n")
    np.testing.assert_array_equal(found.samples, [1.5, np.nan, -2.5])


def test_first_sample_that_may_have_become_a_name_is_noted(read):
    assert "'about 812' as the column's name" in read("about 812\n790\n805\n").notes[0]


def test_beat_times_are_told_from_intervals(read):
    text = "".join(f"{time / 1000:.3f}\n" for time in RR.cumsum())
    assert "look like beat times; --signal rr" in read(text).notes[0]
    found = read(text, signal="rr")
    assert (found.samples.tolist(), found.interval_unit) == ((RR[1:] / 1000).tolist(), "s")
    assert not read(rows("{rr}")).notes
    assert "only rise" in read("\n".join(map(str, RR.cumsum() // 8))).notes[0]


def test_signal_picks_its_column_and_refuses_a_heart_rate(read):
    text = "time,HR (bpm),RR,ECG\n" + rows("{total},70,{rr},{x}")
    assert [read(text, signal=signal).name for signal in ("rr", "ecg")] == ["RR", "ECG"]
    with pytest.raises(RecordingError, match="beats a minute, not beat intervals"):
        read(text, "hr", signal="rr")


def test_columns_come_in_the_order_asked(tmp_path):
    (path := tmp_path / "a.csv").write_text("t,a,b\n" + rows("{s},{x},{rr}"))
    found = recordings.read_all(path, ["b", 2])
    assert [each.samples.tolist() for each in found] == [BEATS, VALUES]


TIMED = [[1_700_000_000_000 + 1000 * n, x] for n, x in enumerate(VALUES)]
PACKETS = [VALUES[n : n + 8] for n in range(0, 40, 8)]
INDEXED = {str(n): x for n, x in enumerate(VALUES)}


@pytest.mark.parametrize(
    ("document", "column"),
    [
        (
            [{"at": f"03/01/24 10:00:{n:02}", "v": {"x": x, "q": 2}} for n, x in enumerate(VALUES)],
            "v.x",
        ),
        (
            {"rest": 50, "about": [{"key": "t", "index": 0}, {"key": "x", "index": 1}], "v": TIMED},
            None,
        ),
        (
            {"data": [{"ecg": {"Samples": p, "Timestamp": 64 * n}} for n, p in enumerate(PACKETS)]},
            None,
        ),
        ([[1_700_000_000 + n, packet] for n, packet in enumerate(PACKETS)], None),
        (
            {"Log": {"R-R": {"Data": VALUES}, "Samples": [{"HR": 1.1}, {"HR": 1.3}] * 15}},
            "R-R.Data",
        ),
        (INDEXED, None),
        ({"x": INDEXED}, None),
        ({"x": dict(sorted(INDEXED.items()))}, None),
        ({"x": {str(time): x for time, x in TIMED}}, None),
        ({"x": INDEXED, "y": dict.fromkeys(INDEXED, 1)}, "x"),
        ({key: {"x": x, "y": 1} for key, x in INDEXED.items()}, "x"),
        ({"columns": ["t", "x"], "index": list(range(40)), "data": TIMED}, None),
        ([{"index": 40 - n, "x": x} for n, x in enumerate(VALUES)], "x"),
    ],
    ids=range(13),
)
def test_json_of_any_shape(read, monkeypatch, document, column):
    assert read(json.dumps(document), column).samples.tolist() == VALUES
    monkeypatch.setattr("livesampen_service.recordings.jsons.pieces.PIECE_BYTES", 150)
    assert read(json.dumps(document, indent=1), column).samples.tolist() == VALUES


def test_json_under_a_remark_or_in_a_fence(read):
    for text in (f"// from a watch\n{VALUES}", f"```json\n{VALUES}\n```\n"):
        assert read(text, name="a.json").samples.tolist() == VALUES


def test_two_series_in_json_need_a_choice(read):
    document = {"Log": {"R-R": {"Data": BEATS}, "Samples": [{"HR": x} for x in VALUES[:30]]}}
    with pytest.raises(ChoiceError, match="2 columns could be the signal"):
        read(json.dumps(document))


def test_named_arrays_are_channels_and_not_packets(read):
    text = json.dumps(
        [{"label": "ECG", "fs": 250, "data": VALUES}, {"label": "RSP", "fs": 25, "data": BEATS}]
    )
    with pytest.raises(ChoiceError) as raised:
        read(text)
    assert [choice.label for choice in raised.value.choices] == ["ECG.data", "RSP.data"]
    found = read(text, "rsp.data")
    assert (found.samples.tolist(), found.rate) == (BEATS, 25)


def test_remark_among_the_rows_does_not_cut_the_table(read):
    with pytest.raises(RecordingError, match="line 43: 'reconnected'"):
        read("t,x\n" + rows("{i},{x}") + "\nreconnected\n" + rows("{i},{x}"), "x")


@pytest.mark.parametrize("spelling", ["json", "csv", "numbered"])
def test_sensors_in_turn_are_offered_each_by_itself(read, spelling):
    names = ["7", "9"] if spelling == "numbered" else ["Accelerometer", "Gyroscope"]
    table = [{"sensor_id": names[n % 2], "t": n / 100, "x": x} for n, x in enumerate(VALUES)]
    lines = ["sensor_id,t,x", *(",".join(map(str, row.values())) for row in table)]
    text = json.dumps(table) if spelling == "json" else "\n".join(lines)
    with pytest.raises(ChoiceError) as raised:
        read(text, "x")
    assert [choice.label for choice in raised.value.choices] == [f"{name}.x" for name in names]
    parts = [read(text, choice.value) for choice in raised.value.choices]
    assert [each.samples.tolist() for each in parts] == [VALUES[::2], VALUES[1::2]]
    assert parts[0].rate == 50
