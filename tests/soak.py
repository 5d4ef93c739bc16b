"""`make soak`: devices keep sending through hundreds of faults, and every reading must be right.

The seed fixes the signals and the faults. Where in a commit a kill falls is up to the machine.
"""

import argparse
import contextlib
import random
import socket
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
from websockets.exceptions import ConnectionClosed

from livesampen import heart, signals
from tests import brute_force
from tests.end_to_end.peers import Peer, assert_exact, history, wait_until
from tests.end_to_end.server import ALWAYS_IN_BATCHES, ForkedServer
from tests.nats_servers import NatsCluster

RATE, DURATION = 130, 40
MOST_PACKETS_A_ROUND = 10
FOLDING_OFTEN = {
    "store.sqlite.store.FOLD_AFTER_SECONDS": 0.05,
    "store.sqlite.store._UPKEEP_SECONDS": 0.01,
}
PASSING_ERRORS = {"store_unavailable", "resend", "busy"}
FAULTS = {"kill": 30, "stop": 5, "cut": 20, "resend": 20, "takeover": 15, "unload": 10}
FAULTS_OF_A_CLUSTER = FAULTS | {"takeover": 30, "kill NATS": 4}


class Plain:
    """A signal in packets, some of which are never sent, and what its readings must be."""

    def __init__(self, name, samples, packet, draw, **settings):
        self.name, self.samples, self.packet, self.settings = name, samples, packet, settings
        self.lost = {k for k in range(1, len(samples) // packet) if draw.random() < 0.02}
        for k in self.lost:
            samples[k * packet : (k + 1) * packet] = np.nan

    def reported(self, end):
        if step := self.settings.get("step"):
            return list(range(step, end + 1, step))
        return [(k + 1) * self.packet for k in range(end // self.packet) if k not in self.lost]

    def check_reading(self, reading):
        assert_exact(reading, self.samples, tolerance=self.settings.get("tolerance"))

    def check_window(self, window, last):
        held = self.samples[max(last["index"] - last["window"], 0) : last["index"]]
        np.testing.assert_array_equal(np.array(window["samples"], float), held)


class Heart(Plain):
    def __init__(self, name, samples, packet, draw, **settings):
        super().__init__(name, samples, packet, draw, duration=DURATION, **settings)
        is_ecg = settings["signal"] == "ecg"
        self._whole = heart.intervals(samples, RATE) if is_ecg else heart.clean(samples)
        # The window trails the samples by the intervals that are still being judged.
        finder = heart.IntervalDetector(RATE) if is_ecg else heart.IntervalCleaner()
        judged = np.cumsum([len(finder.push(piece)) for piece in samples.reshape(-1, packet)])
        self._judged = dict(zip(range(packet, len(samples) + 1, packet), judged, strict=True))

    def check_reading(self, reading):
        nn = self._whole.nn[self._inside(reading)]
        assert (reading["n"], reading["missing"]) == (len(nn), np.isnan(nn).sum())
        if np.isfinite(nn).sum() > 1:
            np.testing.assert_allclose(reading["tolerance"], 0.2 * np.nanstd(nn), rtol=1e-9)
            np.testing.assert_allclose(reading["heart_rate"], 60_000 / np.nanmean(nn), rtol=1e-9)
            assert (reading["a"], reading["b"]) == brute_force.counts(nn, 2, reading["tolerance"])

    def check_window(self, window, last):
        for field, whole in [("samples", "nn"), ("rr", "rr"), ("time", "time")]:
            expected = getattr(self._whole, whole)[self._inside(last)]
            np.testing.assert_array_equal(np.array(window[field], float), expected)

    def _inside(self, reading):
        times = self._whole.time[: self._judged[reading["index"]]]
        return np.flatnonzero(times > reading["elapsed"] - DURATION)


def make_sources(packets, draw):
    numbers = np.random.default_rng(draw.getrandbits(32))
    rr = numbers.normal(800, 25, 3 * packets).round()
    early = np.flatnonzero(numbers.random(len(rr) - 1) < 0.02)
    rr[early] -= 300
    rr[early + 1] += 300
    moments, beats = np.arange(packets * RATE) / RATE, np.cumsum(rr) / 1000
    nearest = beats[np.searchsorted((beats[1:] + beats[:-1]) / 2, moments)]
    ecg = np.exp(-(((moments - nearest) / 0.015) ** 2)) + numbers.normal(0, 0.01, len(moments))
    noise = signals.pink_noise(20 * packets, seed=draw.getrandbits(32))
    whole_numbers = numbers.integers(0, 12, 9 * packets).astype(float)
    return [
        Plain("noise", noise, 20, draw, window=150),
        Plain("stepping", whole_numbers, 9, draw, window=60, tolerance=1.0, step=7),
        Heart("strap", rr, 3, draw, signal="rr"),
        Heart("lead", ecg, RATE, draw, signal="ecg", rate=RATE),
    ]


class Sender:
    """After any trouble it connects again, and sends from its last acknowledgement."""

    def __init__(self, source):
        self.source, self.node, self._peer = source, None, None
        self.acknowledged = self._next = self._sent = 0
        self.answers = {}

    def connect(self, node):
        """The socket before, if it is still open, is taken over."""
        former, path = self._peer, f"/v1/sensors/{self.source.name}/ingest"

        def greeted():
            self._peer = Peer(node, path, **self.source.settings)
            hello = self._peer.receive()
            assert hello["type"] == "hello" or hello["code"] in PASSING_ERRORS, hello
            return hello["type"] == "hello" and hello

        stored = wait_until(greeted)["next"]
        assert self.acknowledged <= stored <= self._sent, f"{self.source.name} resumes at {stored}"
        self.node, self._next = node, self.acknowledged
        _cut(former)

    def cut(self):
        _cut(self._peer)
        self.node = None

    def send(self, packets):
        """Without waiting for an answer."""
        size = self.source.packet
        while packets:
            if self._next // size not in self.source.lost:
                self._send(self._next, self._next + size)
                packets -= 1
            self._next += size
        self._sent = max(self._sent, self._next)

    def resend(self, draw):
        """Samples that are stored already, cut anywhere."""
        if (last := self._next) and (first := max(last - draw.randint(1, 300), 0)) < last:
            self._send(first, draw.randint(first + 1, last))

    def settle(self, packets_left=0):
        """Read answers until at most so many packets lack one."""
        while self.acknowledged < self._next - packets_left * self.source.packet:
            answer = {"code": "resend"}
            with contextlib.suppress(ConnectionClosed):
                answer = self._peer.receive()
            if answer.get("type") == "reading":
                self.acknowledged = max(self.acknowledged, answer["index"])
                self.answers[answer["index"]] = answer["a"], answer["b"]
                continue
            assert answer.get("code") in PASSING_ERRORS, answer
            goal = self._next
            self.connect(self.node)
            while self._next < goal:
                self.send(1)

    def check(self, node):
        """Return the number of readings that were checked."""
        source = self.source
        with node.http() as http:
            readings = history(http, source.name, limit=10_000)
            last = http.get(f"/v1/sensors/{source.name}/sampen").json()
            window = http.get(f"/v1/sensors/{source.name}/window").json()
        assert self.acknowledged <= last["index"] <= self._sent
        assert [reading["index"] for reading in readings] == source.reported(last["index"])
        for reading in [*readings, last]:
            source.check_reading(reading)
            counts = reading["a"], reading["b"]
            assert self.answers.get(reading["index"], counts) == counts
        source.check_window(window, last)
        return len(readings)

    def _send(self, first, end):
        with contextlib.suppress(ConnectionClosed):  # `settle` meets that too
            self._peer.send({"samples": self.source.samples[first:end], "start": first})


def _cut(peer):
    if peer is not None:
        with contextlib.suppress(OSError):
            peer.socket.socket.shutdown(socket.SHUT_RDWR)


def strike(fault, senders, nodes, nats, draw):
    node = draw.choice(senders).node
    some = draw.sample(senders, draw.randint(1, len(senders)))
    if fault in ("kill", "stop"):
        assert (node.kill if fault == "kill" else node.stop)() in (None, 0)
        for sender in senders:
            if sender.node is node:
                sender.cut()
        node.start()
    elif fault == "kill NATS":
        nats.leader("livesampen")  # all replicas have caught up since the last time
        (server := draw.choice(nats.servers)).kill()
        for sender in senders:
            sender.settle()
        server.start()
    elif fault == "resend":
        for sender in some:
            sender.resend(draw)
    elif fault == "takeover":
        for sender in some:
            sender.connect(next((other for other in nodes if other is not sender.node), node))
    else:
        for sender in some:
            sender.cut()
        if fault == "unload":
            time.sleep(0.25)


def soak(nodes, nats, faults, draw):
    packets = 2 * MOST_PACKETS_A_ROUND * (faults + 2)
    senders = [Sender(source) for source in make_sources(packets, draw)]
    weights, struck = FAULTS_OF_A_CLUSTER if nats else FAULTS, Counter()
    for fault in [*draw.choices(list(weights), list(weights.values()), k=faults), None]:
        for sender in senders:
            if sender.node is None:
                sender.connect(draw.choice(nodes))
        for sender in senders:
            sender.send(draw.randint(1, MOST_PACKETS_A_ROUND // 2))
        for sender in senders:
            sender.settle(packets_left=draw.randint(0, 2) if fault else 0)
        if fault:
            for sender in senders:  # the fault meets these on their way
                sender.send(draw.randint(1, MOST_PACKETS_A_ROUND // 2))
            time.sleep(draw.random() ** 2 * 0.02)
            strike(fault, senders, nodes, nats, draw)
            struck[fault] += 1
    checked = min(sum(sender.check(node) for sender in senders) for node in nodes)
    for node in nodes:
        assert "Traceback" not in node.log, node.log[node.log.index("Traceback") :][:4000]
    return f"{checked:,} readings are right after {faults} faults: {dict(struck.most_common())}"


def run(store, faults, seed):
    draw, nats = random.Random(f"{store} {seed}"), None
    with contextlib.ExitStack() as running:
        if store == "nats":
            nats = running.enter_context(NatsCluster())
            where, tunings = nats.url, [{}, ALWAYS_IN_BATCHES]
        else:
            where = Path(running.enter_context(tempfile.TemporaryDirectory())) / "store.db"
            tunings = [FOLDING_OFTEN | (ALWAYS_IN_BATCHES if seed % 2 else {})]
        nodes = [ForkedServer(where, constants=tuning, idle_timeout=0.1) for tuning in tunings]
        with contextlib.ExitStack() as on_failure:  # which shows the end of each node's log
            for node in nodes:
                running.callback(node.kill)
                on_failure.enter_context(node)
            outcome = soak(nodes, nats, faults, draw)
            on_failure.pop_all()
    return outcome


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=300, help="shared among the stores")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--store", choices=["sqlite", "nats"], action="append")
    given = parser.parse_args()
    stores = given.store or ["sqlite", "nats"]
    for store in stores:
        started = time.monotonic()
        outcome = run(store, -(-given.faults // len(stores)), given.seed)
        print(f"{store}, seed {given.seed}, {time.monotonic() - started:.0f} s: {outcome}")


if __name__ == "__main__":
    main()
