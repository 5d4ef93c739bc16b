"""Plain clients of a real server, and what its answers should be."""

import contextlib
import json
import math
import socket
import time
from urllib.parse import urlencode

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from tests import brute_force
from tests.end_to_end.server import PATIENCE

UPGRADE = (
    b"GET /v1/stream HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n"
)


class Peer:
    """A socket that speaks JSON. A `deaf` one has tiny buffers, and so soon stalls its sender.

    `host` only goes into the header of that name: the connection is always to loopback.
    """

    def __init__(
        self, server, path, *, deaf=False, host="127.0.0.1", headers=None, subprotocol=None, **query
    ):
        self._tcp = socket.socket()
        self._tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if deaf:
            self._tcp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        self._tcp.connect(("127.0.0.1", server.port))
        self._closing = contextlib.ExitStack()
        self.socket = self._closing.enter_context(
            connect(
                f"ws://{host}:{server.port}{path}?{urlencode(query, doseq=True)}",
                sock=self._tcp,
                additional_headers=headers,
                subprotocols=subprotocol and [subprotocol],
                max_queue=1 if deaf else None,
                ping_interval=None,
                open_timeout=PATIENCE,
                close_timeout=0 if deaf else PATIENCE,
            )
        )

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.close()

    def close(self):
        self._closing.close()

    def send(self, message):
        self.socket.send(message if isinstance(message, str | bytes) else _to_json(message))

    def receive(self):
        return json.loads(self.socket.recv(PATIENCE), parse_constant=_not_json)

    def ask(self, message):
        self.send(message)
        return self.receive()

    def receive_until(self, condition):
        """Every message up to the first that meets the condition."""
        messages = [self.receive()]
        while not condition(messages[-1]):
            messages.append(self.receive())
        return messages

    def readings_until(self, index):
        """A subscriber's readings, up to the frame that ends at this index."""
        frames = self.receive_until(
            lambda frame: [r["index"] for r in frame.get("readings", [])][-1:] == [index]
        )
        return [reading for frame in frames for reading in frame.get("readings", [])]

    def ending(self):
        """Read to the close; return the code of the last error, and the close code."""
        last = {}
        with pytest.raises(ConnectionClosed) as closed:
            while True:
                last = self.receive()
        return last.get("code"), closed.value.rcvd and closed.value.rcvd.code


class Device(Peer):
    def __init__(self, server, sensor, **options):
        super().__init__(server, f"/v1/sensors/{sensor}/ingest", **options)
        self.hello = self.receive()
        assert self.hello["type"] == "hello", self.hello


def subscriber(server, *sensors, **options):
    return Peer(server, "/v1/stream", sensor=sensors, **options)


def assert_exact(reading, signal, *, r=0.2, tolerance=None, delay=1, strict=False):
    """Check a reading against a brute force over the signal up to its index."""
    index = reading["index"]
    window = np.asarray(signal[max(index - reading["window"], 0) : index], dtype=float)
    assert (reading["n"], reading["missing"]) == (len(window), np.isnan(window).sum())
    if tolerance is None and np.isnan(window).all():
        assert (reading["tolerance"], reading["a"], reading["b"]) == (None, 0, 0)
        return
    expected = r * np.nanstd(window) if tolerance is None else tolerance
    assert reading["tolerance"] == pytest.approx(expected, rel=1e-9)
    a, b = brute_force.counts(window, reading["m"], reading["tolerance"], delay, strict)
    assert (reading["a"], reading["b"]) == (a, b)
    assert reading["sampen"] == (pytest.approx(math.log(b / a), abs=1e-12) if a else None)


def bare(answer):
    """An acknowledgement as subscribers and REST give it."""
    return {name: value for name, value in answer.items() if name not in ("type", "duplicates")}


def history(http, sensor, **query):
    """Every page."""
    readings = []
    while True:
        page = http.get(f"/v1/sensors/{sensor}/history", params=query).json()
        readings += page["readings"]
        if page["next"] is None:
            return readings
        query["cursor"] = page["next"]


def metric(http, name, **labels):
    families = text_string_to_metric_families(http.get("/metrics").text)
    return sum(
        sample.value
        for family in families
        for sample in family.samples
        if sample.name == f"livesampen_{name}" and labels.items() <= sample.labels.items()
    )


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return result


def _to_json(message):
    return json.dumps(message, default=np.ndarray.tolist).replace("NaN", "null")


def _not_json(constant):
    raise AssertionError(f"the server sent {constant}, which browsers cannot parse")
