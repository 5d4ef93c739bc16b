"""`livesampen compute`."""

import csv
import json
import sys

import numpy as np
import pytest
from pytest import approx

import livesampen
from livesampen_service import recordings
from livesampen_service.analysis import registry
from livesampen_service.analysis.preparation import Preparation
from livesampen_service.commands.compute import plots, report
from tests.service.analysis.conftest import X


def columns(result):
    names, *rows = csv.reader(result.stdout.splitlines())
    return dict(zip(names, np.array(rows, float).T.tolist(), strict=True))


def drawn(recording, measure="sampen", given={}, **options):  # noqa: B006
    preparation = Preparation(**options)
    analysis = registry.request(measure, given).fitted(preparation.apply(recording))
    result = analysis.run(lambda fraction: None)
    return plots.draw(analysis, result, recording, preparation), result


def test_json_is_the_reading(compute):
    printed = json.loads(compute("--json -m 1 --tolerance 8 --strict").stdout)
    assert printed == livesampen.match_counts(X, 1, tolerance=8, strict=True).as_dict()


def test_the_value_comes_first(compute):
    name, value = compute(file="-", input="\n".join(map(str, X))).stdout.split()[:2]
    assert (name, float(value)) == ("sampen", approx(livesampen.sample_entropy(X)))


def test_windows_are_csv(compute):
    table, rolled = (
        columns(compute("--window 390 --sd first")),
        livesampen.rolling(X, 390, sd="first"),
    )
    assert table == {name: getattr(rolled, name).tolist() for name in table}
    assert list(table) == ["index", "sampen", "a", "b", "tolerance"]


def test_a_curve_in_each_window_takes_a_column_for_each_point(compute):
    table = columns(compute("--measure mse --scales 2 --window 300 --step 100 --r 0.5"))
    first, last = (livesampen.multiscale_entropy(x, 2, r=0.5) for x in (X[:300], X[100:]))
    assert table == {
        "index": [300, 400],
        "mse_1": [first[0], last[0]],
        "mse_2": [first[1], last[1]],
    }


def test_a_profile_prints_its_choice_of_r(compute):
    table = columns(compute("--measure profile --max-m 2 --r .5,1,1.5"))
    assert table["r_max"] == livesampen.entropy_profile(X, 2, [0.5, 1, 1.5]).r_max.tolist()


@pytest.mark.parametrize("measure", registry.MEASURES)
def test_every_measure_prints_in_both_forms(compute, measure):
    options = f"--measure {measure}" + " --with 1" * (measure == "cross")
    as_json = json.loads(compute(f"{options} --json").stdout)
    field = {"profile": "r_max"}.get(measure, measure if measure in as_json else "sampen")
    first = np.ravel(as_json[field][0] if measure == "hierarchical" else as_json[field])[0]
    words = compute(options).stdout.replace(",", " ").split()
    assert approx(first) in [float(word) for word in words if word[-1].isdigit() and "." in word]
    in_table = compute(f"{options} --table").stdout.splitlines()[1].split(",")
    assert str(first) in in_table


def test_every_parameter_has_an_option(command):
    options = {each.name for each in command.commands["compute"].params}
    assert all(registry.defaults(measure).keys() <= options for measure in registry.MEASURES)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--measure lyapunov", "there are: sampen"),
        ("--scales 3", "sampen has no parameter 'scales'"),
        ("--r 0.2 --tolerance 3", "not both"),
        ("--r 0,2", "sampen takes one value of r, not 2"),
        ("-r 20%", "-r must be a number of at least 0, not '20%'"),
        ("--m 500", "-m must be a whole number from 0 to 100, not 500"),
        ("--window 5x", "--window must be a whole number of samples"),
        ("--window 1", "at least 2, or a length of time"),
        ("--window 5m", "give --rate, or --signal rr"),
        ("--window 9m --signal rr", "lasts only 3"),
        ("--window 50 --step 5s --signal rr", "--step must too"),
        ("--signal ppg", "--signal must be one of"),
        ("--signal ecg", "give --rate"),
        ("--signal ecg --rate 50", "50 Hz is too low"),
        ("--signal rr --rate 4", "have no --rate"),
        ("--signal rr --unit s", "milliseconds"),
        ("--unit s", "goes with --signal rr"),
        ("--no-clean", "only beats are cleaned"),
        ("--min 3 --max 2", "--min (3) is above --max (2)"),
        ("--measure cross", "--with COLUMN"),
        ("--with 2", "go with --measure cross"),
        ("--measure sampen,apen --scales 3", "--scales is a parameter of none"),
        ("--measure sampen,profile --window 30", "profile cannot be taken in windows"),
        ("--measure sampen,ci --metric euclidean", "ci is not the interval"),
        ("--measure sampen,apen --json", "--json is for one measure"),
        ("--all --column 1", "not both"),
        ("--step 3", "needs a window"),
        ("--window 401", "at least 401 samples"),
        ("--measure hierarchical --levels 8", "at least 512 samples"),
        ("--plot out.png", "--plot needs --window"),
        ("--measure mse --plot out.docx", "must end in .png"),
        ("--measure mse --plot nowhere/out.png", "no folder"),
    ],
)
def test_an_error_names_its_cause(compute, options, cause):
    result = compute(options, status=1)
    assert cause in result.stderr
    assert not result.stdout


