"""`livesampen compute`."""

import csv
import json
import sys

import numpy as np
import pytest
import typer.main
from pytest import approx
from typer.testing import CliRunner

import livesampen
from livesampen_service import recordings
from livesampen_service.analysis import registry
from livesampen_service.commands import app
from livesampen_service.commands.compute import plots, report

X = np.round(np.random.default_rng(3).normal(800, 40, 400))


@pytest.fixture
def compute(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("rr.txt", X, "%g")

    def run(options="", file="rr.txt", status=0, **more):
        result = CliRunner().invoke(app, ["compute", file, *options.split()], **more)
        assert result.exit_code == status, result.output
        assert isinstance(result.exception, SystemExit | None)
        return result

    return run


def columns(result):
    names, *rows = csv.reader(result.stdout.splitlines())
    return dict(zip(names, np.array(rows, float).T.tolist(), strict=True))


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
    as_json = json.loads(compute(f"--measure {measure} --json").stdout)
    field = {"rolling": "sampen", "estimate": "sampen", "profile": "r_max"}.get(measure, measure)
    first = np.ravel(as_json[field][0] if measure == "hierarchical" else as_json[field])[0]
    words = compute(f"--measure {measure}").stdout.replace(",", " ").split()
    assert approx(first) in [float(word) for word in words if word[-1].isdigit() and "." in word]


def test_every_parameter_has_an_option():
    options = {each.name for each in typer.main.get_command(app).commands["compute"].params}
    assert all(registry.defaults(measure).keys() <= options for measure in registry.MEASURES)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--measure fuzzy", "there are: sampen"),
        ("--scales 3", "sampen has no parameter 'scales'"),
        ("--r 0.2 --tolerance 3", "not both"),
        ("--r 0,2", "sampen takes one value of r, not 2"),
        ("--r much", "$.r"),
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
    analysis = registry.request(measure, given).fitted(len(X))
    result = analysis.run(X, lambda fraction: None)
    figure = plots.draw(analysis, result, recordings.Recording(X, 4.0, "rr", None, 1))
    values = np.atleast_2d(result[field])[0]
    expected = np.where(np.isfinite(values), values, np.nan)
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), expected)


def test_a_plot_is_saved(compute, tmp_path):
    compute("--measure hierarchical --plot tree.svg")
    assert "SampEn" in (tmp_path / "tree.svg").read_text()


def test_a_plot_without_matplotlib_names_the_extra(compute, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.backend_bases", None)
    assert "[plot]" in compute("--measure mse --plot out.png", status=1).stderr
