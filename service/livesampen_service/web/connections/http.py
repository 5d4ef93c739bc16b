"""An HTTP connection that reads every request to its end, within bounds.

It drops connections beyond the limit, endless heads, and peers that neither send nor read.
"""

import asyncio
from typing import ClassVar

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from livesampen_service.config import Config
from livesampen_service.web.connections.wire import GRACE_AT_SHUTDOWN

SPARE_CONNECTIONS = 1024
MAX_HEAD_BYTES = 2**17


class Http(HttpToolsProtocol):
    limits: ClassVar[Config]
    _head_bytes: int | None = 0
    _progressed = False
    _keep_alive = True

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._watch = self.loop.call_later(self.limits.peer_timeout, self._check_progress)
        if len(self.connections) > self.limits.max_connections + SPARE_CONNECTIONS:
            transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self._watch.cancel()
        super().connection_lost(exc)

    def handle_websocket_upgrade(self) -> None:
        self._watch.cancel()
        super().handle_websocket_upgrade()

    def data_received(self, data: bytes) -> None:
        if self._head_bytes is not None:
            if self._head_bytes > MAX_HEAD_BYTES:
                self.transport.abort()
                return
            self._head_bytes += len(data)
        self._unset_keepalive_if_required()
        while data:
            data = self._parse(data)

    def on_headers_complete(self) -> None:
        self._head_bytes, self._progressed = None, True
        if self._has_other_offer():
            return
        super().on_headers_complete()
        if not self._is_upgrade():
            # A close with the body unread would reset the connection, and lose an early refusal.
            self._keep_alive, self.cycle.keep_alive = self.cycle.keep_alive, True

    def on_message_complete(self) -> None:
        self._head_bytes = 0
        if self._is_upgrade():
            return
        super().on_message_complete()
        self.cycle.keep_alive &= self._keep_alive
        if self.cycle.response_complete and not self._keep_alive:
            self.transport.close()

    def resume_writing(self) -> None:
        self._progressed = True
        super().resume_writing()

    def shutdown(self) -> None:
        super().shutdown()
        self.loop.call_later(GRACE_AT_SHUTDOWN, self.transport.abort)

    def _parse(self, data: bytes) -> bytes:
        """Returns what has to be parsed again."""
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserError:
            self.send_400_response("Invalid HTTP request received.")
        except httptools.HttpParserUpgrade as stop:
            if self._has_other_offer():
                return self._restart_without_offer() + data[stop.args[0] :]
            if self._is_upgrade():
                self.handle_websocket_upgrade()
        return b""

    def _is_upgrade(self) -> bool:
        return self.parser.should_upgrade() and b"upgrade" in dict(self.headers)

    def _has_other_offer(self) -> bool:
        """Such as `Upgrade: h2c`, at which the parser would stop short of the body."""
        return self._is_upgrade() and not self._should_upgrade()

    def _restart_without_offer(self) -> bytes:
        """Take a new parser, and return the head for it."""
        method, version = self.parser.get_method(), self.parser.get_http_version().encode()
        self.parser = httptools.HttpRequestParser(self)
        self.parser.set_dangerous_leniencies(lenient_data_after_close=True)
        fields = (b"%b: %b\r\n" % field for field in self.headers if field[0] != b"upgrade")
        return b"%b %b HTTP/%b\r\n%b\r\n" % (method, self.url, version, b"".join(fields))

    def _check_progress(self) -> None:
        working = self.cycle and not self.cycle.response_complete and not self.flow.write_paused
        if not (working or self._progressed):
            self.transport.abort()
            return
        self._progressed = False
        self._watch = self.loop.call_later(self.limits.peer_timeout, self._check_progress)
