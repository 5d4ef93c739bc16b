"""What a route can ask for: the running service, a checked sensor id, and the caller's grant."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Path
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.requests import HTTPConnection

from livesampen_service.access import tokens
from livesampen_service.access.tokens import Grant, Scope
from livesampen_service.analysis.runner import Runner
from livesampen_service.config import Config
from livesampen_service.errors import unknown_sensor
from livesampen_service.metrics import Metrics
from livesampen_service.protocol.ids import ID_PATTERN, check_id
from livesampen_service.sensors.board import Board
from livesampen_service.sensors.registry import Registry
from livesampen_service.store import create_store
from livesampen_service.store.base import Store, Stored
from livesampen_service.store.state import SensorState

_ANYTHING = Grant()


@dataclass(frozen=True)
class Service:
    config: Config
    store: Store
    registry: Registry
    metrics: Metrics
    analyses: Runner
    board: Board

    @classmethod
    def build(cls, config: Config) -> "Service":
        """Put the parts together. Opening the registry starts them."""
        store, metrics = create_store(config), Metrics()
        registry = Registry(config, store, metrics)
        return cls(config, store, registry, metrics, Runner(config), Board(store))

    def authenticate(self, token: str | None) -> Grant:
        secret = self.config.secret
        return tokens.verify(secret.get_secret_value(), token) if secret else _ANYTHING

    async def describe(self, sensor: str) -> SensorState:
        if (state := await self.store.describe(sensor)) is None:
            raise unknown_sensor(sensor)
        return state

    async def load(self, sensor: str) -> Stored:
        if (stored := await self.store.load(sensor)) is None:
            raise unknown_sensor(sensor)
        return stored


async def _service(connection: HTTPConnection) -> Service:
    service: Service = connection.app.state.service
    return service


async def _sensor_id(
    id: Annotated[str, Path(json_schema_extra={"pattern": f"^{ID_PATTERN}$"})],
) -> str:
    return check_id(id)


Running = Annotated[Service, Depends(_service)]
SensorId = Annotated[str, Depends(_sensor_id)]
_bearer = HTTPBearer(auto_error=False, description="From `livesampen token`, if a secret is set")


def _needs(scope: Scope) -> Callable[..., Awaitable[Grant]]:
    async def grant_of(
        connection: HTTPConnection,
        service: Running,
        bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
    ) -> Grant:
        grant = service.authenticate(bearer.credentials if bearer else None)
        grant.require(scope, connection.path_params.get("id"))
        return grant

    return grant_of


# Each also requires that the token covers the `{id}` in the route's path, if there is one.
MayIngest = Annotated[Grant, Depends(_needs("ingest"))]
MayRead = Annotated[Grant, Depends(_needs("read"))]
MayAdminister = Annotated[Grant, Depends(_needs("admin"))]
