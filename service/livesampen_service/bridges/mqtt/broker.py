"""The connection to the broker. paho keeps it open on a thread; all else is on the event loop."""

import asyncio
import hashlib
import ssl
import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn
from urllib.parse import unquote, urlsplit

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion

from livesampen_service.bridges.tally import log
from livesampen_service.bridges.tasks import BridgeError

MOST_HELD_BYTES = 64 * 2**20
_BYTES_AROUND_A_MESSAGE = 1024
_MOST_UNSENT = 10_000
_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    user: str | None
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None

    @classmethod
    def parse(cls, url: str, password: str | None, ca_file: Path | None) -> "Address":
        """No error quotes the URL, which may hold a password."""
        try:
            parts = urlsplit(url if "://" in url else f"mqtt://{url}")
            host, port = parts.hostname, parts.port or _PORTS[parts.scheme]
        except (ValueError, KeyError):
            host = None
        if not host or parts.scheme not in _PORTS or parts.path.strip("/") or parts.query:
            raise BridgeError("write the broker as mqtt://[USER@]HOST[:PORT], or with mqtts://")
        if ca_file and parts.scheme != "mqtts":
            raise BridgeError("--ca-file needs TLS: write the broker with mqtts://")
        password = unquote(parts.password) if parts.password else password
        if password and not parts.username:
            raise BridgeError("a password needs a user: write the broker as mqtt://USER@HOST")
        try:
            tls = ssl.create_default_context(cafile=ca_file) if parts.scheme == "mqtts" else None
        except OSError as error:
            raise BridgeError(f"cannot read certificates from {ca_file}: {error}") from None
        return cls(host, port, parts.username and unquote(parts.username), password, tls)

    def __str__(self) -> str:
        return f"the broker at {self.host}:{self.port}"


@dataclass(slots=True)
class Delivery:
    topic: str
    payload: bytes
    digest: bytes
    retained: bool
    id: int
    qos: int
    connection: int
    """An id means something only on the connection that it came on."""
    settled: bool = False
    released: bool = False
    """It is no longer held, and its payload is gone."""
    acknowledged: bool = False


def _is_repeat(delivery: Delivery, earlier: Delivery) -> bool:
    """Once acknowledged, an id may go to an equal message that a lost connection never brought."""
    same_connection = delivery.connection == earlier.connection
    return delivery.digest == earlier.digest and (same_connection or not earlier.acknowledged)


