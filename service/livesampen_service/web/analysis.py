"""REST: any measure of a sensor's window, or of the samples or file sent."""

import asyncio
import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import IO, Annotated, Any

import numpy as np
from fastapi import APIRouter, Depends, Path, Request, Response
from msgspec.structs import asdict
from starlette.requests import ClientDisconnect

from livesampen_service.analysis import registry
from livesampen_service.analysis.encoding import encode, encode_in_pieces
from livesampen_service.analysis.preparation import Preparation, Prepared
from livesampen_service.analysis.runner import Job
from livesampen_service.analysis.windows import Result
from livesampen_service.errors import ServiceError
from livesampen_service.protocol.ids import check_id
from livesampen_service.recordings import Recording
from livesampen_service.sensors.stages import contents
from livesampen_service.store.base import Stored
from livesampen_service.store.state import SensorState
from livesampen_service.web import analysis_schemas as schemas
from livesampen_service.web import spools, uploads
from livesampen_service.web.context import MayRead, Running, SensorId, Service
from livesampen_service.web.sensors import json_response

router = APIRouter(prefix="/v1", tags=["analysis"])

_PARTNERS_OF_UPLOADS = (
    "another column, or in JSON another array; or send a second file, `with_file`"
)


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
    grant: MayRead, sensor: SensorId, name: MeasureName, service: Running, request: Request
) -> Response:
    """A measure of the sensor's current window. Parameters default to the sensor's settings."""
    given = uploads.parse_parameters(request.query_params.multi_items())
    with _place(service) as held:
        stored = await service.load(sensor)
        (start, series), other = _window_of(stored), given.pop("with", None)
        with _refusing():
            wanted = registry.request(name, given, _settings_in_force(stored.state))
            _check_partner(name, bool(other), "another sensor")
        if other:
            grant.require("read", check_id(other))
            series = replace(series, partner=_window_of(await service.load(other))[1])

        def work(job: Job) -> Result:
            answer = _analyse(wanted, series, job)
            index = start + answer["index"] if "index" in answer else stored.state.next
            return {"sensor": sensor, **answer, "index": index}

        return await _while_client_waits(work, request, service, held)


@router.post("/analysis/{measure}", responses=schemas.RESULT, openapi_extra=schemas.OF_UPLOAD)
async def analyse_upload(
    _: MayRead, name: MeasureName, service: Running, request: Request
) -> Response:
    """A measure of the samples or file sent. Nothing is stored."""
    with _place(service) as held:
        upload = await uploads.receive(request, service.config, held)

        def read(job: Job) -> tuple[registry.Request, Prepared, Result]:
            opened = upload.open()
            wanted = registry.request(name, opened.parameters)
            opened.preparation.check(for_cosen=name == "cosen")
            _check_partner(name, opened.has_partner, _PARTNERS_OF_UPLOADS)
            channels = opened.read(job, service.config)
            about = {"recording": _about(channels[0])} if upload.is_file else {}
            return wanted, opened.preparation.apply(*channels), about

        def work(job: Job) -> Result:
            with job.reserve(upload.memory(service.config)):
                wanted, series, about = read(job)
            return _analyse(wanted, series, job) | about

        return await _while_client_waits(work, request, service, held)


@router.post("/recordings", responses=schemas.RECORDING, openapi_extra=schemas.OF_FILE)
async def read_recording(_: MayRead, service: Running, request: Request) -> Response:
    """One channel of the file sent, with a heart's beats and intervals. Nothing is stored."""
    with _place(service) as held:
        upload = await uploads.receive(request, service.config, held, always_a_file=True)

        def work(job: Job) -> Result:
            with job.reserve(upload.memory(service.config)):
                opened = upload.open()
                if unknown := [*opened.parameters, *(["with"] if opened.has_partner else [])]:
                    known = (*uploads.FileOptions.__struct_fields__, *Preparation.__struct_fields__)
                    raise ValueError(
                        f"there is no option {unknown[0][:80]!r}; there are: {', '.join(known)}"
                    )
                opened.preparation.check()
                (recording,) = opened.read(job, service.config)
                return _describe(recording, opened.preparation)

        return await _while_client_waits(work, request, service, held)


