"""Liveness, readiness and metrics."""

import asyncio
import contextlib
import time
from collections import Counter
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import PlainTextResponse

from livesampen_service import metrics
from livesampen_service.errors import ServiceError
from livesampen_service.protocol.ids import Selection
from livesampen_service.protocol.states import State
from livesampen_service.sensors.conditions import state_of
from livesampen_service.web import schemas
from livesampen_service.web.context import MayRead, Running, Service
from livesampen_service.web.sensors import json_response

MAX_SENSORS_IN_METRICS = 10_000
_OK = b'{"status":"ok"}'

router = APIRouter(tags=["status"])


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", responses=schemas.answers(schemas.Health))
async def liveness() -> Response:
    """The process is running."""
    return json_response(_OK)


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses=schemas.answers(schemas.Health))
async def readiness(service: Running) -> Response:
    """Samples can be stored."""
    await service.store.check()
    return json_response(_OK)


@router.get("/metrics", response_class=PlainTextResponse)
async def prometheus(
    grant: MayRead,
    service: Running,
    sensor: Annotated[list[str], Query(description="Add these sensors' values; * for all")] = [],  # noqa: B006
) -> Response:
    """This server's metrics, for Prometheus."""
    families = list(service.metrics.families(await _gauges(service)))
    with contextlib.suppress(ServiceError):  # the other metrics matter most when the store fails
        families.append(metrics.state_family(await _count_states(service, grant.select([]))))
    found, now = [], time.time()
    if sensor:
        found = await service.store.sensors(grant.select(sensor), "", MAX_SENSORS_IN_METRICS)

    def render() -> bytes:
        each = [(state_of(stored, now), stored.settings, stored.reading) for _, stored in found]
        return metrics.render([*families, *(metrics.sensor_families(each) if sensor else ())])

    return Response(await asyncio.to_thread(render), media_type="text/plain; version=0.0.4")


async def _count_states(service: Service, covered: Selection) -> Counter[State]:
    board = service.board
    await board.open()
    if covered.everything:
        return board.counts
    return Counter(state for sensor, state in board.states.items() if sensor in covered)


async def _gauges(service: Service) -> dict[str, tuple[str, float]]:
    try:
        await service.store.check()
        ready = 1
    except ServiceError:
        ready = 0
    limits = service.registry.limits
    return {
        "ready": ("1 while samples can be stored", ready),
        "damaged_sensors": ("Sensors found damaged in the store", len(service.store.damaged)),
        "loaded_sensors": ("Sensors in memory", len(service.registry)),
        "window_memory_bytes": ("Memory set aside for their windows", limits.window_bytes),
        "analyses": ("Analyses that run or wait", service.analyses.admitted),
        "queued_bytes": ("Samples that wait for the engine or the store", limits.queued_bytes),
    }
