"""What is stored: a byte that gives the format, then MessagePack.

Structs are encoded by position. A field may be added at the end, with a default; any other change
needs a new FORMAT, and must go on reading the old ones.
"""

from collections.abc import Sequence
from typing import TypeVar

import msgspec

from livesampen_service.errors import ServiceError
from livesampen_service.store.base import Event
from livesampen_service.store.state import Period, SensorState

T = TypeVar("T")

FORMAT = 2  # a release that knows only 1 would take a heart's window for samples
SAMPLE_TYPE = "<f8"


class Unreadable(ServiceError):
    def __init__(self, cause: Exception):
        super().__init__("store_unavailable", f"a record in NATS cannot be read: {cause}")


class Piece(msgspec.Struct, array_like=True, frozen=True, gc=False):
    """Samples of a large window, kept as a message of their own."""

    seq: int
    stop: int
    """The position after its last sample."""


class Run(msgspec.Struct, array_like=True, frozen=True, gc=False):
    """Readings that follow one another, and what a query needs to pass them by unread."""

    count: int
    last_index: int
    earliest: float
    latest: float
    arrival: float
    readings: bytes | int
    """Lines of JSON in zlib's format, or the sequence number of the message that holds those."""
    latest_so_far: float = 0.0
    """Over this run and all before it: it only rises, whatever the sender's clock does."""


class Record(msgspec.Struct, array_like=True, gc=False):
    """One change of a sensor."""

    previous: int
    """The sequence number of the record before; 0 for a sensor's first."""
    checkpoint: int
    """That of the last checkpoint; 0 if this is one, and so holds the whole window."""
    life: str
    """Tells a sensor's history from that of an earlier one of the same id."""
    node: str
    arrival: float
    state: SensorState | None
    """None marks a deletion, until the sensor's messages are purged."""
    events: Sequence[Event] = ()
    samples: bytes = b""
    pieces: Sequence[Piece] = ()
    """In a checkpoint, the samples that come before `samples`."""
    readings: Sequence[bytes] = ()
    ends_with_current: bool = False
    """`state.reading` follows `readings`, which usually saves storing it twice."""
    runs: Sequence[Run] = ()
    """In place of `readings`, when those would not fit."""

    def inline_readings(self) -> Sequence[bytes]:
        if self.ends_with_current and self.state:
            return [*self.readings, self.state.reading]
        return self.readings


_PREFIX = bytes([FORMAT])
_encode = msgspec.msgpack.Encoder().encode
_RECORDS = msgspec.msgpack.Decoder(Record)
_RUNS = msgspec.msgpack.Decoder(Run)
_PERIODS = msgspec.msgpack.Decoder(Period)
_BLOBS = msgspec.msgpack.Decoder(bytes)


def encode(value: Record | Run | Period | bytes) -> bytes:
    return _PREFIX + _encode(value)


def decode_record(data: bytes) -> Record:
    return _decode(_RECORDS, data)


def decode_run(data: bytes) -> Run:
    return _decode(_RUNS, data)


def decode_period(data: bytes) -> Period:
    return _decode(_PERIODS, data)


def decode_blob(data: bytes) -> bytes:
    return _decode(_BLOBS, data)


def too_new(what: str, version: int) -> str:
    return (
        f"{what} is in format {version}, from a newer livesampen; "
        f"this one reads format {FORMAT}, and must be upgraded"
    )


def _decode(decoder: msgspec.msgpack.Decoder[T], data: bytes) -> T:
    if data and data[0] > FORMAT:
        raise ServiceError("store_unavailable", too_new("a record in NATS", data[0]))
    try:
        return decoder.decode(memoryview(data)[1:])
    except msgspec.DecodeError as error:
        raise Unreadable(error) from None
