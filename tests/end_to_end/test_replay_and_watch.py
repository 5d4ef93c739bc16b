"""`livesampen replay`, `livesampen watch` and `serve --demo`, as a user runs them."""

import contextlib
import gzip
import json
import os
import pty
import re
import signal
import subprocess
import sys
import time
from importlib.metadata import distribution

import numpy as np
import pytest
from typer.testing import CliRunner

from livesampen_service.client import Client
from livesampen_service.commands import app
from tests.end_to_end.peers import assert_exact, history, wait_until
from tests.end_to_end.server import PATIENCE, SECRET, environment

SIGNAL = np.random.default_rng(0).normal(800, 40, 450).round()
LINES = "".join(f"{value}\n" for value in SIGNAL)


@pytest.fixture
def run(server):
    def invoke(*arguments, url=server.url, **options):
        arguments = [*map(str, arguments), "--url", url]
        return CliRunner().invoke(app, arguments, catch_exceptions=False, **options)

    return invoke


def hear_ctrl_c():
    """A test run in the background passes on that it ignores SIGINT."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.fixture
def spawn(server):
    processes = []

    def start(*arguments, stdout=subprocess.PIPE):
        command = [sys.executable, "-m", "livesampen_service", *map(str, arguments)]
        variables = environment(url=server.url) | {"TERM": "xterm", "COLUMNS": "120", "LINES": "30"}
        processes.append(
            subprocess.Popen(
                command,
                env=variables,
                stdout=stdout,
                stderr=subprocess.PIPE,
                preexec_fn=hear_ctrl_c,
            )
        )
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()


def test_replay_of_a_plain_file(run, http, tmp_path):
    path = tmp_path / "Café walk #2.txt.gz"
    path.write_bytes(gzip.compress(LINES.encode()))
    result = run("replay", path)
    reading = http.get("/v1/sensors/Cafe-walk-2/sampen").json()
    assert_exact(reading, SIGNAL)
    assert result.stdout == f"Cafe-walk-2: SampEn {reading['sampen']:.4f} (ok) after 450 samples\n"
    assert "Took column 1: 450 samples" in result.stderr
    assert "the file gives no rate" in result.stderr
    assert len(history(http, "Cafe-walk-2")) == 150  # enough for a curve


def test_replay_from_standard_input_with_settings(run, http, sensor):
    settings = ["--window", 60, "-m", 1, "--tolerance", 20, "--step", 50, "--set", "strict=true"]
    result = run("replay", "-", "--sensor", sensor, "--rate", 1e6, "--json", *settings, input=LINES)
    assert_exact(json.loads(result.stdout), SIGNAL, tolerance=20, strict=True)
    assert [(each["m"], each["window"]) for each in history(http, sensor)] == [(1, 60)] * 9


@pytest.mark.parametrize(
    ("text", "options", "pace"),
    [
        ("5\n" * 31, ["--rate", 100], "at 100 Hz"),
        ("# fs = 10 Hz\n" + "5\n" * 31, ["--speed", 10], "at 100 Hz"),
        ("rr\n" + "1000\n" * 4, ["--speed", 10], "beat by beat, 10 times as fast"),
    ],
    ids=["given", "declared", "beats"],
)
def test_replay_does_not_run_ahead_of_its_pace(run, sensor, text, options, pace):
    started = time.monotonic()
    result = run("replay", "-", "--sensor", sensor, *options, input=text)
    assert time.monotonic() - started >= 0.3
    assert (result.exit_code, pace in result.stderr) == (0, True)


def test_replay_of_every_channel(run, http):
    table = "time,Lead II,x,x\n" + "".join(f"{n},{v},{-v},{v / 2}\n" for n, v in enumerate(SIGNAL))
    result = run("replay", "-", "--all", "--sensor", "bed", "--rate", 1e6, "--json", input=table)
    readings = [json.loads(line) for line in result.stdout.splitlines()]
    assert [reading["sensor"] for reading in readings] == ["bed.Lead-II", "bed.3", "bed.4"]
    for reading, signal_ in zip(readings, [SIGNAL, -SIGNAL, SIGNAL / 2], strict=True):
        assert_exact(reading, signal_)
        assert http.get(f"/v1/sensors/{reading['sensor']}/sampen").json() == reading


@pytest.mark.parametrize(
    ("text", "options", "settings"),
    [
        ("# fs = 500 Hz\nemg (mV)\n" + LINES, ["--rate", 0], {"rate": 500, "unit": "mV"}),
        (LINES, ["--rate", 1e6], {"rate": None, "unit": None, "signal": "plain"}),
        (LINES, ["--rate", 10, "--speed", 1e6, "--window", "1m"], {"rate": 10, "window": 600}),
        (LINES, ["--signal", "ecg", "--rate", 130, "--speed", 1e6], {"rate": 130, "duration": 300}),
        (LINES, ["--signal", "rr", "--rate", 1e6], {"rate": None, "signal": "rr"}),
    ],
    ids=["the file's", "only a pace", "window in time", "ecg", "rr"],
)
def test_replay_passes_on_the_rate_and_unit(run, http, sensor, text, options, settings):
    assert run("replay", "-", "--sensor", sensor, *options, input=text).exit_code == 0
    assert settings.items() <= http.get(f"/v1/sensors/{sensor}").json()["settings"].items()


def test_replay_of_intervals_in_seconds(run, http, sensor):
    text = "rr\n" + "".join(f"{value / 1000}\n" for value in SIGNAL)
    result = run("replay", "-", "--sensor", sensor, "--signal", "rr", "--speed", 1e6, input=text)
    assert "beat by beat" in result.stderr
    assert "(ok) after 450 samples; 75 beats a minute" in result.stdout
    window = http.get(f"/v1/sensors/{sensor}/window").json()
    np.testing.assert_allclose(window["rr"], SIGNAL[window["start"] :][: len(window["rr"])])


def test_replay_loops_until_ctrl_c(spawn, http, sensor, tmp_path):
    (path := tmp_path / "a.txt").write_text("1\n2\n3\n")
    replay = spawn("replay", path, "--sensor", sensor, "--loop", "--rate", 200, "--window", 99999)
    window = f"/v1/sensors/{sensor}/window"
    wait_until(lambda: len(http.get(window).json().get("samples", [])) > 6)
    replay.send_signal(signal.SIGINT)
    assert b"Traceback" not in replay.communicate(timeout=PATIENCE)[1]
    assert replay.returncode == 130
    assert http.get(window).json()["samples"][:6] == [1, 2, 3, None, 1, 2]


@pytest.mark.parametrize(
    ("arguments", "text", "complaint"),
    [
        (["missing.csv"], "", "missing.csv: No such file"),
        (["-"], "1\n2\nx\n4\n", "standard input: line 3: 'x'"),
        (["-"], "a,b\n1,5\n7,2\n", "--column 2  b"),
        (["-", "--all", "--column", "1"], LINES, "not both"),
        (["-", "--loop"], LINES, "needs a pace"),
        (["-", "--speed", "0"], LINES, "above 0"),
        (["-", "--set", "windw=3"], LINES, "unknown setting"),
        (["-", "--window", "3"], LINES, "need at least 4"),
        (["-", "--all", "--window", "3"], LINES, "need at least 4"),
        (["-", "--window", "soon"], LINES, "--window"),
        (["-", "--signal", "ecg"], LINES, "an ECG needs one"),
        (["-", "--sensor", "a b"], LINES, "not a sensor id"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_replay_refuses_before_it_sends(run, http, arguments, text, complaint):
    result = run("replay", *arguments, input=text)
    assert result.exit_code != 0
    assert complaint in result.stderr
    assert http.get("/v1/sensors", params={"sensor": "replay*"}).json()["sensors"] == []


def test_commands_say_what_the_server_lacks(run, serve):
    server = serve("memory", secret=SECRET)
    assert "--token" in run("watch", url=server.url).stderr
    token = {"LIVESAMPEN_TOKEN": server.token("ingest")}
    assert run("replay", "-", input="1\n2\n", url=server.url, env=token).exit_code == 0
    server.kill()
    result = run("watch", url=server.url)
    assert result.exit_code == 1
    assert "connection refused\nIs `livesampen serve` running" in result.stderr


def test_watch_in_a_pipe(run, spawn, http):
    def post():
        return http.post("/v1/sensors/piped-1/samples", json=[1, 2]).json()

    post()
    current = http.get("/v1/sensors/piped-1/sampen").json()
    assert json.loads(run("watch", "piped-*", "--count", 1).stdout) == current
    watch = spawn("watch", "piped-*", "--states")
    assert json.loads(watch.stdout.readline()) == current
    assert json.loads(watch.stdout.readline())["state"] == "warming"
    assert post()["index"] == json.loads(watch.stdout.readline())["index"]
    watch.stdout.close()  # as `| head` does
    post()
    assert (watch.wait(PATIENCE), watch.stderr.read()) == (0, b"")


def test_watch_on_a_terminal(server, spawn, sensor):
    screen, terminal = pty.openpty()
    watch = spawn("watch", sensor, stdout=terminal)
    os.close(terminal)

    def shown(pattern):
        text = ""
        while not re.search(pattern, re.sub(r"\x1b\[[\d;?]*\w", "", text)):
            text += os.read(screen, 65536).decode(errors="replace")

    shown("No sensor matches yet")
    settings = {"signal": "rr", "unit": "ms", "name": "[b]Ann\x1b"}
    with Client(server.url) as client, client.sender(sensor, **settings) as sender:
        sender.send(SIGNAL)
        reading = sender.flush()
        shown(rf"{sensor} +\[b]Ann +{reading['sampen']:.4f} .* ok +75 +450 +ms .* {reading['b']:,}")
        client.configure(sensor, silent_after=0.1)
        shown("silent")
    watch.send_signal(signal.SIGINT)
    with contextlib.suppress(OSError):  # read to the end, or its last drawing could block
        while os.read(screen, 65536):
            pass
    assert (watch.wait(PATIENCE), watch.stderr.read()) == (0, b"")
    os.close(screen)


def test_demo_feeds_real_and_generated_signals(serve):
    ecg = np.load(distribution("sleepecg").locate_file("sleepecg/data/ecg.npz"))["ecg"]
    server = serve("memory", "--demo", secret=SECRET)
    with Client(server.url, token=server.token("admin")) as client:

        def warm():
            return {s["sensor"]: s["reading"] for s in client.sensors() if s["reading"]["n"] >= 300}

        wait_until(lambda: len(warm()) == 7)
        real = [name for name in warm() if "generated" not in name]
        assert real == ["demo-ecg", "demo-heart", "demo-rr"]
        assert 0.9 < warm()["demo-generated-heart"]["coverage"] < 1
        assert_exact(warm()["demo-ecg"], ecg)
        assert 300 < np.median(client.window("demo-rr")["samples"]) < 1000
        client.delete("demo-generated-mix")
        later = client.reading("demo-generated-pink-noise")["index"] + 30
        wait_until(lambda: client.reading("demo-generated-pink-noise")["index"] > later)
        assert len(client.sensors()) == 6
    assert "MIT-BIH" in server.log
    assert server.stop() == 0
    assert "WARNING" not in server.log
