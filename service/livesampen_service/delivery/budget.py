"""One budget of time for all subscribers, however many they are."""

import asyncio
import time
from collections import deque
from collections.abc import Callable

SECONDS_PER_TURN = 0.002


class Budget:
    """Runs jobs in order, and only a few milliseconds of them in each turn of the event loop."""

    def __init__(self) -> None:
        self._jobs: deque[tuple[Callable[[], None], asyncio.Future[None]]] = deque()

    def run(self, job: Callable[[], None]) -> asyncio.Future[None]:
        loop = asyncio.get_running_loop()
        if not self._jobs:
            loop.call_soon(self._take_turn)
        self._jobs.append((job, done := loop.create_future()))
        return done

    def _take_turn(self) -> None:
        end = time.perf_counter() + SECONDS_PER_TURN
        while self._jobs and time.perf_counter() < end:
            job, done = self._jobs.popleft()
            if not done.cancelled():
                try:
                    job()
                    done.set_result(None)
                except Exception as error:
                    done.set_exception(error)
        if self._jobs:
            asyncio.get_running_loop().call_soon(self._take_turn)
