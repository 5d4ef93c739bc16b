import asyncio
from functools import partial
from types import SimpleNamespace

import pytest

from livesampen_service.delivery import budget as module
from livesampen_service.delivery.budget import Budget


async def test_others_get_a_turn_whenever_the_budget_is_spent(monkeypatch):
    ran = []
    clock = SimpleNamespace(perf_counter=lambda: len(ran) * module.SECONDS_PER_TURN / 2.5)
    monkeypatch.setattr(module, "time", clock)
    budget, seen = Budget(), set()
    jobs = asyncio.gather(*(budget.run(partial(ran.append, k)) for k in range(10)))
    while not jobs.done():
        seen.add(len(ran))
        await asyncio.sleep(0)
    assert (ran, seen) == (list(range(10)), {0, 3, 6, 9, 10})


async def test_a_job_that_fails_or_is_cancelled_stops_no_other():
    budget, ran = Budget(), []
    failed = budget.run(lambda: 1 / 0)
    budget.run(partial(ran.append, "cancelled")).cancel()
    await budget.run(partial(ran.append, "last"))
    assert ran == ["last"]
    with pytest.raises(ZeroDivisionError):
        await failed
