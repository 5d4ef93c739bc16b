"""`livesampen compute` on many files, columns and measures."""

import csv
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import livesampen
from livesampen_service import recordings
from livesampen_service.commands.compute import report
from tests.service.analysis.conftest import X


def rows(result):
    return list(csv.DictReader(result.stdout.splitlines()))


def write(name, values, header=""):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(name, values, "%g", ",", header=header, comments="")


@pytest.mark.parametrize("workers", [1, 2])
def test_files_keep_their_order_and_a_failure_gets_a_row(compute, workers):
    series = {f"study/{k // 10}/{k:02}.txt": X[k : 100 + 7 * k] for k in range(40)}
    for name, values in series.items():
        write(name, values)
    Path("study/1/15.txt").write_text("1\n2\n3\nfour\n5\n")
    Path("study/.hidden.txt").write_text("1\n")
    Path("study/protocol.pdf").write_text("%PDF")
    Path("study/3/up").symlink_to("..")
    Path("empty").mkdir()
    options = f"study absent.txt empty --measure sampen,apen -r 0.5 --workers {workers}"
    result = compute(options, status=1)
    table = {row["file"]: row for row in rows(result)}
    assert list(table) == ["rr.txt", *series, "absent.txt", "empty"]
    causes = {"study/1/15.txt": "line 4", "absent.txt": "No such file", "empty": "holds no file"}
    for name, row in table.items():
        if name in causes:
            assert causes[name] in row["error"] and not row["sampen"]
        else:
            x = series.get(name, X)
            assert (row["error"], int(row["n"])) == ("", len(x))
            assert float(row["sampen"]) == livesampen.sample_entropy(x, r=0.5)
            assert float(row["apen"]) == livesampen.approximate_entropy(x, r=0.5)
    assert "3 of 43 files failed" in result.stderr and "1 .pdf" in result.stderr


@pytest.mark.parametrize("options", ["--all", "--column =a --column @b"])
def test_columns_in_windows_with_names_that_stay_text(compute, options):
    write("+two.csv", np.column_stack([X, X[::-1]]), "=a,@b")
    options += " --measure ci --measure mse --scales 2 --rate 2 --window 150s --step 50s"
    table = rows(compute(options, file="+two.csv"))
    assert [(row["file"], row["column"], row["end"]) for row in table] == [
        ("'+two.csv", column, end) for column in ("'=a", "'@b") for end in ("150.0", "200.0")
    ]
    last = X[::-1][100:]
    assert float(table[-1]["ci_high"]) == livesampen.confidence_interval(last).high
    assert float(table[-1]["mse_2"]) == livesampen.multiscale_entropy(last, 2)[1]


def test_a_measure_that_fails_leaves_the_others(compute):
    (row,) = rows(compute("--measure mse,sampen,apen --scales 101 -m 9", status=1))
    assert row["error"].startswith("mse: at least") and row["mse_101"] == ""
    assert float(row["apen"]) == livesampen.approximate_entropy(X, 9)
    assert row["sampen"] == "" and "undefined" in row["notes"]


def test_a_file_that_needs_a_choice_lists_them_on_one_line(compute):
    write("two.csv", np.column_stack([X, X]), "left,right")
    result = compute("two.csv", status=1)
    assert len(result.stdout.splitlines()) == 3
    assert "--column 1 left; --column 2 right; or give --all" in rows(result)[1]["error"]


def test_columns_of_one_name_can_be_told_apart(compute):
    write("three.csv", np.column_stack([X, X, X]), "eeg,emg,eeg")
    names = [row["column"] for row in rows(compute("--all", file="three.csv"))]
    assert names == ["eeg (column 1)", "emg", "eeg (column 3)"]


def test_real_files_of_several_formats_give_one_table(compute, real_data):
    lengths = {
        "exports/elite_hrv_rr.txt": 4201,
        "exports/polar_logger_rr_a.txt": 212,
        "formats/garmin_hrv.fit": 113,
        "formats/exercise_rri.hrm": 4117,
        "exports/empatica_e4_BVP.csv": None,
        "exports/polar_logger_ecg.txt": None,
    }
    first, *others = (str(real_data / name) for name in lengths)
    table = rows(compute(f"{' '.join(others)} --signal rr", file=first, status=1))
    assert [None if row["error"] else int(row["n"]) for row in table] == list(lengths.values())
    nn = livesampen.heart.clean(np.loadtxt(first)).nn
    assert float(table[0]["sampen"]) == livesampen.sample_entropy(nn)


def test_a_table_of_hearts_has_what_one_file_prints(compute):
    options = "--signal rr --window 2m --step 1m --min 720"
    alone, table = rows(compute(options)), rows(compute(f"rr.txt {options}"))
    assert len(table) == 2 * len(alone) == 8
    assert all(row.items() >= one.items() for row, one in zip(table, alone * 2, strict=True))
    judged = livesampen.heart.clean(np.where(X < 720, np.nan, X))
    first = judged.nn[judged.time <= 120]
    assert (int(table[0]["n"]), int(table[0]["missing"])) == (len(first), np.isnan(first).sum())


def test_progress_counts_the_files(compute, monkeypatch):
    monkeypatch.setattr(report, "_SECONDS_BETWEEN_LINES", -1)
    assert "Computing: 100%" in compute("rr.txt rr.txt rr.txt --workers 2").stderr


@pytest.mark.skipif(sys.platform != "linux", reason="only a forked process has the patch")
def test_a_process_that_is_killed_fails_only_its_file(compute, monkeypatch):
    read, parent = recordings.read, os.getpid()

    def read_or_die(file, **options):
        if file == "huge.txt" and os.getpid() != parent:
            os.kill(os.getpid(), signal.SIGKILL)
        return read(file, **options)

    monkeypatch.setattr(recordings, "read", read_or_die)
    table = rows(compute("rr.txt huge.txt rr.txt --workers 2", status=1))
    assert ["killed" in row["error"] for row in table] == [False, False, True, False]
    assert table[0] == table[3]


def test_the_table_may_be_written_into_the_folder(tmp_path):
    for name in ("a.txt", "ü\n.txt"):
        write(tmp_path / name, X)
    command = [sys.executable, "-m", "livesampen_service", "compute", "."]
    with (tmp_path / "table.csv").open("w") as table:
        subprocess.run(command, stdout=table, cwd=tmp_path, check=True)
    lines = (tmp_path / "table.csv").read_text("utf-8").splitlines()
    assert [line.split(",")[0] for line in lines] == ["file", "a.txt", "ü\\n.txt"]
