"""Takes a crowded server's pushes to other cores, many at a time.

One push costs about as much as handing it to a thread and back, so it usually stays on the event
loop. When many sensors are sending, their pushes share that cost, and then share a commit. Work
that stays on the loop gains from company too, since it finds its code in the processor's caches.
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
        self._crowded = False
        self._seen: set[str] = set()
        self._seen_until = 0.0
        self._waiting: list[tuple[SlidingSampEn, Samples, Result]] = []
        self._staying: list[asyncio.Future[None]] = []
        self._timer: asyncio.TimerHandle | None = None

    def is_crowded(self, sensor: str) -> bool:
        """Count a sensor towards the crowd, and say whether there is one."""
        if (now := time.monotonic()) > self._seen_until:
            self._crowded = len(self._seen) >= CROWD
            self._seen, self._seen_until = set(), now + CROWD_SECONDS
        self._seen.add(sensor)
        return self._crowded

    def push(self, engine: SlidingSampEn, packet: Samples) -> Result:
        timer = self._gather()
        self._waiting.append((engine, packet, result := self._loop.create_future()))
        if len(self._waiting) == LARGEST_BATCH:
            timer.cancel()
            self._start()
        return result

    def gathered(self) -> asyncio.Future[None]:
        """Done when the next batch starts."""
        self._gather()
        self._staying.append(done := self._loop.create_future())
        return done

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _gather(self) -> asyncio.TimerHandle:
        if self._timer is None:
            self._loop = asyncio.get_running_loop()
            self._timer = self._loop.call_later(_GATHERING_SECONDS, self._start)
        return self._timer

    def _start(self) -> None:
        waiting, staying = self._waiting, self._staying
        self._waiting, self._staying, self._timer = [], [], None
        for done in staying:
            if not done.cancelled():
                done.set_result(None)
        if not waiting:
            return
        engines, packets, results = zip(*waiting, strict=True)
        try:
            call = self._loop.run_in_executor(self._threads, livesampen.push_each, engines, packets)
        except RuntimeError as no_thread:
            call = self._loop.create_future()
            call.set_exception(no_thread)
        call.add_done_callback(functools.partial(_hand_out, results))


def _hand_out(results: tuple[Result, ...], call: asyncio.Future[list[Reading]]) -> None:
    for place, result in enumerate(results):
        if call.cancelled() or result.cancelled():
            result.cancel()
        elif failure := call.exception():
            result.set_exception(failure)
        else:
            result.set_result(call.result()[place])
