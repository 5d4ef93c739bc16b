"""One server under the load of many ECG straps, beside a bare FastAPI echo under the same load.

    python -m benchmarks.load --seconds 600 --fractional 2000 --stepped 2000

rewrites the `load` figures in docs/performance.md. All traffic stays on loopback.
"""

import argparse
import asyncio
import contextlib
import gc
import os
import resource
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
import uvloop

from benchmarks.load_generator import PATIENCE, PERIOD, Generator, Overloaded, Straps
from benchmarks.report import machine, replace_section, table

CHECKPOINTS = 10
LONGEST_SIDE_RUN = 60


@dataclass
class Run:
    cpu: float
    """Server microseconds a message, of all its threads, the kernel's share included."""
    rate: float
    memory: list[float]
    """Resident kilobytes a sensor above those of the empty server, at each checkpoint."""
    delays: np.ndarray
    undelivered: int


@contextlib.contextmanager
def running(command: list[str]) -> Iterator[tuple[psutil.Process, int]]:
    """Start a server whose command lacks only the port."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with subprocess.Popen([sys.executable, *command, str(port)]) as process:
        try:
            deadline = time.monotonic() + PATIENCE
            while not answers(port):
                if process.poll() is not None or time.monotonic() > deadline:
                    sys.exit("the server did not start")
                time.sleep(0.05)
            yield psutil.Process(process.pid), port
        finally:
            process.terminate()


@contextlib.contextmanager
def not_preempting() -> Iterator[None]:
    """Or each answer would wake the generator on the server's core, as no real device can."""
    if sys.platform != "linux":
        yield
        return
    os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    try:
        yield
    finally:
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


def answers(port: int) -> bool:
    with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), 5) as peer:
        peer.sendall(b"GET /healthz HTTP/1.0\r\n\r\n")
        return bool(peer.recv(1))
    return False


async def measure(server: psutil.Process, load: Generator, warm_up: float, seconds: float) -> Run:
    def cpu() -> float:
        return sum(server.cpu_times()[:2])

    empty = server.memory_info().rss
    await load.connect()
    sending = asyncio.create_task(load.send(warm_up + seconds))
    await asyncio.sleep(warm_up)
    since, cpu_before, messages_before, memory = time.time(), cpu(), load.messages, []
    for checkpoint in range(1, CHECKPOINTS + 1):
        await asyncio.wait(
            [sending], timeout=since + seconds * checkpoint / CHECKPOINTS - time.time()
        )
        memory.append((server.memory_info().rss - empty) / 1000 / load.sensors)
    cpu_used, messages = cpu() - cpu_before, load.messages - messages_before
    try:
        await sending
    finally:
        load.close()
    return Run(
        1e6 * cpu_used / messages,
        messages / seconds,
        memory,
        load.delays(since),
        load.undelivered(),
    )


def run(
    command: list[str], straps: Straps, subscribers: int, warm_up: float, seconds: float
) -> Run:
    with running(command) as (server, port):
        load = Generator(port, straps, subscribers)
        with not_preempting():
            return uvloop.run(measure(server, load, warm_up, seconds))


def run_server(store: str, straps: Straps, subscribers: int, warm_up: float, seconds: float) -> Run:
    command = ["-m", "livesampen_service", "serve", "--store", store, "--log-level", "error"]
    return run([*command, "--port"], straps, subscribers, warm_up, seconds)


def compare(options: argparse.Namespace, straps: Straps, seconds: float) -> dict[str, str]:
    """One column of the table."""
    echo_command = [str(Path(__file__).with_name("load_echo.py"))]
    echo = run(echo_command, straps, 0, 2 * PERIOD, min(seconds, LONGEST_SIDE_RUN))
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        store = options.store or f"{folder}/load.db"
        try:
            ours = run_server(store, straps, options.subscribers, options.warm_up, seconds)
        except Overloaded:
            return {"Measured for": "the server could not keep up"}
    delays = 1000 * np.percentile(ours.delays, [50, 99, 100]) if len(ours.delays) else []
    return {
        "Measured for": f"{seconds:g} s",
        "Messages a second": f"{ours.rate:,.0f}",
        "Send to subscriber: median, p99, worst": ", ".join(f"{d:.0f}" for d in delays) + " ms",
        "Readings that a subscriber missed": f"{ours.undelivered:,}",
        "Server CPU a message": f"{ours.cpu:.0f} µs",
        "Bare echo's CPU a message": f"{echo.cpu:.0f} µs",
        "Ratio": f"**{ours.cpu / echo.cpu:.2f}×**",
        "Share of one core": f"{ours.cpu * ours.rate / 1e6:.0%}",
        "Memory a sensor: after a tenth of the run, half, all": ", ".join(
            f"{ours.memory[checkpoint]:.0f}" for checkpoint in (0, CHECKPOINTS // 2 - 1, -1)
        )
        + " KB",
    }


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--sensors", type=int, nargs="+", default=[2000, 200], help="a column for each number")
    add("--fractional", type=int, nargs="*", default=[], help="more columns, in hundredths of a µV")
    add("--stepped", type=int, nargs="*", default=[], help="more columns, with `step` set")
    add("--subscribers", type=int, default=5, help="each subscribes to every sensor")
    add("--seconds", type=float, default=60, help="of the first column; others take at most 60")
    add("--warm-up", type=float, default=20, help="seconds of load before measuring")
    add("--store", help="as for `livesampen serve`; by default a new SQLite file")
    add("--folder", default=".", help="where that file goes; it should be on a real disk")
    add("--section", help="of docs/performance.md to rewrite; `load` unless --store is given")
    add("--print-only", action="store_true", help="leave the docs alone")
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most if most > 0 else 10_240, most))
    gc.disable()  # the generator's pauses would count as the server's
    loads = [Straps(count) for count in options.sensors]
    loads += [Straps(count, fractional=True) for count in options.fractional]
    loads += [Straps(count, stepped=True) for count in options.stepped]
    side_seconds = min(options.seconds, LONGEST_SIDE_RUN)
    columns = [
        compare(options, straps, side_seconds if column else options.seconds)
        for column, straps in enumerate(loads)
    ]
    header = ["Sensors", *map(str, loads)]
    rows = [[name, *(column.get(name, "") for column in columns)] for name in max(columns, key=len)]
    markdown = (
        f"{table(header, rows)}\n\nWith {options.subscribers} subscribers. "
        f"{machine('fastapi', 'uvicorn')}"
    )
    print(markdown)
    section = options.section or (None if options.store else "load")
    if section and not options.print_only:
        replace_section(section, markdown)


if __name__ == "__main__":
    main()
