"""Takes a busy server's ordinary pushes to other cores, many at a time.

One push costs about as much as handing it to a thread and back, so it usually stays on the event
loop. When many sensors are sending, their pushes share that cost, and then share a commit.
"""

import asyncio
import functools
import logging
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import livesampen
from livesampen import Reading, SlidingSampEn
from livesampen_service.protocol.messages import Samples

log = logging.getLogger(__name__)

# A server is crowded while so many different sensors push within so many seconds.
CROWD, CROWD_SECONDS = 20, 0.1
LARGEST_CONVOY = 64
_GATHERING_SECONDS = 0.01
_MOST_THREADS = 4

Arrival = Callable[[Reading | Exception], None]


class Convoys:
    def __init__(self) -> None:
        spare_cores = max(1, (os.cpu_count() or 1) - 1)
        self._threads = ThreadPoolExecutor(min(spare_cores, _MOST_THREADS), "engine-convoy")
        self._crowded = False
        self._seen: set[str] = set()
        self._seen_until = 0.0
        self._engines: list[SlidingSampEn] = []
        self._packets: list[Samples] = []
        self._arrivals: list[Arrival] = []
        self._departure: asyncio.TimerHandle | None = None

    def are_running(self, sensor: str, now: float) -> bool:
        """Count a sensor towards the crowd, and say whether there is one."""
        if now > self._seen_until:
            self._crowded = len(self._seen) >= CROWD
            self._seen, self._seen_until = set(), now + CROWD_SECONDS
        self._seen.add(sensor)
        return self._crowded

    def push(self, engine: SlidingSampEn, samples: Samples, arrive: Arrival) -> None:
        """`arrive` is called later, on the event loop. After a failure the engine is of no use."""
        self._engines.append(engine)
        self._packets.append(samples)
        self._arrivals.append(arrive)
        if self._departure is None:
            loop = asyncio.get_running_loop()
            self._departure = loop.call_later(_GATHERING_SECONDS, self._depart)
        elif len(self._engines) == LARGEST_CONVOY:
            self._departure.cancel()
            self._depart()

    def close(self) -> None:
        if self._departure:
            self._departure.cancel()
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _depart(self) -> None:
        loop = asyncio.get_running_loop()
        engines, packets, arrivals = self._engines, self._packets, self._arrivals
        self._engines, self._packets, self._arrivals, self._departure = [], [], [], None
        try:
            trip = loop.run_in_executor(self._threads, livesampen.push_each, engines, packets)
        except RuntimeError as no_thread:
            trip = loop.create_future()
            trip.set_exception(no_thread)
        trip.add_done_callback(functools.partial(_arrive, arrivals))


def _arrive(arrivals: list[Arrival], trip: asyncio.Future[list[Reading]]) -> None:
    if trip.cancelled():
        return
    try:
        outcomes: Sequence[Reading | Exception] = trip.result()
    except Exception as failure:
        outcomes = [failure] * len(arrivals)
    for arrive, outcome in zip(arrivals, outcomes, strict=True):
        try:
            arrive(outcome)
        except Exception:
            log.exception("the answer to a push failed")
