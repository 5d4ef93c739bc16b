"""What one MQTT bridge carries: straps that each publish their beat intervals once a second.

    python -m benchmarks.mqtt_bridge [STRAPS ...] [--write]

With `--write` it rewrites the `mqtt` figures in docs/performance.md. All traffic stays on loopback.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import threading
import time

import numpy as np
import psutil

from benchmarks.report import machine, replace_section, table
from tests.bridges.brokers import Mosquitto, Publisher
from tests.end_to_end.peers import metric, subscriber
from tests.end_to_end.server import Server

WARM_UP, TICK, SECONDS_TO_FINISH = 5, 0.005, 5
BROKER = ["allow_anonymous true", "max_inflight_messages 1000", "max_queued_messages 100000"]
OPTIONS = ["--topic", "psl/hr", "--field", "rr", "--sensor", "{deviceId}", "--set", "signal=rr"]


def publish(device, straps, seconds):
    """On a fixed schedule. Each message carries the time at which it was due."""
    random, began = np.random.default_rng(0), time.time()
    for number, rr in enumerate(random.normal(1000, 30, straps * seconds).round().tolist()):
        if (wait := (due := began + number / straps) - time.time()) > 0:
            time.sleep(max(wait, TICK))
        payload = {"deviceId": f"s{number % straps}", "seq": number // straps, "timeStamp": due}
        device.client.publish("psl/hr", json.dumps(payload | {"rr": [rr]}), 1)


def listen(peer, delays):
    for text in peer.socket:
        now, readings = time.time(), json.loads(text).get("readings", ())
        delays += [now - reading["time"] for reading in readings if reading["index"] > WARM_UP]


def measure(straps, seconds, folder):
    total, delays = straps * (WARM_UP + seconds), []
    with Server(f"{folder}/store.db") as server, Mosquitto(*BROKER) as broker:
        command = [sys.executable, "-m", "livesampen_service", "bridge", "mqtt", broker.mqtt_url]
        command += [*OPTIONS, "--url", server.url, "--ledger", f"{folder}/ledger.db"]
        with (
            subprocess.Popen(command, stderr=subprocess.PIPE) as process,
            Publisher(broker, in_flight=1000) as device,
            subscriber(server) as peer,
            server.http() as http,
        ):
            assert b"subscribed" in process.stderr.readline()
            threading.Thread(target=listen, args=(peer, delays), daemon=True).start()
            bridge = psutil.Process(process.pid)
            before = sum(bridge.cpu_times()[:2])
            publish(device, straps, WARM_UP + seconds)
            deadline = time.monotonic() + SECONDS_TO_FINISH
            while (stored := metric(http, "samples_total")) < total and time.monotonic() < deadline:
                time.sleep(0.1)
            cpu, memory = sum(bridge.cpu_times()[:2]) - before, bridge.memory_info().rss
            process.terminate()
    median, p99 = 1000 * np.percentile(delays, [50, 99])
    return {
        "Messages stored": f"{stored:,.0f} of {total:,}",
        "Publish to subscriber: median, p99": f"{median:,.0f}, {p99:,.0f} ms",
        "Bridge's CPU a message": f"{1e6 * cpu / stored:.0f} µs",
        "Bridge's memory": f"{memory / 1e6:.0f} MB",
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("straps", nargs="*", type=int, default=[1000, 2000])
    parser.add_argument("--seconds", type=int, default=20)
    parser.add_argument("--write", action="store_true")
    options, columns = parser.parse_args(), []
    for straps in options.straps:
        with tempfile.TemporaryDirectory(dir=".") as folder:
            columns.append(measure(straps, options.seconds, folder))
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    markdown = table(["Straps", *(f"{straps:,}" for straps in options.straps)], rows)
    markdown += f"\n\nFor {options.seconds} s, all on one machine: {machine('paho-mqtt')}"
    print(markdown)
    if options.write:
        replace_section("mqtt", markdown)


if __name__ == "__main__":
    main()
