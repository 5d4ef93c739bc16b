"""A WebSocket connection, with bounds of ours and a short cut for messages."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, ClassVar, cast

from starlette.websockets import WebSocket
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from websockets.exceptions import PayloadTooBig
from websockets.frames import CloseCode
from websockets.protocol import OPEN

from livesampen_service.config import Config
from livesampen_service.errors import ServiceError
from livesampen_service.protocol import framing

log = logging.getLogger(__name__)

MAX_UNSENT_BYTES = 2**22
MAX_FRAGMENTS = 2**14
SMALL_READ_BYTES = 4096
GRACE_AT_SHUTDOWN = 1.0
LINGER_SECONDS = 5.0
_COPIED_BYTES = 4096
_EXTENSION = "livesampen.wire"


def address_of(client: tuple[str, int] | None) -> str:
    return "{}:{}".format(*client or ("?", "?"))


class Wire(WebSocketsSansIOProtocol):
    limits: ClassVar[Config]

    def __init__(self, *arguments: Any, **options: Any):
        super().__init__(*arguments, **options)
        self._messages: deque[tuple[bytes, bool]] = deque()
        self._reader: asyncio.Future[None] | None = None
        self._unparsed = bytearray()
        self._held = b""
        self._heard = True
        self._discarding = False
        self.take_at_once: Callable[[bytes, bool], bool] | None = None
        """Is offered a small message that comes alone, to save waking the reader. True if taken."""

    @staticmethod
    def of(websocket: WebSocket) -> "Wire":
        return cast(Wire, websocket.scope["extensions"][_EXTENSION]["wire"])

    @property
    def fault(self) -> ServiceError | None:
        """The frame that could not be read, if any. Answers may still be sent until `linger`."""
        error = self.conn.parser_exc
        if isinstance(error, PayloadTooBig):
            return ServiceError("too_large", "a message was far over the size limit")
        return ServiceError("bad_message", f"it sent a bad frame: {error}") if error else None

    async def next_message(self) -> tuple[bytes, bool] | None:
        """A message and whether it is text; None once the peer has left and all is read."""
        while not self._messages:
            if not self.queue.empty():  # after the handshake, it only ever gets the disconnection
                return None
            if self.read_paused:
                self.read_paused = False
                self.transport.resume_reading()
            self._reader = self.loop.create_future()
            await self._reader
        return self._messages.popleft()

    def send_texts(self, texts: Iterable[bytes]) -> None:
        """Send at once, if the socket is open. To bound what is unsent, first await `writable`."""
        self._send_held()
        if not self._may_send():
            return
        pieces: list[bytes] = []
        for text in texts:
            pieces += framing.text_head(len(text)), text
        if pieces and len(pieces[1]) > _COPIED_BYTES:
            self.transport.writelines(pieces)  # uvloop keeps no copy of what many sockets share
        else:
            self.transport.write(b"".join(pieces))

    def send_soon(self, text: bytes) -> None:
        """Send once this turn's other answers are made: a system call between them slows each."""
        if not self._held:
            self.loop.call_soon(self._send_held)
        self._held += framing.text_head(len(text)) + text

    def linger(self) -> None:
        """Send the close that is due, and discard input until the peer has left, or time is up.

        To close with input unread would reset the connection, and the peer could lose what we sent.
        """
        self.stop_keepalive()
        self._send_held()
        if self.transport.is_closing():
            return
        if not self.close_sent:
            self.transport.write(b"".join(self.conn.data_to_send()))
            if self.transport.can_write_eof():
                self.transport.write_eof()
        self.close_sent = self._discarding = True
        self.read_paused = False
        self.transport.resume_reading()
        if self.close_timer:
            self.close_timer.cancel()
        self.close_timer = self.loop.call_later(LINGER_SECONDS, self.transport.abort)

    async def run_asgi(self) -> None:
        self.scope["extensions"][_EXTENSION] = {"wire": self}
        await super().run_asgi()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._watch = self.loop.call_later(self.limits.peer_timeout, self._check_silence)

    def connection_lost(self, exc: Exception | None) -> None:
        self._watch.cancel()
        super().connection_lost(exc)
        self._wake_reader()

    def data_received(self, data: bytes) -> None:
        self._heard = True
        if self._discarding or self._is_taken_at_once(data):
            return
        if not self.handshake_initiated:
            super().data_received(data)
        elif self._unparsed:
            self._unparsed += data
            del self._unparsed[: self._parse(self._unparsed)]
        elif (parsed := self._parse(data)) < len(data):
            self._unparsed += data[parsed:]
        if len(self.frames) > MAX_FRAGMENTS:
            self._drop("it sent a message in too many fragments")
        elif not self._wake_reader() and self._messages and not self.close_sent:
            self.read_paused = True
            self.transport.pause_reading()

    def send_receive_event_to_app(self) -> None:
        if not self.close_sent:
            self._messages.append((b"".join(self.frames), self.curr_msg_data_type == "text"))
        self.frames = []

    def handle_ping(self) -> None:
        super().handle_ping()
        if self.transport.get_write_buffer_size() > MAX_UNSENT_BYTES:
            self._drop("it sends pings and reads no pongs")

    def handle_parser_exception(self) -> None:
        if self.conn.close_sent is None:  # the handshake is not over
            self.transport.close()
            return
        self.stop_keepalive()
        self._discarding = True
        self._report_close(self.conn.close_sent.code)

    def shutdown(self) -> None:
        if self.conn.state is OPEN:
            self.conn.send_close(CloseCode.SERVICE_RESTART)
            self._report_close(CloseCode.SERVICE_RESTART)
        if self.handshake_complete:
            self.linger()
        elif not self.transport.is_closing():
            super().shutdown()
        self._wake_reader()
        self.loop.call_later(GRACE_AT_SHUTDOWN, self.transport.abort)

    def _may_send(self) -> bool:
        return not (self.close_sent or self.transport.is_closing())

    def _send_held(self) -> None:
        held, self._held = self._held, b""
        if held and self._may_send():
            self.transport.write(held)

    def _report_close(self, code: int) -> None:
        self.queue.put_nowait({"type": "websocket.disconnect", "code": code})

    def _parse(self, data: bytes | bytearray) -> int:
        """Take the frames that are complete, and return their length."""
        start, length = 0, len(data)
        while start < length and not self.conn.parser_exc:
            payload, end = framing.locate(data, start)
            too_large = payload <= length and end - payload > self.config.ws_max_size
            if end > length and not too_large:
                return start
            plain = self.conn.state is OPEN and not (too_large or self.frames)
            if plain and (message := framing.whole_message(data, start, payload, end)):
                self._messages.append(message)
            else:
                super().data_received(bytes(data[start:end]))
            start = end
        return length

    def _is_taken_at_once(self, data: bytes) -> bool:
        reader, take = self._reader, self.take_at_once
        if take is None or reader is None or reader.done() or self._unparsed or self.frames:
            return False
        message = framing.lone_message(data) if len(data) <= SMALL_READ_BYTES else None
        return message is not None and self.conn.state is OPEN and take(*message)

    def _wake_reader(self) -> bool:
        reader, self._reader = self._reader, None
        if reader is None or reader.done():
            return False
        reader.set_result(None)
        return True

    def _check_silence(self) -> None:
        """uvicorn's own rule asks for pongs, which a device that never reads does not send."""
        if self._heard or (self.read_paused and not self.transport.is_closing()):
            self._heard = False
            self._watch = self.loop.call_later(self.limits.peer_timeout, self._check_silence)
        else:
            self._drop(f"nothing came from it for {self.limits.peer_timeout:g} s")

    def _drop(self, why: str) -> None:
        if not self.transport.is_closing():
            log.info("dropping %s: %s", address_of(self.client), why)
        self.transport.abort()
