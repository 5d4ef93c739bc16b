"""Starts a server, puts it under load, and measures it."""

import asyncio
import contextlib
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import psutil
import uvloop

from benchmarks.load.generator import PATIENCE, Generator, Straps

CHECKPOINTS = 10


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
