"""Fill the small disk that the argument names, and try each remedy. test_sqlite.py runs this."""

import asyncio
import contextlib
import itertools
import sys
from pathlib import Path

import numpy as np

from livesampen_service.errors import ServiceError
from livesampen_service.store.base import Retention
from livesampen_service.store.sqlite import SqliteStore
from livesampen_service.store.sqlite import store as store_module
from tests.service.store_suite import AMPLE, NODE, Model, eventually


class Wordy(Model):
    """Its readings do not compress, so few fill the disk."""

    random = np.random.default_rng(0)

    def _reading(self, index, at):
        return b'{"index":%d,"time":0,"x":"%b"}' % (index, self.random.bytes(2000).hex().encode())


@contextlib.asynccontextmanager
async def opened(folder, retention=AMPLE):
    store = SqliteStore(folder / "store.db", retention)
    await store.open(NODE, print)
    yield store
    await store.close()


async def fill(model):
    """Until a pause for upkeep no longer helps."""
    refusals = []
    while len(refusals) < 10:
        try:
            await model.append(np.arange(10.0), times=[0.0] * 10)
            refusals.clear()
        except ServiceError as refusal:
            refusals.append(refusal.message)
            await asyncio.sleep(0.02)
    assert "disk is full" in refusals[-1]
    await model.check()


async def recovers(store, names=itertools.count()):  # noqa: B008
    async def is_ready():
        with contextlib.suppress(ServiceError):
            await store.check()
            await Wordy(store, f"new-{next(names)}").append(np.arange(10.0), times=[0.0] * 3)
            return True

    await eventually(is_ready)


def empty(folder):
    """How much room a remedy has freed when its first write succeeds is a matter of timing."""
    for path in folder.glob("store.db*"):
        path.unlink()


async def main(folder):
    async with opened(folder) as store:
        await fill(Wordy(store, "deleted"))
        assert await store.delete("deleted")
        await recovers(store)

    for name, less in [("size", Retention(3600, 2**19)), ("age", Retention(0.5, AMPLE.size))]:
        empty(folder)
        async with opened(folder) as store:
            await fill(model := Wordy(store, name))
        async with opened(folder, less) as store:
            await recovers(store)
            assert (await store.load(name)).state == model.state

    empty(folder)
    async with opened(folder) as store:
        await fill(model := Wordy(store, "crowded-out"))
        (folder / "store.db-reserve").unlink(missing_ok=True)  # as when it has been spent
    with contextlib.suppress(OSError):
        (folder / "another program's").write_bytes(bytes(2**22))
    async with opened(folder) as store:
        await model.check(store)
        assert await store.delete("crowded-out")
        await recovers(store)


if __name__ == "__main__":
    store_module._UPKEEP_SECONDS = 0.01
    asyncio.run(main(Path(sys.argv[1])))
