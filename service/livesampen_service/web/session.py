"""The life of a WebSocket: admission, its two loops, and a close that says why."""

import asyncio
import contextlib
import logging
import time
from abc import ABC, abstractmethod

from starlette.websockets import WebSocket, WebSocketDisconnect

from livesampen_service.access import tokens
from livesampen_service.access.origins import check_host, check_origin
from livesampen_service.access.tokens import Grant
from livesampen_service.errors import ServiceError
from livesampen_service.protocol import frames
from livesampen_service.web.connections.wire import Wire, address_of
from livesampen_service.web.context import Service

log = logging.getLogger(__name__)

# Starlette raises RuntimeError for a send after a close.
_GONE = (WebSocketDisconnect, RuntimeError, OSError)


class Session(ABC):
    kind: str
    sensor: str | None = None

    def __init__(self, websocket: WebSocket):
        self.websocket = websocket
        self.wire = Wire.of(websocket)
        self.service: Service = websocket.app.state.service
        self.loop = asyncio.get_running_loop()
        self._ending: asyncio.Future[ServiceError | str] = self.loop.create_future()
        self._who = address_of(websocket.client)

    @abstractmethod
    async def open(self, grant: Grant, cleanup: contextlib.ExitStack) -> None:
        """Do what must hold by the time the peer sees the socket open, or raise ServiceError."""

    @abstractmethod
    async def read(self) -> None:
        """Take messages until the peer has left."""

    @abstractmethod
    async def write(self) -> None:
        """Send frames as they come."""

    async def settle(self, pending: int) -> None:  # noqa: B027
        """Wait until no more than so many messages are unanswered."""

    def last_frames(self) -> list[bytes]:
        """What is still to be sent before the server closes the socket."""
        return []

    def end(self, reason: ServiceError | str) -> None:
        if not self._ending.done():
            self._ending.set_result(reason)

    async def run(self) -> None:
        with contextlib.ExitStack() as place:
            with contextlib.ExitStack() as cleanup:
                try:
                    await self.open(self._admit(place), cleanup)
                    log.info("%s connected", self)
                except ServiceError as refusal:
                    self.end(refusal)
                try:
                    await self.websocket.accept(self._subprotocol())
                except _GONE:
                    self.end("the peer left during the handshake")
                reason = await self._converse()
            await self._close(reason)

    def __str__(self) -> str:
        return f"{self.kind} {self.sensor + ' ' if self.sensor else ''}from {self._who}"

    def _subprotocol(self) -> str | None:
        """A common Arduino library offers this one, and means nothing by it."""
        return "arduino" if "arduino" in self.websocket.scope["subprotocols"] else None

    def _admit(self, place: contextlib.ExitStack) -> Grant:
        headers, config = self.websocket.headers, self.service.config
        check_host(headers.get("host"), config)
        check_origin(headers.get("origin"), headers.get("host"), config)
        scheme, _, token = headers.get("authorization", "").partition(" ")
        grant = self.service.authenticate(
            token.strip()
            if scheme.lower() == "bearer"
            else self.websocket.query_params.get("token")
        )
        self._who += f" as {grant.name!r}" if grant.name else ""
        connections = self.service.metrics.connections
        if connections.total() >= config.max_connections:
            raise ServiceError(
                "over_limit",
                f"there are already {config.max_connections} sockets (LIVESAMPEN_MAX_CONNECTIONS)",
            )
        connections[self.kind] += 1
        place.callback(connections.subtract, [self.kind])
        if grant.expires is not None:
            expiry = self.loop.call_later(grant.expires - time.time(), self.end, tokens.expired())
            place.callback(expiry.cancel)
        return grant

    async def _converse(self) -> ServiceError | str:
        if self._ending.done():
            return self._ending.result()
        loops = [self.loop.create_task(self._read_all()), self.loop.create_task(self.write())]
        for task in loops:
            task.add_done_callback(self._loop_ended)
        try:
            return await self._ending
        finally:
            for task in loops:
                task.cancel()

    async def _read_all(self) -> None:
        await self.read()
        code = (await self.websocket.receive())["code"]
        if fault := self.wire.fault:
            await self.settle(0)
            self.service.metrics.errors[fault.code] += 1
            self.wire.send_texts(self.last_frames())
            self.wire.linger()
        self.end(fault.message if fault else _describe_close(code))

    def _loop_ended(self, task: asyncio.Task[None]) -> None:
        error = None if task.cancelled() else task.exception()
        if isinstance(error, ServiceError):
            self.end(error)
        elif error:
            log.error("%s failed", self, exc_info=error)
            self.end(ServiceError("internal", "the server failed; its log has the cause"))

    async def _close(self, reason: ServiceError | str) -> None:
        if isinstance(reason, str):
            log.info("%s closed: %s", self, reason)
            return
        log.info("%s closed with %d: %r", self, reason.close_code, reason.message)
        self.service.metrics.errors[reason.code] += 1
        self.wire.send_texts([*self.last_frames(), frames.error(reason, self.sensor)])
        if self.wire.fault:
            self.wire.linger()
            return
        with contextlib.suppress(TimeoutError, *_GONE):
            async with asyncio.timeout(self.service.config.peer_timeout):
                await self.websocket.close(reason.close_code, reason.code)


def _describe_close(code: int | None) -> str:
    return {
        1005: "the connection ended with no close code",
        1006: "the connection was lost",
        1012: "the server is stopping",
    }.get(code or 1005, f"the peer closed it with {code}")
