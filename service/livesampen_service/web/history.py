"""REST: a sensor's past readings, as pages of JSON or as CSV."""

import csv
import dataclasses
import io
import math
from collections.abc import AsyncIterator
from typing import Annotated, Any, Literal

import msgspec
from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, field_validator

from livesampen_service.errors import ServiceError
from livesampen_service.protocol import frames
from livesampen_service.store.base import Store
from livesampen_service.store.history import HistoryQuery
from livesampen_service.web import schemas
from livesampen_service.web.context import MayRead, Running, SensorId
from livesampen_service.web.sensors import json_response

MAX_PAGE = 10_000
DEFAULT_PAGE = 1000
_ROWS_PER_TURN = 500
# Programs read these by position, so a new field of a reading does not join them.
_COLUMNS = (
    *("sensor", "time", "index", "n", "missing", "window", "m", "tolerance", "a", "b", "sampen"),
    *("status", "orders", "apen", "qse", "cosen", "mse"),
)

router = APIRouter(prefix="/v1/sensors", tags=["sensors"])


class Parameters(BaseModel):
    model_config = ConfigDict(extra="forbid")

    since: FiniteFloat | None = Field(None, description="Unix seconds: `time` is at least this")
    until: FiniteFloat | None = Field(None, description="Unix seconds: `time` is below this")
    limit: int | None = Field(
        None,
        ge=1,
        description=f"JSON gives {DEFAULT_PAGE} by default and at most {MAX_PAGE}; CSV gives all",
    )
    cursor: int | None = Field(None, ge=0, lt=2**63, description="`next` of the page before")
    points: int | None = Field(
        None, ge=1, le=MAX_PAGE, description="Thin the range to so many evenly spaced readings"
    )
    format: Literal["json", "csv"] = "json"

    @field_validator("since", "until", "limit", "cursor", "points", mode="before")
    @classmethod
    def _empty_is_null(cls, value: object) -> object:
        return None if value == "" else value

    def query(self) -> HistoryQuery:
        return HistoryQuery(
            limit=self.points or min(self.limit or DEFAULT_PAGE, MAX_PAGE),
            after=-1 if self.cursor is None else self.cursor,
            since=-math.inf if self.since is None else self.since,
            until=math.inf if self.until is None else self.until,
            thin=self.points is not None,
        )


_RESPONSES = schemas.answers(schemas.History)
_RESPONSES[200]["content"]["text/csv"] = {"schema": {"type": "string"}}


@router.get("/{id}/history", responses=_RESPONSES)
async def history(
    _: MayRead, sensor: SensorId, service: Running, given: Annotated[Parameters, Query()]
) -> Response:
    """Past readings, oldest first."""
    if given.points and given.limit:
        raise ServiceError("bad_request", "give limit or points, not both")
    await service.describe(sensor)
    query = given.query()
    if given.format == "csv":
        return StreamingResponse(
            _csv(service.store, sensor, query, given.limit or math.inf),
            media_type="text/csv",
            headers={"Content-Disposition": f'attachment; filename="{sensor}.csv"'},
        )
    one_more = dataclasses.replace(query, limit=query.limit + (not query.thin))
    found = await service.store.history(sensor, one_more)
    page = found[: query.limit]
    following = str(frames.stamp(page[-1]).index) if len(found) > len(page) else None
    return json_response(
        b'{"readings":%b,"next":%b}' % (frames.json_array(page), frames.encode(following))
    )


async def _csv(store: Store, sensor: str, query: HistoryQuery, limit: float) -> AsyncIterator[str]:
    yield _lines([_COLUMNS])
    while limit > 0:
        if not query.thin:
            query = dataclasses.replace(query, limit=int(min(limit, _ROWS_PER_TURN)))
        page = await store.history(sensor, query)
        yield _lines([_row(reading) for reading in page])
        if query.thin or len(page) < query.limit:
            return
        limit -= len(page)
        query = dataclasses.replace(query, after=frames.stamp(page[-1]).index)


def _row(encoded: bytes) -> list[Any]:
    """No cell can be a formula: an id starts with a letter or digit, and a list with `[`."""
    reading = msgspec.json.decode(encoded)
    cells = (reading.get(column) for column in _COLUMNS)
    return [frames.encode(cell).decode() if isinstance(cell, list) else cell for cell in cells]


def _lines(rows: list[Any]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()
