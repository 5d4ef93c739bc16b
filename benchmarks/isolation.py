"""How long an unrelated device waits while one user loads the server, and what that load costs.

    python -m benchmarks.isolation [CASE ...] [--write]

With `--write` it rewrites the `isolation` figures in docs/performance.md. Each case has a server of
its own on SQLite, and all traffic stays on loopback.
"""

import argparse
import contextlib
import io
import json
import multiprocessing
import re
import selectors
import socket
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.report import machine, replace_section, table
from livesampen import signals
from tests.end_to_end.peers import UPGRADE, Device
from tests.end_to_end.server import Server

TARGET_MS = 250
PERIOD = 0.01
SUBSCRIBERS = 500
HISTORY_SECONDS = 30
MIB = 2**20


def upload(server, at_once, route="analysis/sampen?window=300&step=30000&column=2"):
    values = signals.pink_noise(3_000_000, seed=1).round(3).tolist()
    body = json.dumps(list(enumerate(values)), separators=(",", ":")).encode()

    def post(_):
        with server.http(timeout=300) as http:
            return http.post(f"/v1/{route}", files={"file": ("pairs.json", body)})

    yield
    with ThreadPoolExecutor(at_once) as threads:
        answers = list(threads.map(post, range(at_once)))
    codes = [answer.status_code for answer in answers]
    assert 200 in codes and set(codes) <= {200, 429}, [answer.text[:300] for answer in answers]


def fan_out(server, samples):
    with selectors.DefaultSelector() as links, Device(server, "busy", step=1) as device:
        for _ in range(SUBSCRIBERS):
            link = socket.create_connection(("127.0.0.1", server.port))
            link.sendall(UPGRADE.replace(b"/v1/stream", b"/v1/stream?sensor=busy"))
            links.register(link, selectors.EVENT_READ, bytearray())
        _read_until(links, b'"index":0,')
        yield
        device.send(signals.pink_noise(samples, seed=2).astype("<f4").tobytes())
        _read_until(links, b'"index":%d,' % samples)
        for key in list(links.get_map().values()):
            key.fileobj.close()


def _read_until(links, mark):
    """Read each socket, without parsing, until the mark is in the last reading that it got."""
    waiting, buffer = {key.fd for key in links.get_map().values()}, bytearray(2**18)
    while waiting:
        ready = links.select(60)
        assert ready, f"{len(waiting)} subscribers got no {mark}"
        for key, _ in ready:
            size = key.fileobj.recv_into(buffer)
            assert size, "a subscriber was closed"
            key.data[:] = (key.data + buffer[max(size - 600, 0) : size])[-600:]
            if mark in key.data:
                waiting.discard(key.fd)


def history_readers(server):
    signal = signals.pink_noise(50_000, seed=3).astype("<f4")

    def read(end):
        with server.http() as http:
            while time.monotonic() < end:
                http.get("/v1/sensors/long/history?points=2000").raise_for_status()

    with Device(server, "long", step=1) as device, ThreadPoolExecutor(3) as threads:
        for _ in range(4):
            assert "index" in device.ask(signal.tobytes())
        yield
        end = time.monotonic() + HISTORY_SECONDS
        readers = [threads.submit(read, end) for _ in range(3)]
        while time.monotonic() < end:
            assert "index" in device.ask(signal[:100].tobytes())
            time.sleep(0.02)
        for reader in readers:
            reader.result()


def long_templates(server):
    window = signals.pink_noise(2**16, seed=4).astype("<f4").tobytes()
    with contextlib.ExitStack() as sockets:
        devices = [
            sockets.enter_context(Device(server, f"long-{k}", m=100, window=2**16))
            for k in range(16)
        ]
        yield
        for device in devices:
            device.send(window)
        for device in devices:
            answer = device.receive()
            assert answer.get("index") == 2**16, answer


# Each case prepares, yields, and then loads the server.
CASES = {
    "upload": ("A JSON upload of three million pairs", lambda s: upload(s, 1), {}),
    "uploads": ("Four of those at once", lambda s: upload(s, 4), {}),
    "answers": (
        "The same, with all samples in each answer",
        lambda s: upload(s, 4, "recordings?column=2"),
        {},
    ),
    "message": ("500 subscribers; 1,000 samples at `step=1`", lambda s: fan_out(s, 1000), {}),
    "flood": ("The same with 60,000 samples", lambda s: fan_out(s, 60_000), {}),
    "history": (f"Three clients read history for {HISTORY_SECONDS} s", history_readers, {}),
    "templates": (
        "16 full windows at `m=100&window=65536`, with `MAX_WINDOW_MEMORY=100MiB`",
        long_templates,
        {"max_window_memory": "100MiB"},
    ),
}


def bystander(server, wal, pipe):
    """In a process of its own, so that it waits for nothing but the server."""
    longest = largest_wal = 0
    packets = np.random.default_rng(0).normal(size=(100, 10)).astype("<f4")
    with Device(server, "bystander") as device:
        pipe.send("ready")
        while not pipe.poll(PERIOD):
            started = time.perf_counter()
            assert "index" in device.ask(packets[int(started / PERIOD) % 100].tobytes())
            longest = max(longest, time.perf_counter() - started)
            largest_wal = max(largest_wal, wal.stat().st_size)
    pipe.send((longest, largest_wal))


def memory(server, field):
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(re.search(rf"{field}:\s*(\d+) kB", status)[1]) * 1024


def measure(case, settings):
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        stack.enter_context(contextlib.redirect_stderr(io.StringIO()))  # the server's log
        server = stack.enter_context(Server(f"{folder}/a.db", **settings))
        ours, theirs = multiprocessing.Pipe()
        arguments = server, Path(folder, "a.db-wal"), theirs
        other = multiprocessing.get_context("fork").Process(target=bystander, args=arguments)
        other.daemon = True
        next(load := case(server))
        Path(f"/proc/{server.process.pid}/clear_refs").write_text("5")  # resets the peak
        before = memory(server, "VmRSS")
        other.start()
        theirs.close()
        ours.recv()
        next(load, None)
        ours.send("done")
        wait, wal = ours.recv()
        peak = memory(server, "VmHWM")
    return [f"{wait * 1000:.0f} ms", *(f"{size / MIB:.0f} MiB" for size in (before, peak, wal))]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--write", action="store_true", help="rewrite the figures in the docs")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"there is no case {unknown.pop()}")
    header = ["Meanwhile", "Longest wait", "Memory before", "Peak memory", "Largest `-wal` file"]
    print(f"The longest wait should be under {TARGET_MS} ms.", " | ".join(header), sep="\n")
    rows = []
    for name in options.cases or CASES:
        title, case, settings = CASES[name]
        rows.append([title, *measure(case, settings)])
        print(" | ".join(rows[-1]), flush=True)
    if options.write:
        replace_section("isolation", f"{table(header, rows)}\n\n{machine()}")


if __name__ == "__main__":
    main()
