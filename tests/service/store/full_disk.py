"""Fill the small disk that the argument names, and try each remedy. test_sqlite.py runs this."""

import asyncio
import contextlib
import functools
import sys
from pathlib import Path

import numpy as np

from livesampen_service.errors import ServiceError
from livesampen_service.store.base import Retention
from livesampen_service.store.sqlite import SqliteStore
from livesampen_service.store.sqlite import store as store_module
from tests.service.store_suite import AMPLE, NODE, Model, eventually

READINGS_PER_TURN = 40


class Wordy(Model):
    """Its readings hardly compress, so few fill the disk."""

    random = np.random.default_rng(0)

    def _reading(self, index, at):
        return b'{"index":%d,"time":0,"x":"%b"}' % (index, self.random.bytes(500).hex().encode())


@contextlib.asynccontextmanager
async def opened(folder, retention=AMPLE):
    store = SqliteStore(folder / "store.db", retention)
    await store.open(NODE, print)
    yield store
    await store.close()


async def refusals(models, count):
    """Of one message from each, with so many readings."""
    appends = [model.append(np.arange(float(count)), times=[0.0] * count) for model in models]
    outcomes = await asyncio.gather(*appends, return_exceptions=True)
    errors = [outcome for outcome in outcomes if isinstance(outcome, Exception)]
    assert all(isinstance(e, ServiceError) and "disk is full" in e.message for e in errors), errors
    return errors


async def fill(store, sensors):
    """Until a pause for upkeep no longer helps."""
    models, in_a_row = [Wordy(store, f"old-{k}") for k in range(sensors)], 0
    while in_a_row < 10:
        in_a_row = in_a_row + 1 if await refusals(models, READINGS_PER_TURN // sensors) else 0
        await asyncio.sleep(0.02 if in_a_row else 0)
    for model in models:
        await model.check()
    return models


async def recovers(store, sensors, turns):
    models = [Wordy(store, f"new-{k}") for k in range(sensors)]

    async def take_a_turn(group):
        with contextlib.suppress(ServiceError):
            await store.check()
            return not await refusals(group, READINGS_PER_TURN // sensors)

    # Created in one commit, their rows would not fit in the log of so small a disk.
    for group in [[model] for model in models] + [models] * turns:
        await eventually(functools.partial(take_a_turn, group))


async def delete_sensors(folder, sensors):
    async with opened(folder) as store:
        for model in await fill(store, sensors):
            assert await store.delete(model.sensor)
        await recovers(store, sensors, turns=50)


async def keep_less(folder, sensors, retention):
    async with opened(folder) as store:
        models = await fill(store, sensors)
    async with opened(folder, retention) as store:
        await recovers(store, sensors, turns=200)  # more than the disk holds
        for model in models:
            assert (await store.load(model.sensor)).state == model.state


async def delete_sensors_when_crowded_out(folder, sensors):
    async with opened(folder) as store:
        models = await fill(store, sensors)
        (folder / "store.db-reserve").unlink(missing_ok=True)  # as when it has been spent
    with contextlib.suppress(OSError):
        (folder / "another program's").write_bytes(bytes(2**26))
    async with opened(folder) as store:
        for model in models:
            await model.check(store)
        for model in models:
            assert await store.delete(model.sensor)
        await recovers(store, 1, turns=50)  # only a commit smaller than the reserve has room


REMEDIES = {
    "deleting": delete_sensors,
    "smaller_history": functools.partial(keep_less, retention=Retention(3600, 2**19)),
    "shorter_history": functools.partial(keep_less, retention=Retention(0.5, AMPLE.size)),
    "deleting_when_crowded_out": delete_sensors_when_crowded_out,
}

if __name__ == "__main__":
    store_module._UPKEEP_SECONDS = 0.01
    folder, remedy, sensors = sys.argv[1:]
    asyncio.run(REMEDIES[remedy](Path(folder), int(sensors)))
