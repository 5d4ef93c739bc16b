"""Devices that go on sending through a fault, and the check that nothing was lost or doubled."""

import contextlib
import threading
import time

import numpy as np

from livesampen_service.client import Client
from tests.end_to_end.peers import assert_exact, history, wait_until

WINDOW = 120
RESUMES_WITHIN = 15
_PACKET = 2
_LENGTH = 20_000


class Traffic:
    """Each device is the real client, with `step=1`: history must hold every index, once."""

    def __init__(self, nodes, sensors=("ward.1", "ward.2", "ward.3")):
        random = np.random.default_rng(6)
        self.signals = {sensor: random.normal(size=_LENGTH) for sensor in sensors}
        for signal in self.signals.values():
            signal[random.random(_LENGTH) < 0.01] = np.nan
        self.sent = 0
        self._client = Client([node.url for node in nodes], patience=60)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._send, daemon=True)

    def __enter__(self):
        with contextlib.ExitStack() as opened:
            opened.enter_context(self._client)
            self._senders = {
                sensor: opened.enter_context(self._client.sender(sensor, window=WINDOW, step=1))
                for sensor in self.signals
            }
            self._thread.start()
            opened.callback(self._halt)
            self.flows()
            self._opened = opened.pop_all()
        return self

    def __exit__(self, *exception):
        self._opened.__exit__(*exception)

    def flows(self, packets=70):
        """Wait until so many more packets are acknowledged, enough to pass a checkpoint."""
        goal = self.sent + packets * _PACKET
        wait_until(lambda: self._acknowledged() >= goal)

    def resumes(self):
        """Call this just after the fault."""
        started = time.monotonic()
        self.flows(1)
        seconds = time.monotonic() - started
        print(f"traffic resumed after {seconds:.1f} s")
        assert seconds < RESUMES_WITHIN
        self.flows()

    def check(self, *nodes):
        self._halt()
        for sensor, signal in self.signals.items():
            last = self._senders[sensor].flush()
            assert last["index"] == self.sent
            assert_exact(last, signal)
            for node in nodes:
                with node.http() as http:
                    self._check_stored(http, sensor, last)

    def _check_stored(self, http, sensor, last):
        signal, readings = self.signals[sensor], history(http, sensor)
        assert [reading["index"] for reading in readings] == list(range(1, self.sent + 1))
        assert readings[-1] == last == http.get(f"/v1/sensors/{sensor}/sampen").json()
        for reading in readings[:: WINDOW // 3]:  # their windows cover every sample
            assert_exact(reading, signal)
        window = http.get(f"/v1/sensors/{sensor}/window").json()
        stored = np.array(window["samples"], dtype=float)
        np.testing.assert_array_equal(stored, signal[self.sent - WINDOW : self.sent])

    def _acknowledged(self):
        return min((sender.reading or {"index": 0})["index"] for sender in self._senders.values())

    def _send(self):
        """Send ahead of the acknowledgements, but not far: an outage must not use up the signal."""
        while self.sent < _LENGTH and not self._stop.wait(0.005):
            if self.sent - self._acknowledged() < 50 * _PACKET:
                for sensor, sender in self._senders.items():
                    sender.send(self.signals[sensor][self.sent : self.sent + _PACKET])
                self.sent += _PACKET

    def _halt(self):
        self._stop.set()
        self._thread.join()
