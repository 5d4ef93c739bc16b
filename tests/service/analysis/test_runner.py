"""The memory that analyses share."""

import asyncio
import threading

from livesampen_service.analysis.runner import Runner
from livesampen_service.config import MIB, Config


async def test_work_waits_for_memory_unless_it_is_small_and_may_be_abandoned_meanwhile():
    runner = Runner(Config(max_analyses=3, max_analysis_memory=100 * MIB))
    began, finish = [], threading.Event()

    def start(name, size):
        def work(job):
            with job.reserve(size):
                began.append(name)
                finish.wait(60 if name == "first" else 0)

        return asyncio.create_task(runner.run(work))

    first = start("first", 60 * MIB)
    while not began:  # noqa: ASYNC110
        await asyncio.sleep(0.01)
    await start("fits", 40 * MIB)
    abandoned, huge = start("abandoned", 50 * MIB), start("more than all", 900 * MIB)
    await asyncio.sleep(0.05)
    abandoned.cancel()
    await start("small", MIB)
    assert began == ["first", "fits", "small"]
    finish.set()
    await asyncio.gather(first, huge)
    assert began[3:] == ["more than all"]