def test_an_undefined_value_is_explained(compute):
    result = compute("--m 9 --json")
    assert json.loads(result.stdout)["sampen"] is None
    assert "too few templates match" in result.stderr
    assert "Note" not in compute().stderr


def test_cosen_of_seconds_is_warned_of(compute):
    np.savetxt("seconds.txt", X / 1000)
    assert "milliseconds" in compute("--measure cosen", file="seconds.txt").stderr
    assert "milliseconds" not in compute("--measure cosen").stderr


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("", "--unit s"),
        ("RR (s)", ""),
        ("", "--signal rr --no-clean"),
        ("RR (s)", "--tolerance 0.0305 --tolerance-step 0.001"),
    ],
)
def test_cosen_converts_by_the_unit_unless_a_tolerance_is_given(compute, header, options):
    np.savetxt("seconds.txt", X / 1000, "%g", header=header, comments="")
    printed = json.loads(compute(f"--measure cosen --json {options}", file="seconds.txt").stdout)
    expected = livesampen.cosen(X, tolerance=30.5 if "--tolerance" in options else 30)
    assert printed["cosen"] == approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ("-m 1 -m 2", "given 2 times"),
        ("--sd first", "--sd is ignored"),
        ("--measure profile -r 0.2 --r-count 5", "--r-count is ignored"),
        ("--measure profile -r 0,2", "decimal comma"),
        ("--window 30 --step 40", "25% of the samples are in no window"),
        ("--signal rr --window 1m --step 30", "--step 30 is in seconds"),
    ],
)
def test_an_option_that_may_not_do_what_was_meant_gets_a_note(compute, options, note):
    assert note in compute(options).stderr


def test_samples_out_of_range_are_missing(compute):
    printed = json.loads(compute("--json --min 750 --max 850").stdout)
    assert printed == livesampen.match_counts(np.where(abs(X - 800) > 50, np.nan, X)).as_dict()


def test_a_window_in_time_goes_by_the_rate(compute):
    table = columns(compute("--rate 4 --window 1m --step 10s"))
    assert table["end"] == [60, 70, 80, 90, 100]
    assert table["sampen"] == livesampen.rolling(X, 240, 40).sampen.tolist()


def test_cross_entropy_of_two_columns_or_files(compute):
    np.savetxt("two.csv", np.column_stack([X, X[::-1]]), "%g", ",", header="a,b", comments="")
    table = columns(compute("--measure cross --column a --with b --window 399", file="two.csv"))
    pairs = (X[:-1], X[:0:-1]), (X[1:], X[-2::-1])
    assert table["cross"] == [livesampen.cross_sample_entropy(*pair) for pair in pairs]
    printed = compute("--measure cross --with-file two.csv --with b --json").stdout
    assert json.loads(printed) == {"cross": livesampen.cross_sample_entropy(X, X[::-1])}


def test_a_heart_in_windows_of_time(compute):
    rr = X.copy()
    rr[100:102], rr[200:260] = (450, 1150), np.nan
    np.savetxt("rr.txt", rr)
    judged = livesampen.heart.clean(rr)
    assert np.isnan(judged.nn[100:102]).all()
    for measure in ("sampen", "ci"):
        table = columns(compute(f"--signal rr --window 30s --step 7.5s -r 0.5 --measure {measure}"))
        assert table["end"] == np.arange(30, judged.time[-1], 7.5).tolist()
        for row, end in enumerate(table["end"]):
            nn = judged.nn[(judged.time > end - 30) & (judged.time <= end)]
            found = [table[name][row] for name in ("sampen", "heart_rate", "sdnn")]
            if np.count_nonzero(~np.isnan(nn)) > 3:
                rate, sdnn = 60_000 / np.nanmean(nn), np.nanstd(nn, ddof=1)
                assert found == approx(
                    [livesampen.sample_entropy(nn, r=0.5), rate, sdnn], nan_ok=True
                )
        assert (min(table["coverage"]), max(table["coverage"])) == (0, approx(1, abs=0.03))
    kept = json.loads(compute("--signal rr --no-clean --json").stdout)
    assert kept.items() >= livesampen.match_counts(rr).as_dict().items()


