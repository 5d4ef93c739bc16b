"""REST: any measure of a sensor's window, or of the samples or file sent."""

import asyncio
import contextlib
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Path, Request, Response
from msgspec.structs import asdict
from starlette.requests import ClientDisconnect

from livesampen_service.analysis import registry
from livesampen_service.analysis.encoding import encode
from livesampen_service.analysis.runner import Job
from livesampen_service.errors import ServiceError
from livesampen_service.protocol.messages import Samples
from livesampen_service.sensors.stages import contents
from livesampen_service.store.state import SensorState
from livesampen_service.web import analysis_schemas as schemas
from livesampen_service.web import uploads
from livesampen_service.web.context import MayRead, Running, SensorId, Service
from livesampen_service.web.sensors import json_response

router = APIRouter(prefix="/v1", tags=["analysis"])


async def _measure_name(
    measure: Annotated[str, Path(json_schema_extra={"enum": list(registry.MEASURES)})],
) -> str:
    with _refusing():
        return registry.canonical(measure)


MeasureName = Annotated[str, Depends(_measure_name)]


@router.get("/analysis", responses=schemas.MEASURES)
async def list_measures(_: MayRead) -> Response:
    """The measures, each with its parameters and their defaults."""
    measures = [
        {"name": name, "summary": kind.__doc__, "parameters": registry.defaults(name)}
        for name, kind in registry.MEASURES.items()
    ]
    return json_response(encode({"measures": measures}))


@router.get(
    "/sensors/{id}/analysis/{measure}", responses=schemas.RESULT, openapi_extra=schemas.OF_WINDOW
)
async def analyse_window(
    _: MayRead, sensor: SensorId, name: MeasureName, service: Running, request: Request
) -> Response:
    """A measure of the sensor's current window. Parameters default to the sensor's settings."""
    given = uploads.parse_parameters(request.query_params.multi_items())
    with service.analyses.place():
        stored = await service.load(sensor)
        with _refusing():
            wanted = registry.request(name, given, _settings_in_force(stored.state))

        def work(job: Job) -> bytes:
            start, samples, *_ = contents(stored)
            answer = _analyse(wanted, samples, job)
            index = start + answer["index"] if "index" in answer else stored.state.next
            return encode({"sensor": sensor, **answer, "index": index})

        return await _while_client_waits(work, request, service)


@router.post("/analysis/{measure}", responses=schemas.RESULT, openapi_extra=schemas.OF_UPLOAD)
async def analyse_upload(
    _: MayRead, name: MeasureName, service: Running, request: Request
) -> Response:
    """A measure of the samples or file sent. Nothing is stored."""
    with service.analyses.place():
        upload = await uploads.receive(request, service.config)
        with _refusing():
            wanted = registry.request(name, upload.parameters)

        def work(job: Job) -> bytes:
            samples, about = upload.read(job, service.config)
            return encode(_analyse(wanted, samples, job) | ({"recording": about} if about else {}))

        return await _while_client_waits(work, request, service)


@router.post("/recordings", responses=schemas.RECORDING, openapi_extra=schemas.OF_FILE)
async def read_recording(_: MayRead, service: Running, request: Request) -> Response:
    """The samples in one channel of the file sent, with its rate and unit. Nothing is stored."""
    with service.analyses.place():
        upload = await uploads.receive(request, service.config, always_a_file=True)
        if upload.parameters:
            raise ServiceError(
                "bad_request",
                f"there is no option {next(iter(upload.parameters))[:80]!r}; "
                f"there are: {', '.join(uploads.FileOptions.__struct_fields__)}",
            )

        def work(job: Job) -> bytes:
            samples, about = upload.read(job, service.config)
            return encode({**(about or {}), "samples": samples})

        return await _while_client_waits(work, request, service)


def _settings_in_force(state: SensorState) -> Mapping[str, Any]:
    frozen = state.frozen_tolerance
    return asdict(state.settings) | ({} if frozen is None else {"r": None, "tolerance": frozen})


def _analyse(wanted: registry.Request, samples: Samples, job: Job) -> dict[str, Any]:
    with _refusing():
        analysis = wanted.fitted(len(samples))
        job.require_size(len(samples), analysis)
        result = analysis.run(samples, job.pacer())
    return {"measure": wanted.name, "n": len(samples), "parameters": analysis.parameters, **result}


async def _while_client_waits(
    work: Callable[[Job], bytes], request: Request, service: Service
) -> Response:
    answer = asyncio.create_task(service.analyses.run(work))
    departure = asyncio.create_task(_departure(request))
    try:
        await asyncio.wait((answer, departure), return_when=asyncio.FIRST_COMPLETED)
        if answer.done():
            return json_response(answer.result())
        raise departure.exception() or ClientDisconnect()
    finally:
        answer.cancel()
        departure.cancel()


async def _departure(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass


@contextlib.contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except registry.UnknownMeasureError as error:
        raise ServiceError("not_found", str(error)) from None
    except ValueError as error:
        raise ServiceError("bad_request", str(error)) from None
