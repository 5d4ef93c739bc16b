"""The shapes of requests and answers, for the OpenAPI page.

Routes decode with msgspec and answer with bytes that are already encoded, so FastAPI cannot infer
these from their signatures.
"""

from typing import Annotated, Any, Literal

import msgspec
from msgspec import UNSET, Meta, Struct, UnsetType

from livesampen_service.protocol.messages import Packet, TextMessage
from livesampen_service.protocol.settings import Settings
from livesampen_service.protocol.states import Alert, State

Cursor = Annotated[str, Meta(description="Pass it as `cursor` for the next page")]
Values = list[float | None]


class Reading(Struct):
    """Sample entropy of a sensor's window. A value that is undefined is null."""

    sensor: str
    time: Annotated[float, Meta(description="Unix seconds: the sender's, or else the arrival's")]
    index: Annotated[int, Meta(description="Samples taken so far, missing ones included")]
    n: Annotated[int, Meta(description="Places filled in the window")]
    missing: Annotated[int, Meta(description="How many of them are missing")]
    window: int
    m: int
    tolerance: Annotated[float, Meta(description="In the signal's unit")] | None
    a: Annotated[int, Meta(description="Pairs of templates that match in m + 1 samples")]
    b: Annotated[int, Meta(description="Pairs of templates that match in m samples")]
    sampen: Annotated[float, Meta(description="ln(b / a)")] | None
    status: Literal["warming", "flat", "b_zero", "a_zero", "ok"]
    orders: Annotated[Values, Meta(description="SampEn for 0 … m")] | UnsetType = UNSET
    apen: float | UnsetType | None = UNSET
    qse: float | UnsetType | None = UNSET
    cosen: float | UnsetType | None = UNSET
    mse: Annotated[Values, Meta(description="SampEn at scales 1 … scales")] | UnsetType = UNSET
    stderr: float | UnsetType | None = UNSET
    ci_low: Annotated[float, Meta(description="Of the 95% interval")] | UnsetType | None = UNSET
    ci_high: float | UnsetType | None = UNSET
    fuzzy: float | UnsetType | None = UNSET
    elapsed: Annotated[float, Meta(description="Seconds of signal so far")] | UnsetType = UNSET
    heart_rate: Annotated[float, Meta(description="Beats a minute")] | UnsetType | None = UNSET
    rmssd: Annotated[float, Meta(description="In ms")] | UnsetType | None = UNSET
    sdnn: Annotated[float, Meta(description="In ms")] | UnsetType | None = UNSET
    coverage: (
        Annotated[float, Meta(description="Share of the window's time in accepted intervals")]
        | UnsetType
        | None
    ) = UNSET
    alert: Alert | UnsetType | None = UNSET


class Acknowledgement(Reading, kw_only=True):
    """The reading after a message. Every sample before `index` is stored."""

    type: Literal["reading"]
    duplicates: Annotated[int, Meta(description="Samples left out as already stored")]


class Sensor(Struct):
    sensor: str
    settings: Settings
    connected: bool
    state: State
    reading: Reading


class Sensors(Struct):
    sensors: list[Sensor]
    next: Cursor | None
    damaged: Annotated[list[str], Meta(description="Damaged in the store")] | UnsetType = UNSET


class Window(Struct):
    start: Annotated[int, Meta(description="How many samples, or intervals, came before")]
    samples: Values
    rr: Annotated[Values, Meta(description="A heart's intervals as measured")] | UnsetType = UNSET
    time: Annotated[Values, Meta(description="When each ended, as `elapsed`")] | UnsetType = UNSET


class Period(Struct):
    """Settings, and the readings that they gave: those with `after < index <= last`."""

    settings: Settings
    time: Annotated[float, Meta(description="When they were set")]
    after: int
    last: int


class History(Struct):
    readings: list[Reading]
    next: Cursor | None
    settings: list[Period] | UnsetType = UNSET


class Health(Struct):
    status: Literal["ok"]


class Error(Struct):
    code: str
    message: str
    next: Annotated[int, Meta(description="With `conflict`: where to go on")] | UnsetType = UNSET
    retry_after: Annotated[float, Meta(description="Seconds")] | UnsetType = UNSET


_TYPES: list[Any] = [
    *(Reading, Acknowledgement, Sensor, Sensors, Window, History, Health, Error),
    *(Settings, Packet, TextMessage),
]
_schemas, COMPONENTS = msgspec.json.schema_components(
    _TYPES, ref_template="#/components/schemas/{name}"
)


def _content(shape: Any, **extra: Any) -> dict[str, Any]:
    return {"application/json": {"schema": _schemas[_TYPES.index(shape)], **extra}}


def answers(shape: Any) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`."""
    return {200: {"content": _content(shape)}}


def takes(shape: Any, example: Any) -> dict[str, Any]:
    """A route's `openapi_extra`."""
    return {"requestBody": {"required": True, "content": _content(shape, example=example)}}


ERRORS: dict[int | str, dict[str, Any]] = {
    "4XX": {"description": "Refused; nothing has changed", "content": _content(Error)},
    503: {"description": "The store is failing", "content": _content(Error)},
}
