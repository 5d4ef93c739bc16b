import pytest

from livesampen_service.config import Config
from livesampen_service.metrics import Metrics
from livesampen_service.sensors.registry import Registry
from tests.service.sensors.stand_ins import FickleStore


@pytest.fixture
def store():
    return FickleStore()


@pytest.fixture
async def open_registry(store):
    registries = []

    async def open_one(**settings):
        registries.append(Registry(Config(**settings), store, Metrics()))
        await registries[-1].open()
        return registries[-1]

    yield open_one
    for registry in registries:
        await registry.close(1)


@pytest.fixture
async def registry(open_registry):
    return await open_registry()
