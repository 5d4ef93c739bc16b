"""The cost of the states of 100,000 sensors. Rewrites `silence` in docs/performance.md."""

import asyncio
import time

import msgspec

from benchmarks.report import machine, replace_section, table
from livesampen_service.config import Config
from livesampen_service.protocol.messages import NO_SAMPLES
from livesampen_service.protocol.settings import Settings
from livesampen_service.store.base import Change
from livesampen_service.store.state import Condition, SensorState
from livesampen_service.web.context import Service

SENSORS, SECONDS, FALLING_SILENT = 100_000, 20, 1000


async def measure():
    service = Service.build(Config(store="memory"))
    await service.registry.open()
    now, board = time.time(), service.board
    usual = SensorState(Settings(), now, 0, 0, None, b"", None, condition=Condition("ok", now))
    for number in range(SENSORS):
        limit = 10 + 10 * number / FALLING_SILENT if number < FALLING_SILENT else 3600
        state = msgspec.structs.replace(usual, settings=Settings(silent_after=limit))
        change = Change(state, NO_SAMPLES, [], [], lambda: NO_SAMPLES)
        await service.store.append(f"s{number}", None, change)
    began = time.process_time()
    await board.open()
    opened = time.process_time()
    await asyncio.sleep(SECONDS)
    share = (time.process_time() - opened) / SECONDS
    return [
        ["Reading them from the store, once", f"{opened - began:.2f} s"],
        [f"Share of a core over the next {SECONDS} s", f"{share:.2%}"],
        ["Sensors that had fallen silent by then", f"{board.counts['silent']:,}"],
    ]


if __name__ == "__main__":
    markdown = table([f"{SENSORS:,} sensors", "In memory"], asyncio.run(measure()))
    print(markdown := f"{markdown}\n\n{machine()}")
    replace_section("silence", markdown)
