"""Chest straps and subscribers by the thousand, cheap enough to share two cores with a server."""

import array
import asyncio
import itertools
import random
import secrets
import struct
import time
from dataclasses import dataclass

import msgspec
import numpy as np
from scipy.signal import resample_poly
from sleepecg import get_toy_ecg
from websockets.client import ClientProtocol
from websockets.frames import apply_mask
from websockets.uri import parse_uri

from livesampen_service.protocol.framing import locate

RATE, PACKET, WINDOW = 130, 73, 4096
PERIOD = PACKET / RATE
PATIENCE = 120
LONGEST_BACKLOG = 10 * RATE
KINDS = {
    "plain": f"window={WINDOW}",
    "fractional": f"window={WINDOW}",
    "step": f"window={WINDOW}&step={PACKET}",
    "measures": f"window={WINDOW}&measures=orders,qse",
    "ecg": f"signal=ecg&rate={RATE}",
}
PACKETS_TO_FILL = {**dict.fromkeys(KINDS, -(-WINDOW // PACKET)), "ecg": -(-305 * RATE // PACKET)}
_MOST_PACKETS_AT_ONCE = 60
_AT_ONCE = 50
_WHOLE_TEXT, _MASKED = 0x81, 0x80


class Overloaded(Exception):
    """A device has ten seconds of samples that are not acknowledged."""


@dataclass(frozen=True)
class Straps:
    count: int
    kind: str = "plain"

    def __str__(self) -> str:
        return f"{self.count:,} {self.kind}"


def strap_ecg() -> np.ndarray:
    """MIT-BIH record 208, in microvolts at a strap's rate."""
    millivolts, rate = get_toy_ecg()
    return 1000 * resample_poly(millivolts, RATE, int(rate))


def ecg_packets(fractional: bool) -> list[bytes]:
    """A strap sends whole microvolts. A device that filters them might send hundredths."""
    samples = strap_ecg().round(2) if fractional else strap_ecg().round().astype(int)
    packets = samples[: len(samples) // PACKET * PACKET].reshape(-1, PACKET)
    return [msgspec.json.encode(packet.tolist())[1:-1] for packet in packets]


class _Stamp(msgspec.Struct, gc=False):
    time: float


class _Frame(msgspec.Struct, gc=False):
    index: int = 0
    readings: tuple[_Stamp, ...] = ()
    code: str | None = None
    message: str = ""


_decode = msgspec.json.Decoder(_Frame).decode


class _Socket(asyncio.Protocol):
    """The library opens it and answers pings. Its general parser would double our cost."""

    def __init__(self, url: str, faults: list[str]):
        self._url, self._faults = parse_uri(url), faults
        self._protocol = ClientProtocol(self._url, max_size=None)
        self._open = asyncio.Event()
        self._mask = secrets.token_bytes(4)
        self._unparsed = b""

    async def connect(self) -> None:
        loop = asyncio.get_running_loop()
        self.transport, _ = await loop.create_connection(
            lambda: self, self._url.host, self._url.port
        )
        self._protocol.send_request(self._protocol.connect())
        self._flush()
        await asyncio.wait_for(self._open.wait(), PATIENCE)

    def send(self, text: bytes) -> None:
        """Of 126 to 65,535 bytes."""
        head = struct.pack(">BBH4s", _WHOLE_TEXT, _MASKED | 126, len(text), self._mask)
        self.transport.write(head + apply_mask(text, self._mask))

    def take(self, frame: _Frame) -> None:
        raise NotImplementedError

    def data_received(self, data: bytes) -> None:
        data, start = self._unparsed + data, 0
        if not self._open.is_set() and b"\r\n\r\n" in data:
            start = data.index(b"\r\n\r\n") + 4
            self._protocol.receive_data(data[:start])
            if refusal := self._protocol.handshake_exc:
                self._faults.append(str(refusal))
            self._open.set()
        while start < len(data) and self._open.is_set():
            payload, end = locate(data, start)
            if end > len(data):
                break
            if data[start] == _WHOLE_TEXT:
                frame = _decode(data[payload:end])
                if frame.code:
                    self._faults.append(f"{frame.code}: {frame.message}")
                self.take(frame)
            else:
                self._protocol.receive_data(data[start:end])
                self._flush()
            start = end
        self._unparsed = data[start:]

    def connection_lost(self, exc: Exception | None) -> None:
        self._faults.append("a socket was closed")

    def _flush(self) -> None:
        self._protocol.events_received()
        for data in self._protocol.data_to_send():
            self.transport.write(data)


class _Device(_Socket):
    def __init__(self, url: str, faults: list[str], packets: list[bytes], first: int):
        super().__init__(url, faults)
        self.sent = self.acknowledged = 0
        self._packets, self._first = packets, first

    def send_packets(self, count: int, due: float) -> None:
        first = self._first + self.sent // PACKET
        samples = b",".join(self._packets[(first + k) % len(self._packets)] for k in range(count))
        self.send(b'{"samples":[%b],"start":%d,"time":%.6f}' % (samples, self.sent, due))
        self.sent += count * PACKET

    def take(self, frame: _Frame) -> None:
        self.acknowledged = frame.index


class _Subscriber(_Socket):
    def __init__(self, url: str, faults: list[str]):
        super().__init__(url, faults)
        self.times, self.delays = array.array("d"), array.array("d")

    def take(self, frame: _Frame) -> None:
        now = time.time()
        times = [reading.time for reading in frame.readings]
        self.times.extend(times)
        self.delays.extend([now - sent for sent in times])


class Generator:
    """Sends on a fixed schedule, whatever the answers.

    A delay counts from when its packet was due, so a generator that falls behind hides nothing.
    """

    def __init__(self, port: int, straps: Straps, subscribers: int):
        url, run = f"ws://127.0.0.1:{port}/v1", secrets.token_hex(2)
        packets, self._random = ecg_packets(straps.kind == "fractional"), random.Random(0)
        self.faults: list[str] = []
        self._to_fill = PACKETS_TO_FILL[straps.kind]
        self.sensors, self.messages = straps.count, 0
        self._devices = [
            _Device(
                f"{url}/sensors/load-{run}-{k}/ingest?{KINDS[straps.kind]}",
                self.faults,
                packets,
                self._random.randrange(len(packets)),
            )
            for k in range(straps.count)
        ]
        self._subscribers = [_Subscriber(f"{url}/stream", self.faults) for _ in range(subscribers)]

    async def connect(self) -> None:
        """Open every socket, and fill every window."""
        for first in range(0, len(self._devices), _AT_ONCE):
            devices = self._devices[first : first + _AT_ONCE]
            await asyncio.gather(*(device.connect() for device in devices))
            for device, sent in itertools.product(
                devices, range(0, self._to_fill, _MOST_PACKETS_AT_ONCE)
            ):
                device.send_packets(min(self._to_fill - sent, _MOST_PACKETS_AT_ONCE), 0.0)
            await self._settle()
        await asyncio.gather(*(subscriber.connect() for subscriber in self._subscribers))

    async def send(self, seconds: float) -> None:
        phases = sorted(self._random.random() * PERIOD for _ in self._devices)
        start = time.time()
        for turn in itertools.count():
            for phase, device in zip(phases, self._devices, strict=True):
                due = start + turn * PERIOD + phase
                if due > start + seconds or self.faults:
                    await self._settle()
                    await asyncio.sleep(1)  # for the subscribers, whose frames may come later
                    return
                if (wait := due - time.time()) > 0:
                    await asyncio.sleep(max(wait, 0.001))
                elif self.messages % _AT_ONCE == 0:  # even when behind, it must read
                    await asyncio.sleep(0)
                if device.sent - device.acknowledged > LONGEST_BACKLOG:
                    raise Overloaded
                device.send_packets(1, due)
                self.messages += 1

    def delays(self, since: float) -> np.ndarray:
        """Seconds from send to subscriber, of the packets that were due from this time on."""
        return np.concatenate(
            [[], *(np.array(s.delays)[np.array(s.times) >= since] for s in self._subscribers)]
        )

    def undelivered(self) -> int:
        """Readings that some subscriber never got."""
        got = (np.count_nonzero(subscriber.times) for subscriber in self._subscribers)
        return sum(self.messages - int(count) for count in got)

    def close(self) -> None:
        for socket in (*self._subscribers, *self._devices):
            socket.transport.abort()

    async def _settle(self) -> None:
        deadline = time.monotonic() + PATIENCE
        while self.faults or any(device.acknowledged != device.sent for device in self._devices):
            if self.faults or time.monotonic() > deadline:
                raise RuntimeError(self.faults[0] if self.faults else "answers are missing")
            await asyncio.sleep(0.01)
