"""Made-up files in the layouts that devices and their programs write."""

import json

import numpy as np
import pytest

from tests.service.recordings.made_up import RR, WAVE, rows

BITALINO = {"column": ["nSeq", "I1", "O1", "A1"], "sensor": ["EDA"], "sampling rate": 100}
APPLE = 'Name,A\nDevice,"Watch5,4"\nSample Rate,512 hertz\n\n\nLead,Lead I\nUnit,µV\n\n'
APPLE_GERMAN = 'Name,A\nMessrate,"512,4 Hertz"\n\nAbleitung,Ableitung I\nEinheit,µV\n\n'

# layout: text, column, samples, name, unit, rate
LAYOUTS = {
    "empatica_EDA": ("1635148255.00\n4.000000\n" + rows("{x}"), None, WAVE, "EDA", "µS", 4),
    "empatica_titled_HR": ('A study\n""\n1635148255\n1\n' + rows("{rr}"), 1, RR, "HR", "bpm", 1),
    "empatica_ACC": (
        "1635148245.0, 1635148245.0, 1635148245.0\n32.0, 32.0, 32.0\n" + rows("{rr},{x},3"),
        *("y", WAVE, "y", "g/64", 32),
    ),
    "empatica_dated_TEMP": (
        "2021-10-25 07:50:45\n4.000000\n" + rows("{x}"),
        *(None, WAVE, "TEMP", "°C", 4),
    ),
    "polar_with_spaces": (
        "Phone timestamp RR-interval [ms]\n" + rows("2024-05-15T21:55:{i:02}.938 {rr}"),
        *(None, RR, "RR-interval", "ms", None),
    ),
    "polar_with_late_column": (
        "Phone timestamp;HR [bpm];HRV [ms];\n2024-05-15T21:54:59.000;0\n"
        + rows("2024-05-15T21:55:{i:02}.000;{rr};{x}"),
        *("hrv", [np.nan, *WAVE], "HRV", "ms", 1),
    ),
    "openbci_4": (
        "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex\n"
        + rows("{i}, {x}, 12:00:53.{ms:03}, 1557936053{ms:03}"),
        *(None, WAVE, "column 2", None, 250),
    ),
    "bitalino": (
        f"# OpenSignals\n# {json.dumps({'20:16': BITALINO})}\n# EndOfHeader\n"
        + rows("{i}\t1\t0\t{rr}\t"),
        *("eda", RR, "A1", None, 100),
    ),
    "hrv_logger_with_dates": (
        "date, rr, since start \n" + rows("2020-01-01 10:00:{i:02} +0000,{rr},{total}"),
        *(None, RR, "rr", None, None),
    ),
    "shimmer_with_four_headings": (
        "S1\tS1\t\nTimestamp\tGSR\t\nCAL\tCAL\t\nmSecs\tkOhms\t\n" + rows("{ms}\t{x}\t"),
        *(None, WAVE, "GSR", "kOhms", 250),
    ),
    "shimmer_with_stale_sep_line": (
        '"sep=\t"\nS_Timestamp_CAL;S_PPG;\nms;mV;\n' + rows("{ms};{x};"),
        *(None, WAVE, "S_PPG", "mV", 250),
    ),
    "apple_watch": (APPLE + rows("{x}"), None, WAVE, "Lead I", "µV", 512),
    "apple_watch_in_german": (
        APPLE_GERMAN + rows("{x}").replace(".", ","),
        *(None, WAVE, "Ableitung I", "µV", 512.4),
    ),
    "acqknowledge": (
        "a.acq\n4 msec/sample\n2 channels\nECG\nmV\nRSP\nVolts\nsec\tCH1\tCH2\t\n\t40\t40\t\n"
        + rows("{s}\t{x}\t{y}\t"),
        *("CH1", WAVE, "CH1", None, 250),
    ),
    "rdsamp": (
        "'Elapsed time','MLII'\n'hh:mm:ss.mmm','mV'\n" + rows("'0:00.{ms:03}',{x}"),
        *(None, WAVE, "MLII", "mV", 250),
    ),
    "pandas": (",0\n" + rows("{i},{x}"), None, WAVE, "0", None, None),
    "r": ('"x" "y"\n' + rows('"{i}" {rr} {x}'), "y", WAVE, "y", None, None),
    "savetxt": ("# t emg\n" + rows("{s:.18e} {x:.18e}"), None, WAVE, "emg", None, 250),
    "annotated": (rows("{total} {rr} N"), None, RR, "column 2", None, None),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(read, layout):
    text, column, samples, *described = LAYOUTS[layout]
    found = read(text, column, name=f"{layout}.csv")
    np.testing.assert_array_equal(found.samples, samples)
    assert [found.name, found.unit, found.rate] == described


def test_settings_above_a_table_are_no_samples(read):
    labchart = "Interval=\t0.004 s\nChannelTitle=\tECG\nRange=\t10.000 V\n"
    for settings in (labchart, "Subject\t12\nAge\t40\n\ntime\tecg\n", "Rate\t250\n"):
        np.testing.assert_array_equal(read(settings + rows("{s}\t{x}")).samples, WAVE)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("RR (ms)\n812\n790\n", 0.001),
        ("ibi\n0.812\n0.790\n", 1.0),
        ("RR\n14\n16\n", None),  # breaths a minute
        ("ecg\n812\n790\n", None),
    ],
)
def test_beat_intervals_are_known_by_name_and_size(read, text, unit):
    assert read(text).beat_unit == unit