class Broker:
    """`take` gets each message once, and the broker is told when that one is `settle`d."""

    def __init__(
        self,
        address: Address,
        client_id: str,
        filters: Sequence[str],
        take: Callable[[Delivery], None],
        on_connect: Callable[[], None],
    ):
        self._address, self._filters = address, filters
        self._take, self._on_connect = take, on_connect
        self._loop = asyncio.get_running_loop()
        self._failure: asyncio.Future[str] = self._loop.create_future()
        self._connection = self._held_bytes = 0
        self._room = threading.Condition()
        self._stopping = False
        self._held: deque[Delivery] = deque()
        self._latest_by_id: dict[int, Delivery] = {}  # ids have 16 bits
        self._unsent: deque[paho.MQTTMessageInfo] = deque(maxlen=_MOST_UNSENT)
        # The session lasts, so that the broker keeps what comes while the bridge is away.
        self._client = client = paho.Client(
            CallbackAPIVersion.VERSION2, client_id, clean_session=False, manual_ack=True
        )
        client.username_pw_set(address.user, address.password)
        if address.tls:
            client.tls_set_context(address.tls)
        client.reconnect_delay_set(1, 5)
        client.on_connect, client.on_subscribe = self._connected, self._subscribed
        client.on_disconnect, client.on_message = self._disconnected, self._received

    async def run(self) -> NoReturn:
        try:
            await asyncio.to_thread(self._client.connect, self._address.host, self._address.port)
        except OSError as error:
            raise BridgeError(f"cannot reach {self._address}: {error}") from None
        self._client.loop_start()
        try:
            raise BridgeError(await self._failure)
        finally:
            self.stop_taking()
            self._client.disconnect()
            await asyncio.to_thread(self._client.loop_stop)

    @property
    def idle(self) -> bool:
        return not self._held

    def stop_taking(self) -> None:
        """What comes from now on stays with the broker."""
        with self._room:
            self._stopping = True
            self._room.notify()

    def settle(self, delivery: Delivery) -> None:
        """MQTT wants acknowledgements in the order of their messages."""
        delivery.settled = True
        while self._held and self._held[0].settled:
            done = self._held.popleft()
            if done.connection == self._connection:
                self._client.ack(done.id, done.qos)
                done.acknowledged = True
            self._free(done)

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> bool:
        """False if the broker is away or far behind."""
        if len(self._unsent) == _MOST_UNSENT and not self._unsent[0].is_published():
            return False
        sent = self._client.publish(topic, payload, retain=retain)
        if sent.rc == paho.MQTT_ERR_SUCCESS:
            self._unsent.append(sent)
        return sent.rc == paho.MQTT_ERR_SUCCESS

    def _hold(self, delivery: Delivery, again: bool) -> None:
        earlier = self._latest_by_id.get(delivery.id)
        if again and earlier and _is_repeat(delivery, earlier):  # the broker got tired of waiting
            earlier.connection = delivery.connection
            if earlier.released and not earlier.acknowledged:
                self._held.append(delivery)
                self._latest_by_id[delivery.id] = delivery
                self.settle(delivery)
            else:
                self._free(delivery)
        elif not self._stopping:
            self._held.append(delivery)
            self._latest_by_id[delivery.id] = delivery
            self._take(delivery)

    def _free(self, delivery: Delivery) -> None:
        with self._room:
            self._held_bytes -= len(delivery.payload) + _BYTES_AROUND_A_MESSAGE
            self._room.notify()
        delivery.released, delivery.topic, delivery.payload = True, "", b""

    def _fail(self, cause: str) -> None:
        if not self._failure.done():
            self._failure.set_result(cause)

    # The rest runs on paho's thread.

    def _received(self, client: paho.Client, _: Any, message: paho.MQTTMessage) -> None:
        payload = bytes(message.payload)
        with self._room:
            self._room.wait_for(lambda: self._held_bytes < MOST_HELD_BYTES or self._stopping)
            self._held_bytes += len(payload) + _BYTES_AROUND_A_MESSAGE
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = "\ufffd"
        digest = hashlib.blake2b(topic.encode() + b"\0" + payload, digest_size=12).digest()
        delivery = Delivery(
            topic, payload, digest, message.retain, message.mid, message.qos, self._connection
        )
        self._loop.call_soon_threadsafe(self._hold, delivery, message.dup)

    def _connected(self, client: paho.Client, _: Any, flags: Any, reason: Any, __: Any) -> None:
        if not reason.is_failure:
            client.subscribe([(each, 1) for each in self._filters])
            self._loop.call_soon_threadsafe(self._unsent.clear)
            self._loop.call_soon_threadsafe(self._on_connect)
        elif reason != "Server unavailable":
            self._loop.call_soon_threadsafe(self._fail, f"{self._address} refuses us: {reason}")

    def _subscribed(self, client: paho.Client, _: Any, mid: int, reasons: Any, __: Any) -> None:
        for wanted, reason in zip(self._filters, reasons, strict=False):
            if reason.is_failure:
                cause = f"{self._address} refuses a subscription to {wanted}"
                self._loop.call_soon_threadsafe(self._fail, cause)
                return
        log.info("subscribed to %s on %s", ", ".join(self._filters), self._address)

    def _disconnected(self, client: paho.Client, _: Any, flags: Any, reason: Any, __: Any) -> None:
        self._connection += 1
        if not self._stopping:
            log.warning("lost %s; trying again", self._address)