def _about(recording: Recording) -> Result:
    return {name: getattr(recording, name) for name in schemas.ABOUT_A_FILE}


def _describe(recording: Recording, preparation: Preparation) -> Result:
    series = preparation.apply(recording)
    answer = _about(recording) | {"samples": recording.samples}
    if series.as_read:
        return answer
    rate = None if preparation.signal == "rr" else preparation.rate or recording.rate
    answer |= {
        "rate": rate,
        "notes": (*recording.notes, *series.notes),
        "signal": preparation.signal or "plain",
        "suggested_signal": recording.signal,
        "gaps": recording.gaps,
        "duration": len(series.values) / series.rate if series.rate else float(series.until),
    }
    if (intervals := series.intervals) is None:
        return answer | {"samples": series.values}
    answer["intervals"] = {"time": intervals.time, "rr": intervals.rr, "nn": intervals.nn}
    if preparation.signal == "ecg":
        answer["beats"] = preparation.beats(recording)
    return answer | series.whole_heart()


def _window_of(stored: Stored) -> tuple[int, Prepared]:
    """The position of its first value, and the window, which the sensor has already prepared."""
    start, values, rr, times = contents(stored)
    rate, unit = stored.state.settings.rate, stored.state.settings.unit
    if rr is None or times is None or not len(times):
        since = start / rate if rate else 0
        return start, Prepared(values, rate, unit=unit, since=since, as_read=rate is None)
    since = times[0] - np.nan_to_num(rr[0]) / 1000
    return start, Prepared(values, times=times, since=since, until=times[-1], as_read=False)


def _settings_in_force(state: SensorState) -> Mapping[str, Any]:
    frozen = state.frozen_tolerance
    return asdict(state.settings) | ({} if frozen is None else {"r": None, "tolerance": frozen})


def _check_partner(name: str, given: bool, kind: str) -> None:
    if name == "cross" and not given:
        raise ValueError(f"cross needs a second series: give `with`, which is {kind}")
    if name != "cross" and given:
        raise ValueError(f"{name} has no parameter 'with': only cross takes a second series")


def _analyse(wanted: registry.Request, series: Prepared, job: Job) -> Result:
    analysis = wanted.fitted(series)
    job.require_size(sum(len(each.values) for each in series.with_partner()), analysis)
    with job.reserve(analysis.memory):
        result = analysis.run(job.pacer()) | analysis.heart(job.check)
    notes = [*wanted.notes(), *analysis.notes()]
    # COSEn in the wrong unit is a wrong value, which no answer may pass over.
    if notes and (analysis.extended or wanted.name == "cosen"):
        result["notes"] = notes
    told = {"measure": wanted.name, "n": len(series.values), "parameters": analysis.parameters}
    return told | result


@contextlib.contextmanager
def _place(service: Service) -> Iterator[contextlib.ExitStack]:
    with contextlib.ExitStack() as held:
        held.enter_context(service.analyses.place())
        yield held


async def _while_client_waits(
    work: Callable[[Job], Result], request: Request, service: Service, held: contextlib.ExitStack
) -> Response:
    """The response takes over what is held, until it has been sent."""

    def work_and_encode(job: Job) -> IO[bytes]:
        with _refusing():
            return spools.write(encode_in_pieces(work(job)))

    answer = asyncio.create_task(service.analyses.run(work_and_encode))
    departure = asyncio.create_task(_departure(request))
    try:
        await asyncio.wait((answer, departure), return_when=asyncio.FIRST_COMPLETED)
        if answer.done():
            file = answer.result()
            return spools.SpooledJson(file, held.pop_all(), spools.patience(service.config))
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
