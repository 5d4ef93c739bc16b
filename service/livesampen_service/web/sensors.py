"""REST: sensors, their samples and their current value."""

import asyncio
import time
from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, Query, Request, Response

from livesampen_service.protocol import frames, messages
from livesampen_service.protocol.messages import NO_SAMPLES, Message, Samples, TextMessage
from livesampen_service.protocol.settings import Settings, parse_query
from livesampen_service.protocol.states import State
from livesampen_service.sensors.board import every_sensor
from livesampen_service.sensors.conditions import state_of
from livesampen_service.sensors.requests import Action
from livesampen_service.sensors.stages import contents
from livesampen_service.store.state import SensorState
from livesampen_service.web import schemas
from livesampen_service.web.context import (
    MayAdminister,
    MayIngest,
    MayRead,
    Running,
    SensorId,
    Service,
)
from livesampen_service.web.refusals import message_too_large
from livesampen_service.web.schemas import answers, takes

_SAMPLES_PER_TURN = 16_384

router = APIRouter(prefix="/v1/sensors", tags=["sensors"])


def json_response(body: bytes) -> Response:
    return Response(body, media_type="application/json")


@router.get("", responses=answers(schemas.Sensors))
async def list_sensors(
    grant: MayRead,
    service: Running,
    sensor: Annotated[list[str], Query(description="Ids, or patterns such as ward3-*")] = [],  # noqa: B006
    cursor: Annotated[str, Query(description="`next` of the page before")] = "",
    limit: Annotated[int, Query(ge=1, le=1000)] = 1000,
    state: Annotated[list[State], Query(description="Only sensors in one of these states")] = [],  # noqa: B006
) -> Response:
    """The sensors that the token covers, in order of id."""
    page: list[dict[str, Any]] = []
    now, following = time.time(), None
    size = 1000 if state else limit + 1
    selection = grant.select(sensor)
    async for name, stored in every_sensor(service.store, selection, cursor, size):
        if state and state_of(stored, now) not in state:
            continue
        if len(page) == limit:
            following = page[-1]["sensor"]
            break
        page.append(_description(name, stored, now))
    damaged = sorted(name for name in service.store.damaged if name in selection)
    notice = {"damaged": damaged} if damaged else {}
    return json_response(frames.encode({"sensors": page, "next": following, **notice}))


@router.get("/{id}/sampen", responses=answers(schemas.Reading))
async def current_reading(_: MayRead, sensor: SensorId, service: Running) -> Response:
    """The sensor's current sample entropy."""
    return json_response((await service.describe(sensor)).reading)


@router.get("/{id}", responses=answers(schemas.Sensor))
async def get_sensor(_: MayRead, sensor: SensorId, service: Running) -> Response:
    """The sensor's settings, state and current reading, and whether a device holds it."""
    stored = await service.describe(sensor)
    return json_response(frames.encode(_description(sensor, stored, time.time())))


@router.put(
    "/{id}",
    responses=answers(schemas.Sensor),
    openapi_extra=takes(Settings, {"window": 300, "m": 2, "r": 0.2}),
)
async def configure_sensor(
    grant: MayAdminister, sensor: SensorId, service: Running, request: Request
) -> Response:
    """Create the sensor or change its settings. The window keeps the samples that fit."""
    settings = messages.decode_settings(await _body(request, service))
    message = Message(NO_SAMPLES, settings=settings, from_operator=True)
    await service.registry.ask(sensor, Action.CONFIGURE, message)
    return await get_sensor(grant, sensor, service)


@router.delete("/{id}", status_code=204)
async def delete_sensor(_: MayAdminister, sensor: SensorId, service: Running) -> None:
    """Delete the sensor with its samples and history, and close its device's socket."""
    await service.registry.ask(sensor, Action.DELETE)


@router.post(
    "/{id}/samples",
    responses=answers(schemas.Acknowledgement),
    openapi_extra=takes(TextMessage, {"samples": [812, 790, 805]}),
)
async def post_samples(
    _: MayIngest, sensor: SensorId, service: Running, request: Request
) -> Response:
    """Add samples. The answer comes once they are stored. The query may hold settings."""
    message = messages.decode_text(await _body(request, service))
    message.settings = parse_query(request.query_params.multi_items())
    answer = await service.registry.ask(sensor, Action.WRITE, message)
    assert answer is not None
    return json_response(frames.acknowledgement(answer.reading, answer.duplicates))


@router.get("/{id}/window", responses=answers(schemas.Window))
async def window(_: MayRead, sensor: SensorId, service: Running) -> Response:
    """The window, oldest first, with null for a missing sample or a rejected interval."""
    held = contents(await service.load(sensor))
    parts = [b'"start":%d' % held.start]
    for name, values in (("samples", held.samples), ("rr", held.rr), ("time", held.time)):
        if values is not None:
            parts.append(b'"%b":%b' % (name.encode(), await _encode(values)))
    return json_response(b"{%b}" % b",".join(parts))


def _description(sensor: str, stored: SensorState, now: float) -> dict[str, Any]:
    return {
        "sensor": sensor,
        "settings": stored.settings,
        "connected": stored.owner is not None,
        "state": state_of(stored, now),
        "reading": msgspec.Raw(stored.reading),
    }


async def _body(request: Request, service: Service) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > service.config.max_message_size:
            raise message_too_large(service.config)
    return bytes(body)


async def _encode(samples: Samples) -> bytes:
    pieces = []
    for first in range(0, len(samples), _SAMPLES_PER_TURN):
        pieces.append(frames.encode(samples[first : first + _SAMPLES_PER_TURN].tolist())[1:-1])
        await asyncio.sleep(0)
    return frames.json_array(pieces)
