"""Serves a crowded server's sensors together, and takes their pushes to other cores.

One push costs about as much as handing it to a thread and back, so it usually stays on the event
loop. When many sensors are sending, their writers are woken together, so that each step finds its
code in the processor's caches. Their pushes then share a thread's call, and a commit.
"""

import asyncio
import functools
import os
import time
from concurrent.futures import ThreadPoolExecutor

import livesampen
from livesampen import Reading, SlidingSampEn
from livesampen_service.protocol.messages import Samples

# A server is crowded while so many different sensors push within so many seconds.
CROWD, CROWD_SECONDS = 20, 0.1
LARGEST_BATCH = 64
_GATHERING_SECONDS = 0.01
_MOST_THREADS = 4

Result = asyncio.Future[Reading]


class Batches:
    def __init__(self) -> None:
        spare_cores = max(1, (os.cpu_count() or 1) - 1)
        self._threads = ThreadPoolExecutor(min(spare_cores, _MOST_THREADS), "engine-batch")
        self.crowded = False
        self._seen: set[str] = set()
        self._seen_until = 0.0
        self._sleepers: list[asyncio.Future[None]] = []
        self._waiting: list[tuple[SlidingSampEn, Samples, Result]] = []
        self._timer: asyncio.TimerHandle | None = None

    def is_crowded(self, sensor: str) -> bool:
        """Count a sensor towards the crowd, and say whether there is one."""
        if (now := time.monotonic()) > self._seen_until:
            self.crowded = len(self._seen) >= CROWD
            self._seen, self._seen_until = set(), now + CROWD_SECONDS
        self._seen.add(sensor)
        return self.crowded

    def wake_with_others(self, sleeper: asyncio.Future[None]) -> None:
        """In time for the next batch."""
        if self._timer is None:
            self._gather()
        self._sleepers.append(sleeper)

    def push(self, engine: SlidingSampEn, packet: Samples) -> Result:
        if self._timer is None:
            self._gather()
        self._waiting.append((engine, packet, result := self._loop.create_future()))
        if len(self._waiting) == LARGEST_BATCH:
            self._start()
        return result

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _gather(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._timer = self._loop.call_later(_GATHERING_SECONDS, self._wake)

    def _wake(self) -> None:
        sleepers, self._sleepers, self._timer = self._sleepers, [], None
        for sleeper in sleepers:
            if not sleeper.done():
                sleeper.set_result(None)
        self._loop.call_soon(self._start)  # after they have made their pushes

    def _start(self) -> None:
        if not self._waiting:
            return
        engines, packets, results = zip(*self._waiting, strict=True)
        self._waiting = []
        try:
            call = self._loop.run_in_executor(self._threads, livesampen.push_each, engines, packets)
        except RuntimeError as no_thread:
            call = self._loop.create_future()
            call.set_exception(no_thread)
        call.add_done_callback(functools.partial(_hand_out, results))


def _hand_out(results: tuple[Result, ...], call: asyncio.Future[list[Reading]]) -> None:
    if call.cancelled():
        for result in results:
            result.cancel()
    elif failure := call.exception():
        for result in results:
            if not result.cancelled():
                result.set_exception(failure)
    else:
        for result, reading in zip(results, call.result(), strict=True):
            if not result.cancelled():
                result.set_result(reading)
