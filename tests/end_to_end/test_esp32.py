"""The example sketch, compiled for this machine, talks to a real server as its library would."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from websockets.sync.client import connect

from livesampen import heart
from tests.end_to_end.server import PATIENCE, SECRET

SKETCH = Path(__file__).parents[2] / "examples/esp32_ecg/esp32_ecg.ino"
RATE, PACKET = 250, 125


@pytest.fixture
def board(tmp_path):
    if not shutil.which("g++"):
        pytest.skip("g++ is not installed")
    for header in ("Ticker.h", "WebSocketsClient.h", "WiFi.h"):
        (tmp_path / header).write_text(f'#include "{Path(__file__).with_name("arduino.h")}"')
    flags = ["-x", "c++", "-Wall", "-Werror", "-I", tmp_path, "-o", tmp_path / "sketch"]
    subprocess.run(["g++", *flags, SKETCH], check=True)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(tmp_path / "sketch", text=True, bufsize=1, **pipes) as process:
        yield process


def test_it_loses_and_doubles_nothing_when_an_answer_is_lost(board, serve):
    time = np.arange(20 * RATE) / RATE
    ecg = (2000 + 900 * np.exp(-((((time + 0.4) % 0.8 - 0.4) / 0.012) ** 2))).round()
    ecg[3000:3040] = np.nan
    server, path = serve("memory", secret=SECRET), board.stdout.readline().strip()
    library = {"origin": "file://", "subprotocols": ["arduino"], "compression": None}
    library["user_agent_header"] = "arduino-WebSocket-Client"
    library["additional_headers"] = {"Authorization": f"Bearer {server.token('ingest')}"}

    def tell(line):
        print(line, file=board.stdin)
        return board.stdout.readline().strip()

    for part, ends_well in zip(np.split(ecg, [10 * PACKET]), (False, True), strict=True):
        with connect(server.ws_url + path, **library) as socket:
            message = tell(f"T {socket.recv(PATIENCE)}")
            for place, sample in enumerate(np.nan_to_num(part, nan=-1), 1):
                message = tell(f"S {sample:.0f}") or message
                while message:
                    socket.send(message)
                    answer = socket.recv(PATIENCE)
                    message = tell(f"T {answer}" if ends_well or place < len(part) else "D")
    with server.http(server.token("read")) as http:
        assert http.get("/v1/sensors/esp32/sampen").json()["index"] == len(ecg)
        held = np.array(http.get("/v1/sensors/esp32/window").json()["rr"], dtype=float)
    np.testing.assert_array_equal(held, heart.intervals(ecg, RATE).rr[: max(len(held), 15)])
