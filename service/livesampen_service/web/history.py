"""REST: past readings, as pages of JSON or as CSV."""

import math
import re
from collections.abc import AsyncIterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import Annotated, Any, Literal
from urllib.parse import parse_qs

import msgspec
from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema, field_validator

from livesampen_service.access.tokens import Grant
from livesampen_service.errors import ServiceError
from livesampen_service.protocol import frames
from livesampen_service.protocol.fields import quote
from livesampen_service.store.base import Store
from livesampen_service.store.history import HistoryQuery
from livesampen_service.web import schemas, tables
from livesampen_service.web.context import MayRead, Running, SensorId, Service
from livesampen_service.web.sensors import json_response

MAX_PAGE = 10_000
DEFAULT_PAGE = 1000
MAX_SEARCHED = 100_000
_SEARCHED_PER_TURN = 2000
_LONGEST_FORM = 2**17

router = APIRouter(prefix="/v1", tags=["sensors"])

Moment = Annotated[float | None, WithJsonSchema({"type": "string"})]
Index = Annotated[int | None, Field(ge=0, lt=2**63)]


class _Parameters(BaseModel):
    model_config = ConfigDict(extra="forbid")

    since: Moment = Field(None, description="`time` is at least this: Unix seconds, or ISO 8601")
    until: Moment = Field(None, description="`time` is below this")
    settings: bool = Field(False, description="Tell which settings gave each reading")

    @field_validator("since", "until", mode="before")
    @classmethod
    def _as_seconds(cls, text: str | None) -> float | None:
        return _parse_moment(text) if text else None

    def query(self) -> HistoryQuery:
        return HistoryQuery(
            limit=DEFAULT_PAGE,
            since=-math.inf if self.since is None else self.since,
            until=math.inf if self.until is None else self.until,
        )


class ExportParameters(_Parameters):
    sensor: list[str] = Field([], description="Ids, or patterns such as ward3-*")


class HistoryParameters(_Parameters):
    after: Index = Field(None, description="`index` is above this")
    last: Index = Field(None, description="`index` is at most this")
    limit: int | None = Field(
        None,
        ge=1,
        description=f"JSON gives {DEFAULT_PAGE} by default and at most {MAX_PAGE}; CSV gives all",
    )
    cursor: Index = Field(None, description="`next` of the page before")
    points: int | None = Field(
        None, ge=1, le=MAX_PAGE, description="Thin the range to so many evenly spaced readings"
    )
    alerts: bool = Field(False, description="Only the readings at which an alert starts or ends")
    format: Literal["json", "csv"] = "json"
    columns: Literal["basic", "all"] = Field("basic", description="`all`: those of an export")

    @field_validator("after", "last", "limit", "cursor", "points", mode="before")
    @classmethod
    def _empty_is_null(cls, value: object) -> object:
        return None if value == "" else value

    def query(self) -> HistoryQuery:
        if self.points and (self.limit or self.alerts):
            other = "limit" if self.limit else "alerts"
            raise ServiceError("bad_request", f"give {other} or points, not both")
        if self.alerts and self.format == "csv":
            raise ServiceError("bad_request", "alerts come as JSON only")
        return replace(
            super().query(),
            limit=self.points or min(self.limit or DEFAULT_PAGE, MAX_PAGE),
            after=max(-1 if index is None else index for index in (self.after, self.cursor)),
            last=math.inf if self.last is None else self.last,
            thin=self.points is not None,
        )


