"""Takes a crowded server's pushes to other cores, many at a time.

One push costs about as much as handing it to a thread and back, so it usually stays on the event
loop. When many sensors are sending, their pushes share that cost, and then share a commit.
"""

import asyncio
import functools
import os
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import livesampen
from livesampen import Reading, SlidingSampEn
from livesampen_service.sensors.stages import Push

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
        self._crowded = False
        self._seen: set[str] = set()
        self._seen_until = 0.0
        self._waiting: list[tuple[SlidingSampEn, Push, Result]] = []
        self._timer: asyncio.TimerHandle | None = None

    def is_crowded(self, sensor: str) -> bool:
        """Count a sensor towards the crowd, and say whether there is one."""
        if (now := time.monotonic()) > self._seen_until:
            self._crowded = len(self._seen) >= CROWD
            self._seen, self._seen_until = set(), now + CROWD_SECONDS
        self._seen.add(sensor)
        return self._crowded

    def push(self, engine: SlidingSampEn, push: Push) -> Result:
        if self._timer is None:
            self._loop = asyncio.get_running_loop()
            self._timer = self._loop.call_later(_GATHERING_SECONDS, self._start)
        self._waiting.append((engine, push, result := self._loop.create_future()))
        if len(self._waiting) == LARGEST_BATCH:
            self._timer.cancel()
            self._start()
        return result

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _start(self) -> None:
        engines, pushes, results = zip(*self._waiting, strict=True)
        self._waiting, self._timer = [], None
        try:
            call = self._loop.run_in_executor(self._threads, _count_all, engines, pushes)
        except RuntimeError as no_thread:
            call = self._loop.create_future()
            call.set_exception(no_thread)
        call.add_done_callback(functools.partial(_hand_out, results))


def _count_all(engines: Sequence[SlidingSampEn], pushes: Sequence[Push]) -> list[Reading]:
    packets, now = [push.values for push in pushes], [push.now for push in pushes]
    if now.count(None) == len(now):
        return livesampen.push_each(engines, packets)
    return livesampen.push_each(engines, packets, times=[push.times for push in pushes], now=now)


def _hand_out(results: tuple[Result, ...], call: asyncio.Future[list[Reading]]) -> None:
    for place, result in enumerate(results):
        if call.cancelled() or result.cancelled():
            result.cancel()
        elif failure := call.exception():
            result.set_exception(failure)
        else:
            result.set_result(call.result()[place])
