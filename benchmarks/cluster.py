"""A node on three NATS servers, beside a server on SQLite under the same load of ECG straps.

    python -m benchmarks.cluster

rewrites the `cluster` and `cluster-sizing` figures in docs/performance.md. All traffic stays on
loopback.
"""

import argparse
import asyncio
import gc
import math
import os
import resource
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import psutil
import uvloop

from benchmarks.load import runs
from benchmarks.load.generator import PERIOD, Straps
from benchmarks.report import machine, replace_section, table
from livesampen_service.store.base import Fenced
from livesampen_service.store.nats.connection import Connection
from livesampen_service.store.nats.layout import RECORDS_KEPT, Layout
from livesampen_service.store.nats.writes import CHECKPOINT_AFTER
from tests.nats_servers import NatsCluster

STREAM = "livesampen"
SUBSCRIBERS = 1
FLOOD_SENSORS = 500
FLEET = 100_000
USED = 0.5  # of each core, so that the others can take over from one that fails


@dataclass
class Measured:
    node: runs.Run
    flood_rate: float = 0
    nats: Sequence[float] = ()
    """Each NATS server's microseconds a record in a flood, the busiest first."""
    log_bytes: float = 0
    """A sensor, in each replica."""
    history_bytes: float = 0
    """A reading, in each replica."""


def run(store: str, options: argparse.Namespace) -> runs.Run:
    straps = Straps(options.sensors)
    return runs.run_server(store, straps, SUBSCRIBERS, options.warm_up, options.seconds)


def on_sqlite(options: argparse.Namespace) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        return Measured(run(f"{folder}/load.db", options))


def on_nats(options: argparse.Namespace, **jetstream: str) -> Measured:
    with NatsCluster(jetstream={"max_file_store": 2**36, **jetstream}) as nats:
        node = run(nats.url, options)
        logs, history = (
            nats.ask(f"STREAM.INFO.{name}")["state"] for name in (STREAM, f"{STREAM}-history")
        )
        rate, cpu = uvloop.run(flood(nats, logs["bytes"] // logs["messages"]))
    filed = history["messages"] * np.mean(CHECKPOINT_AFTER)
    return Measured(node, rate, cpu, logs["bytes"] / options.sensors, history["bytes"] / filed)


async def flood(nats: NatsCluster, size: int) -> tuple[float, list[float]]:
    """Append records of this size flat out: NATS costs less a message the busier it is."""
    connection = Connection([server.url for server in nats.servers], {})
    await connection.connect("flood")
    layout, record = Layout(connection, STREAM), os.urandom(size)
    versions = {layout.log(f"flood-{number}"): 0 for number in range(FLOOD_SENSORS)}
    processes = [psutil.Process(server.process.pid) for server in nats.servers]

    async def append(subject: str) -> None:
        for _ in range(RECORDS_KEPT):
            try:
                versions[subject] = await layout.logs.append(subject, record, versions[subject])
            except Fenced:  # a crowded leader may refuse needlessly; a node too would read again
                versions[subject] = (await layout.logs.last(subject)).seq
                print(f"{subject} was refused with no rival", file=sys.stderr)

    def clocks() -> np.ndarray:
        return np.array([time.monotonic(), *(sum(each.cpu_times()[:2]) for each in processes)])

    await asyncio.gather(*map(append, versions))  # from here on, each record pushes one out
    before = clocks()
    await asyncio.gather(*map(append, versions))
    wall, *cpu = (clocks() - before) / (FLOOD_SENSORS * RECORDS_KEPT)
    await connection.close()
    return 1 / wall, sorted((1e6 * seconds for seconds in cpu), reverse=True)


def comparison(columns: dict[str, Measured]) -> str:
    sqlite = next(iter(columns.values())).node.cpu

    def cells(measured: Measured) -> dict[str, str]:
        node, nats = measured.node, measured.nats
        median, p99 = 1000 * np.percentile(node.delays, [50, 99])
        return {
            "Node's CPU a message": f"{node.cpu:.0f} µs",
            "Ratio to SQLite": f"**{node.cpu / sqlite:.2f}×**" if nats else "",
            "Send to subscriber: median, p99": f"{median:.0f}, {p99:.0f} ms",
            "Readings that the subscriber missed": f"{node.undelivered:,}",
            "Node's memory a sensor": f"{node.memory[-1]:.0f} KB",
            "Flood: records a second": f"{measured.flood_rate:,.0f}" if nats else "",
            "Flood: each NATS server's CPU a record": ", ".join(f"{cpu:.0f} µs" for cpu in nats),
        }

    filled = [cells(measured) for measured in columns.values()]
    rows = [[name, *(column[name] for column in filled)] for name in filled[0]]
    return table(["", *columns], rows)


def sizing(measured: Measured) -> str:
    node, leader = measured.node, measured.nats[0]
    rate, per_stream = FLEET / PERIOD, USED * 1e6 / leader * PERIOD
    rows = [
        ["Messages a second", f"{rate:,.0f}"],
        ["Nodes, of one core each", f"{math.ceil(rate * node.cpu / 1e6 / USED)}"],
        ["Their memory, in all", f"{FLEET * node.memory[-1] / 1e6:.0f} GB"],
        ["Straps beyond which one stream must be sharded", f"{round(per_stream, -2):,.0f}"],
        ["Shards", f"{math.ceil(FLEET / per_stream)}"],
        ["Cores for NATS, in all", f"{math.ceil(rate * sum(measured.nats) / 1e6 / USED)}"],
        ["Disk for windows, a replica", f"{FLEET * measured.log_bytes / 1e9:.0f} GB"],
        [
            "Disk for a day of history, a replica",
            f"{rate * 86400 * measured.history_bytes / 1e9:,.0f} GB",
        ],
    ]
    return table([f"For {FLEET:,} ECG straps", "Estimate"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sensors", type=int, default=400)
    parser.add_argument("--seconds", type=float, default=15)
    parser.add_argument("--warm-up", type=float, default=40, help="40 s fill each sensor's log")
    parser.add_argument("--print-only", action="store_true", help="leave the docs alone")
    options = parser.parse_args()
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most if most > 0 else 10_240, most))
    gc.disable()  # the generator's pauses would count as the server's
    columns = {
        "SQLite": on_sqlite(options),
        "NATS, 3 replicas": on_nats(options),
        "With `sync_interval: always`": on_nats(options, sync_interval="always"),
    }
    sections = {
        "cluster": f"{comparison(columns)}\n\n{options.sensors:,} straps and one "
        f"subscriber for {options.seconds:g} s, all on one machine: {machine()}",
        "cluster-sizing": sizing(columns["NATS, 3 replicas"]),
    }
    for name, markdown in sections.items():
        print(markdown, end="\n\n")
        if not options.print_only:
            replace_section(name, markdown)


if __name__ == "__main__":
    main()