def _parse_moment(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        # An offset's + that was not escaped in the query arrives as a space.
        iso = re.sub(r"(:\d\d(?:[.,]\d+)?) (\d\d(?::?\d\d)?)$", r"\1+\2", text.upper())
        try:
            moment = datetime.fromisoformat(iso)
            seconds = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        except ValueError:
            seconds = math.nan
    if not math.isfinite(seconds):
        raise ValueError(f"{quote(text)} is neither Unix seconds nor like 2026-03-01T14:30:00Z")
    return seconds


_CSV: dict[str, Any] = {"text/csv": {"schema": {"type": "string"}}}
_RESPONSES = schemas.answers(schemas.History)
_RESPONSES[200]["content"] |= _CSV


@router.get("/sensors/{id}/history", responses=_RESPONSES)
async def history(
    _: MayRead, sensor: SensorId, service: Running, given: Annotated[HistoryParameters, Query()]
) -> Response:
    """Past readings, oldest first."""
    query, store = given.query(), service.store
    state = await service.describe(sensor)
    if given.format == "csv":
        table = tables.Table(store, full=given.columns == "all", with_settings=given.settings)
        return _download(sensor, table.of_sensor(sensor, state, query, given.limit or math.inf))
    if given.alerts:
        page, following = await _alert_changes(store, sensor, query, given.cursor)
    else:
        found = await store.history(sensor, replace(query, limit=query.limit + (not query.thin)))
        page = found[: query.limit]
        following = str(frames.stamp(page[-1]).index) if len(found) > len(page) else None
    answer: dict[str, Any] = {"readings": msgspec.Raw(frames.json_array(page)), "next": following}
    if given.settings:
        periods = await tables.periods_of(store, sensor, page)
        answer["settings"] = [msgspec.structs.asdict(p) for p in dict.fromkeys(periods) if p]
    return json_response(frames.encode(answer))


@router.get("/export", response_class=Response, responses={200: {"content": _CSV}})
async def export(
    grant: MayRead, service: Running, given: Annotated[ExportParameters, Query()]
) -> Response:
    """The history of many sensors as one CSV, in order of id."""
    return await _export(grant, service, given)


@router.post("/export", include_in_schema=False)
async def export_by_form(
    request: Request, service: Running, given: Annotated[ExportParameters, Query()]
) -> Response:
    """A browser streams to disk only what a link or a form asks for, and neither sends headers."""
    form = b""
    async for chunk in request.stream():
        if len(form := form + chunk) > _LONGEST_FORM:
            raise ServiceError("too_large", "the form may hold only the field `token`")
    token = parse_qs(form.decode(errors="replace")).get("token", [""])[0]
    grant = service.authenticate(token)
    grant.require("read")
    return await _export(grant, service, given)


async def _export(grant: Grant, service: Service, given: ExportParameters) -> Response:
    selection = grant.select(given.sensor)
    for sensor in sorted(selection.ids.intersection(given.sensor)):
        await service.describe(sensor)  # a mistyped id must not pass for an empty history
    table = tables.Table(service.store, full=True, with_settings=given.settings)
    return _download("livesampen", table.of_selection(selection, given.query()))


def _download(name: str, lines: AsyncIterator[str]) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return StreamingResponse(lines, media_type="text/csv", headers=headers)


class _Alert(msgspec.Struct, gc=False):
    index: int
    alert: str | None = None


_alert_of = msgspec.json.Decoder(_Alert).decode


async def _alert_changes(
    store: Store, sensor: str, query: HistoryQuery, cursor: int | None
) -> tuple[list[bytes], str | None]:
    """The readings whose alert differs from the one before, and where the search stopped."""
    changes: list[bytes] = []
    alert = None
    if cursor is not None:  # the page before ended at this reading
        before = await store.history(sensor, replace(query, limit=1, after=cursor - 1, last=cursor))
        alert = _alert_of(before[0]).alert if before else None
    search = replace(query, limit=_SEARCHED_PER_TURN)
    for _ in range(MAX_SEARCHED // search.limit):
        readings = await store.history(sensor, search)
        for reading in readings:
            if (now := _alert_of(reading)).alert != alert:
                changes.append(reading)
                alert = now.alert
                if len(changes) == query.limit:
                    return changes, str(now.index)
        if len(readings) < search.limit:
            return changes, None
        search = replace(search, after=now.index)
    return changes, str(search.after)