def test_a_window_in_time_with_too_few_intervals_is_undefined(compute):
    np.savetxt("rr.txt", np.insert(X, 200, 90_000))
    for measure in ("apen", "fuzzy", "cosen", "mse --scales 2", "orders", "qse"):
        options = f"--signal rr --window 30s --step 30s --tolerance 40 --measure {measure}"
        table = columns(compute(options))
        values = list(table.values())[2]
        assert np.isfinite(values[0]) and np.isnan(values[6]) and np.isfinite(values[-1])


def test_a_gap_in_the_times_is_not_bridged_and_keeps_its_length(compute):
    rr = X.copy()
    rr[199] = 600  # by which the cleaner would guess the length of the gap
    time = np.cumsum(rr) / 1000 + 200 * (np.arange(400) >= 200)
    np.savetxt("gap.csv", np.c_[time, rr], "%.3f", ",", header="time (s),rr (ms)", comments="")
    options = "--signal rr --no-clean --window 100s --step 100s"
    table = columns(compute(options, file="gap.csv"))
    assert table["end"] == [100, 200, 300, 400, 500]
    windows = [rr[(time > end - 100) & (time <= end)] for end in table["end"]]
    assert table["b"] == [livesampen.match_counts(x).b if len(x) else 0 for x in windows]
    whole = json.loads(compute("--signal rr --no-clean --json", file="gap.csv").stdout)
    assert whole["b"] == livesampen.match_counts(np.insert(rr, 200, np.nan)).b


def test_a_waveform_is_not_taken_for_intervals(compute):
    np.savetxt("wave.txt", 10 * (X - 800))
    assert "not beat intervals" in compute("--signal rr", file="wave.txt", status=1).stderr


def test_a_file_of_intervals_gets_the_suggestion(compute):
    np.savetxt("named.txt", X, "%g", header="RR (ms)", comments="")
    assert "--signal rr" in compute(file="named.txt").stderr
    assert "--signal rr" not in compute("--signal rr", file="named.txt").stderr


def test_an_ecg_is_measured_and_drawn_by_its_beats(compute):
    beats = np.cumsum(np.insert(X[:60], 30, [450, 1150])) / 1000
    time = np.arange(0, beats[-1] + 1, 1 / 130)
    ecg = np.exp(-(((time[:, None] - beats) / 0.015) ** 2)).sum(axis=1)
    np.save("ecg.npy", ecg)
    judged = livesampen.heart.intervals(ecg, 130)
    printed = json.loads(compute("--signal ecg --rate 130 --json -r 1", file="ecg.npy").stdout)
    assert printed.items() >= livesampen.match_counts(judged.nn, r=1).as_dict().items()
    assert printed["heart_rate"] == approx(75, abs=1)

    figure, _ = drawn(recordings.Recording(ecg, 130, "lead", "mV", 1), signal="ecg")
    trace, intervals = figure.axes
    start, end = trace.get_xlim()
    assert trace.lines[1].get_xdata() == approx(beats[(beats > start) & (beats < end)], abs=0.02)
    rejected = intervals.lines[1].get_ydata().tolist()
    assert rejected == judged.rr[np.isnan(judged.nn) & ~np.isnan(judged.rr)].tolist()
    assert approx(450, abs=5) in rejected


def test_long_work_shows_progress(compute, monkeypatch):
    assert "Computing" not in compute("--measure apen --window 399").stderr
    monkeypatch.setattr(report, "_SECONDS_BETWEEN_LINES", -1)
    assert "Computing: 50%" in compute("--measure apen --window 399").stderr


@pytest.mark.parametrize(
    ("measure", "given", "field"),
    [
        ("sampen", {"window": 30}, "sampen"),
        ("mse", {}, "mse"),
        ("profile", {"apen": True, "r_count": 9}, "sampen"),
    ],
)
def test_a_plot_shows_the_values_with_gaps_for_undefined_ones(measure, given, field):
    figure, result = drawn(recordings.Recording(X, 4.0, "rr", None, 1), measure, given)
    values = np.atleast_2d(result[field])[0]
    expected = np.where(np.isfinite(values), values, np.nan)
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), expected)


def test_a_plot_is_saved(compute, tmp_path):
    compute("--measure hierarchical --plot tree.svg")
    assert "SampEn" in (tmp_path / "tree.svg").read_text()


def test_a_plot_without_matplotlib_names_the_extra(compute, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.backend_bases", None)
    assert "[plot]" in compute("--measure mse --plot out.png", status=1).stderr
