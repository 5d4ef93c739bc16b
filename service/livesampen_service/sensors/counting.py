"""Run the engine on the event loop, on a thread, or in a batch with other sensors."""

import asyncio
import contextlib
import os
import sys
from collections.abc import AsyncIterator, Iterator
from concurrent.futures import ThreadPoolExecutor

from livesampen_service.sensors.batches import Batches
from livesampen_service.sensors.cost import scratch_bytes
from livesampen_service.sensors.preparing import Plan
from livesampen_service.sensors.sensor import Sensor
from livesampen_service.sensors.stages import Push

INLINE_MICROSECONDS = 2000
_SHORT_MICROSECONDS = 100_000
_LONG_THREADS = 16
# Each waits for a batch to gather. Two are enough for a packet with a step in its middle.
_MOST_BATCHED_PUSHES = 2


class Counting:
    def __init__(self, most_scratch: int):
        # Calls of milliseconds never queue behind calls of seconds. The long lane has more threads
        # than cores, so that a call of a second need not wait for a few of minutes either.
        cores = min(os.cpu_count() or 1, 16)
        self._short = ThreadPoolExecutor(max(cores, 2), "engine-short")
        self._long = ThreadPoolExecutor(_LONG_THREADS, "engine-long", _yield_to_others)
        self._batches = Batches()
        self._most_scratch, self._scratch = most_scratch, 0
        self._scratch_freed = asyncio.Event()

    def wake(self, sensor: str, sleeper: asyncio.Future[None] | None, urgent: bool) -> None:
        """Hear that a sensor has a request. Its writer, if asleep, is woken when that suits."""
        crowded = not urgent and self._batches.is_crowded(sensor)
        if sleeper is None or sleeper.done():
            return
        if crowded:
            self._batches.wake_with_others(sleeper)
        else:
            sleeper.set_result(None)

    async def count(self, sensor: Sensor, plan: Plan, pushes: Iterator[Push], urgent: bool) -> None:
        """After a failure the sensor is of no use."""
        if plan.microseconds > _SHORT_MICROSECONDS:
            async with self._room_for(scratch_bytes(plan.settings)):
                await _on_thread(self._long, sensor, plan, pushes)
        elif plan.microseconds > INLINE_MICROSECONDS:
            await _on_thread(self._short, sensor, plan, pushes)
        elif urgent or not self._batches.crowded or plan.settings.signal != "plain":
            # A heart's packet ends only a beat or two, which is too little work for a thread.
            _count(sensor, plan, pushes)
        else:
            engine = sensor.engine_for(plan)
            for number, push in enumerate(pushes):
                if push.step or number >= _MOST_BATCHED_PUSHES:
                    _count(sensor, plan, iter([push]))
                    continue
                if push.gap:
                    engine.skip(push.gap)
                sensor.record(plan, push, await self._batches.push(engine, push.values))

    def close(self) -> None:
        self._short.shutdown(wait=False, cancel_futures=True)
        self._long.shutdown(wait=False, cancel_futures=True)
        self._batches.close()

    @contextlib.asynccontextmanager
    async def _room_for(self, size: int) -> AsyncIterator[None]:
        """A call that needs more than there is runs alone."""
        while self._scratch and self._scratch + size > self._most_scratch:
            self._scratch_freed.clear()
            await self._scratch_freed.wait()
        self._scratch += size
        try:
            yield
        finally:
            self._scratch -= size
            self._scratch_freed.set()


async def _on_thread(
    lane: ThreadPoolExecutor, sensor: Sensor, plan: Plan, pushes: Iterator[Push]
) -> None:
    await asyncio.get_running_loop().run_in_executor(lane, _count, sensor, plan, pushes)


def _count(sensor: Sensor, plan: Plan, pushes: Iterator[Push]) -> None:
    engine = sensor.engine_for(plan)
    for push in pushes:
        if push.gap:
            engine.skip(push.gap)
        if push.step:
            on_the_way = engine.push_steps(push.values, push.step)
            sensor.record(plan, push, engine.reading, on_the_way)
        else:
            sensor.record(plan, push, engine.push(push.values, times=push.times, now=push.now))


def _yield_to_others() -> None:
    if sys.platform == "linux":  # where a priority is the thread's, not the process's
        os.nice(10)
