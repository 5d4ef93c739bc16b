"""Threads that read the file beside the writes, and can be made to pause."""

import asyncio
import contextlib
import queue
import sqlite3
import threading
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from livesampen_service.store.sqlite import file

T = TypeVar("T")


class Readers:
    def __init__(self, path: Path, name: str):
        self._path = path
        self._threads = ThreadPoolExecutor(2, name)
        self._idle: queue.SimpleQueue[sqlite3.Connection] = queue.SimpleQueue()
        self._busy: set[sqlite3.Connection] = set()
        self._may_begin = threading.Event()
        self._may_begin.set()

    async def read(self, call: Callable[..., T], *arguments: Any) -> T:
        """Call a function with a connection that shows the file at one moment."""
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._threads, self._read, call, arguments)

    @contextlib.asynccontextmanager
    async def paused(self) -> AsyncIterator[None]:
        """Let the reads under way end, and hold back the next."""
        self._may_begin.clear()
        try:
            while self._busy:  # noqa: ASYNC110 (other threads change it)
                await asyncio.sleep(0.002)
            yield
        finally:
            self._may_begin.set()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        while not self._idle.empty():
            self._idle.get().close()

    def _read(self, call: Callable[..., T], arguments: tuple[Any, ...]) -> T:
        try:
            database = self._idle.get_nowait()
        except queue.Empty:
            database = file.open_for_reading(self._path)
        self._may_begin.wait()
        self._busy.add(database)
        try:
            with file.transaction(database):
                return call(database, *arguments)
        finally:
            self._busy.discard(database)
            self._idle.put(database)
