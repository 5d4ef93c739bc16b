"""Large bodies and answers wait in unnamed temporary files, so that only work takes memory."""

import asyncio
import contextlib
import tempfile
from collections.abc import AsyncIterable, Iterable, Iterator
from typing import IO

from fastapi import Response
from starlette.types import Receive, Scope, Send

from livesampen_service.config import Config
from livesampen_service.errors import ServiceError

_IN_MEMORY = 1 << 20
_BYTES_AT_ONCE = 1 << 18
_PEER_TIMEOUTS_FOR_A_BODY = 5


def patience(config: Config) -> float:
    """Seconds for a whole body: a trickling client must not keep its place among the analyses."""
    return _PEER_TIMEOUTS_FOR_A_BODY * config.peer_timeout


def size_of(file: IO[bytes]) -> int:
    size = file.seek(0, 2)
    file.seek(0)
    return size


@contextlib.contextmanager
def needing_room() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        problem = f"the server could not write a temporary file: {error.strerror or error}"
        raise ServiceError("busy", problem) from None


@contextlib.contextmanager
def _filling() -> Iterator[IO[bytes]]:
    """A new file, which stays open unless writing it fails."""
    with needing_room(), contextlib.ExitStack() as stack:
        yield stack.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY))
        stack.pop_all()


def write(pieces: Iterable[bytes]) -> IO[bytes]:
    with _filling() as file:
        for piece in pieces:
            file.write(piece)
        file.flush()
    return file


async def receive(pieces: AsyncIterable[bytes]) -> IO[bytes]:
    with _filling() as file:
        async for piece in pieces:
            if file.tell() + len(piece) > _IN_MEMORY:
                await asyncio.to_thread(file.write, piece)
            else:
                file.write(piece)
        file.flush()
    return file


class SpooledJson(Response):
    """Sent as fast as the client takes it. It then closes its file and what `held` holds."""

    def __init__(self, file: IO[bytes], held: contextlib.ExitStack, seconds: float):
        self._file, self._held, self._seconds = held.enter_context(file), held, seconds
        self._left = size_of(file)
        super().__init__(headers={"content-length": str(self._left)}, media_type="application/json")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._held, contextlib.suppress(TimeoutError):
            async with asyncio.timeout(self._seconds):
                await send(
                    {"type": "http.response.start", "status": 200, "headers": self.raw_headers}
                )
                while piece := self._file.read(_BYTES_AT_ONCE):
                    self._left -= len(piece)
                    more = self._left > 0
                    await send({"type": "http.response.body", "body": piece, "more_body": more})
                    if more:
                        await asyncio.sleep(0)
            if self._file.tell() > _IN_MEMORY:  # giving back its space can take a while
                await asyncio.to_thread(self._file.close)
