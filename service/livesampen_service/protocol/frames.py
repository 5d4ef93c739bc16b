"""Encode what the server sends.

A reading is encoded once. Acknowledgements, subscribers' frames, REST and the stores all splice
those bytes, so they cannot disagree. msgspec writes NaN and infinity as null.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import msgspec

from livesampen import Reading
from livesampen_service.errors import ServiceError
from livesampen_service.protocol.settings import Settings

encode = msgspec.json.Encoder().encode


class Stamp(msgspec.Struct, gc=False):
    """The fields by which an encoded reading is ordered and found."""

    index: int
    time: float


stamp = msgspec.json.Decoder(Stamp).decode


def encode_reading(sensor: str, time: float, reading: Reading, fields: Mapping[str, Any]) -> bytes:
    return encode({"sensor": sensor, "time": time, **reading.as_dict(), **fields})


def json_array(items: Iterable[bytes]) -> bytes:
    return b"[%b]" % b",".join(items)


def hello(sensor: str, next_index: int, settings: Settings) -> bytes:
    return encode({"type": "hello", "sensor": sensor, "next": next_index, "settings": settings})


def acknowledgement(reading: bytes, duplicates: int) -> bytes:
    return b'{"type":"reading",%b,"duplicates":%d}' % (reading[1:-1], duplicates)


def error(refusal: ServiceError, sensor: str | None) -> bytes:
    return encode({"type": "error", "sensor": sensor, **refusal.as_dict()})


def readings(items: Iterable[bytes]) -> bytes:
    return b'{"type":"readings","readings":[%b]}' % b",".join(items)


def with_skipped(reading: bytes, skipped: int) -> bytes:
    return b'%b,"skipped":%d}' % (reading[:-1], skipped)


def state(sensor: str, name: str) -> bytes:
    return encode({"type": "state", "sensor": sensor, "state": name})


def event(sensor: str, name: str) -> bytes:
    return encode({"type": "sensor", "sensor": sensor, "event": name})
