"""Drops connections beyond the limit, endless heads, and peers that neither send nor read."""

import asyncio
from typing import ClassVar

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from livesampen_service.config import Config
from livesampen_service.web.connections.wire import GRACE_AT_SHUTDOWN

SPARE_CONNECTIONS = 1024
MAX_HEAD_BYTES = 2**17


class Http(HttpToolsProtocol):
    limits: ClassVar[Config]
    _head_bytes: int | None = 0
    _progressed = False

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
        super().data_received(data)

    def on_headers_complete(self) -> None:
        self._head_bytes, self._progressed = None, True
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        self._head_bytes = 0
        super().on_message_complete()

    def resume_writing(self) -> None:
        self._progressed = True
        super().resume_writing()

    def shutdown(self) -> None:
        super().shutdown()
        self.loop.call_later(GRACE_AT_SHUTDOWN, self.transport.abort)

    def _check_progress(self) -> None:
        working = self.cycle and not self.cycle.response_complete and not self.flow.write_paused
        if not (working or self._progressed):
            self.transport.abort()
            return
        self._progressed = False
        self._watch = self.loop.call_later(self.limits.peer_timeout, self._check_progress)
