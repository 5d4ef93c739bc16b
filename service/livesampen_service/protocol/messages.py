"""Decode what devices send."""

from typing import Annotated, Any, TypeVar

import msgspec
import numpy as np
from numpy.typing import NDArray

from livesampen_service.errors import ServiceError
from livesampen_service.protocol.ids import check_id
from livesampen_service.protocol.settings import Patch, parse_patch

Samples = NDArray[np.float64]
T = TypeVar("T")

MAX_START = 2**62
DTYPES: dict[str, np.dtype[Any]] = {
    name: np.dtype(name).newbyteorder("<")
    for name in ("float32", "float64", "int16", "uint16", "int32")
}
NO_SAMPLES: Samples = np.empty(0)

Start = Annotated[int, msgspec.Meta(ge=0, le=MAX_START, description="Position of the first sample")]
Time = Annotated[float, msgspec.Meta(description="Unix seconds by the sender's clock")]


class Message(msgspec.Struct, gc=False):
    """A device's message in any of its forms. Missing samples are NaN, and none is infinite."""

    samples: Samples
    start: int | None = None
    time: float | None = None
    settings: Patch | None = None
    from_operator: bool = False
    """Its settings replace pinned ones too."""


class Packet(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    """Samples, with null for a missing one. `start` makes it safe to send them again."""

    samples: list[float | None]
    start: Start | None = None
    time: Time | None = None


class _GatewayPacket(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    sensor: str
    samples: list[float | None] | msgspec.UnsetType = msgspec.UNSET
    start: Start | None = None
    time: Time | None = None
    settings: dict[str, Any] | None = None


class _Addressed(msgspec.Struct):
    sensor: str


TextMessage = float | list[float | None] | Packet | None

_text: msgspec.json.Decoder[TextMessage] = msgspec.json.Decoder(TextMessage)
_gateway = msgspec.json.Decoder(_GatewayPacket)
_addressed = msgspec.json.Decoder(_Addressed)
_object = msgspec.json.Decoder(dict[str, Any])


def decode_text(text: bytes) -> Message:
    body = _decode(_text, text, "bad_message")
    if isinstance(body, Packet):
        return Message(_as_samples(body.samples), body.start, body.time)
    return Message(_as_samples(body if isinstance(body, list) else [body]))


def decode_binary(data: bytes, dtype: np.dtype[Any]) -> Message:
    if len(data) % dtype.itemsize:
        raise ServiceError(
            "bad_message",
            f"{len(data)} bytes are not a whole number of {dtype.name} values, "
            f"which take {dtype.itemsize} bytes each",
        )
    values = np.frombuffer(data, dtype)
    if dtype.kind != "f":
        return Message(values.astype(np.float64))
    if np.count_nonzero(np.isfinite(values)) == len(values):
        return Message(values.astype(np.float64))
    if (infinite := np.isinf(values)).any():
        raise ServiceError("bad_message", f"sample {infinite.argmax()} of the message is infinite")
    with np.errstate(invalid="ignore"):  # a signalling NaN is a missing sample like any other
        return Message(np.where(np.isnan(values), np.nan, values.astype(np.float64)))


def decode_gateway(text: bytes) -> tuple[str, Message, bool]:
    """Return the sensor, the message, and whether it is a greeting: one without `samples`."""
    body = _decode(_gateway, text, "bad_message")
    sensor = check_id(body.sensor)
    settings = parse_patch(body.settings) if body.settings else None
    if body.samples is not msgspec.UNSET:
        return sensor, Message(_as_samples(body.samples), body.start, body.time, settings), False
    if body.start is not None or body.time is not None:
        raise ServiceError("bad_message", "a message with `start` or `time` needs `samples`")
    return sensor, Message(NO_SAMPLES, settings=settings), True


def addressee(text: bytes) -> str | None:
    """The sensor that a gateway's faulty message names, if that much can be read."""
    try:
        return _decode(_addressed, text, "bad_message").sensor[:80]
    except ServiceError:
        return None


def decode_settings(text: bytes) -> Patch:
    return parse_patch(_decode(_object, text, "bad_settings"))


def parse_dtype(name: str) -> np.dtype[Any]:
    if name not in DTYPES:
        raise ServiceError("bad_settings", f"dtype must be one of {', '.join(DTYPES)}")
    return DTYPES[name]


def _as_samples(values: list[float | None]) -> Samples:
    return np.fromiter(values, np.float64, len(values))  # None becomes NaN


def _decode(decoder: msgspec.json.Decoder[T], text: bytes, code: str) -> T:
    try:
        return decoder.decode(text)
    except RecursionError:
        raise ServiceError(code, "the JSON is nested too deeply") from None
    except (msgspec.DecodeError, ValueError) as error:
        raise ServiceError(code, _explain(str(error), text)) from None


def _explain(fault: str, text: bytes) -> str:
    if not text.strip():
        return "the message is empty, and JSON was expected"
    # Python's json.dumps writes NaN, and C's printf nan.
    if "malformed" in fault and b"nan" in text.lower():
        return f"{fault}. JSON has no NaN: a missing sample is null"
    return fault
