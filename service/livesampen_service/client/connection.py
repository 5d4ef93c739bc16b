"""A socket that opens itself again, with backoff, until it is closed or refused for good."""

import asyncio
import contextlib
import logging
import random
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Self

from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed, WebSocketException

from livesampen_service.client import failover
from livesampen_service.client.endpoint import Endpoint, Query, unreachable
from livesampen_service.client.errors import ClientError, OutOfPatienceError, can_pass

log = logging.getLogger("livesampen_service.client")

FIRST_DELAY = 0.1
LONGEST_DELAY = 5.0


class Connection(ABC):
    def __init__(self, endpoint: Endpoint, path: str, query: Query = ()):
        self._endpoint = endpoint
        self._path = path
        self._query = list(query)
        self._task: asyncio.Task[None] | None = None
        self._changed = asyncio.Event()
        self._failure: Exception | None = None
        self._connected = False
        self._has_connected = False
        self._trouble_began: float | None = None
        self._delay = FIRST_DELAY

    @property
    def connected(self) -> bool:
        """Whether the socket is open at this moment."""
        return self._connected

    async def __aenter__(self) -> Self:
        try:
            await self._until(lambda: self._has_connected)
        except BaseException:
            await self._stop()
            raise
        return self

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        await self._stop()

    async def close(self) -> None:
        """Do what leaving the `with` block does."""
        await self.__aexit__(None)

    @abstractmethod
    async def _converse(self, socket: ClientConnection) -> None:
        """Use an open socket until it closes."""

    async def _until(self, condition: Callable[[], object]) -> None:
        """Wait for a condition, or raise the error that has ended the connection for good."""
        if self._task is None and self._failure is None:
            self._task = asyncio.create_task(self._run())
        while not condition():
            if self._failure is not None:
                raise self._failure.with_traceback(None)
            await self._changed.wait()

    def _notify(self) -> None:
        self._changed.set()
        self._changed.clear()

    def _note_connected(self) -> None:
        self._connected = self._has_connected = True

    def _note_success(self) -> None:
        if self._trouble_began is not None:
            log.info("%s answers again", self._endpoint.url)
        self._trouble_began, self._delay = None, FIRST_DELAY

    def _back_off(self, error: ClientError) -> float:
        """The seconds to wait before the next try. Raises the error once patience is at an end."""
        patience, now = self._endpoint.patience, time.monotonic()
        if self._trouble_began is None:
            self._trouble_began = now
            log.warning("%s; trying again", error)
        if patience is not None and now - self._trouble_began >= patience:
            raise OutOfPatienceError(error.code, f"{error}; gave up after {patience:g} s")
        delay, self._delay = self._delay, min(2 * self._delay, LONGEST_DELAY)
        return delay * random.uniform(0.5, 1)  # so that a fleet does not come back all at once

    async def _run(self) -> None:
        try:
            await self._keep_open()
        except Exception as error:
            self._failure = error
            self._notify()

    async def _keep_open(self) -> None:
        endpoint, untried = self._endpoint, len(self._endpoint)
        while True:
            error = await self._try_once()
            untried -= 1
            if not can_pass(error, self._has_connected):
                raise error
            if self._has_connected or endpoint.wait_for_server:
                await asyncio.sleep(self._back_off(error))
            elif not untried:
                raise error

    async def _try_once(self) -> ClientError:
        url = self._endpoint.url
        try:
            async with self._endpoint.unless_hung(url):
                socket = await self._endpoint.socket(self._path, self._query)
            watching = asyncio.create_task(self._cut_if_hung(socket, url))
            try:
                with contextlib.suppress(ConnectionClosed):
                    await self._converse(socket)
            finally:
                self._connected = False
                watching.cancel()
                await socket.close()  # `async with` would report a cancellation as a crash
            error = ClientError("unreachable", f"lost the connection to {url}")
        except ClientError as refused:
            error = refused
        except (OSError, WebSocketException) as cause:
            error = unreachable(url, cause)
        self._endpoint.move_on(url)
        return error

    async def _cut_if_hung(self, socket: ClientConnection, url: str) -> None:
        try:
            while len(self._endpoint) > 1:
                await asyncio.sleep(failover.PING_SECONDS)
                async with self._endpoint.unless_hung(url):
                    await (await socket.ping())
        except TimeoutError:
            socket.transport.abort()
        except ConnectionClosed:
            return

    async def _stop(self) -> None:
        self._failure = ClientError("closed", "this connection has been closed")
        self._notify()
        if self._task is not None:
            self._task.cancel()
            await asyncio.wait([self._task])
