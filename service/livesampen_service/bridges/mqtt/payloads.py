"""From a topic and its payload to a sensor and its samples. No I/O."""

import contextlib
import json
import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import jmespath
import numpy as np
from jmespath.exceptions import JMESPathError

from livesampen_service.errors import ServiceError
from livesampen_service.protocol.fields import quote
from livesampen_service.protocol.ids import check_id
from livesampen_service.protocol.messages import Samples

USUAL_COUNTERS = ("messageId", "seq")
USUAL_TIMES = ("sensorTimeStamp", "timeStamp", "timestamp", "time")
LARGEST_PAYLOAD = 2**20
# Dates from 1973 to 5138 lie in this span of seconds, and in no other unit do they.
_FIRST_DATE, _LAST_DATE = 1e8, 1e11
_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")


class PayloadError(Exception):
    pass


@dataclass(frozen=True, slots=True)
class Packet:
    sensor: str
    samples: Samples | None
    """None if the payload lacks the field."""
    counter: int | None
    time: float | None


class Decoder:
    """`counter` and `time` are paths as `field` is; None looks for the usual names, "" for none."""

    def __init__(self, sensor: str, field: str | None, counter: str | None, time: str | None):
        self._template = sensor
        self._places = {
            place: _compile(place, "--sensor")
            for place in _PLACEHOLDER.findall(sensor)
            if place != "topic" and not place.isdecimal()
        }
        try:
            check_id(_PLACEHOLDER.sub("a", sensor))
        except ServiceError as error:
            raise ValueError(f"--sensor {sensor!r} cannot give an id: {error}") from None
        self._field = _compile(field, "--field") if field else None
        self._counter = _Mark(counter, "--counter", USUAL_COUNTERS)
        self._time = _Mark(time, "--time", USUAL_TIMES)

    def decode(self, topic: str, payload: bytes) -> Packet:
        document = _parse(payload)
        try:
            sensor = self._sensor(topic, document)
            counter = self._counter.find(document, _as_counter, "whole number")
            time = self._time.find(document, _as_seconds, "date")
            if self._field and (document := self._field.search(document)) is None:
                return Packet(sensor, None, counter, time)
        # jmespath lets Python's own errors through, as when it compares a text with a number.
        except (JMESPathError, TypeError, ValueError, OverflowError, RecursionError) as error:
            raise PayloadError(f"a path does not fit the payload: {error}") from None
        return Packet(sensor, _as_samples(document), counter, time)

    def _sensor(self, topic: str, document: Any) -> str:
        levels = topic.split("/")

        def fill(found: re.Match[str]) -> str:
            if (place := found[1]) == "topic":
                return ".".join(levels)
            if place.isdecimal():
                value = levels[int(place) - 1] if 0 < int(place) <= len(levels) else None
            else:
                value = self._places[place].search(document)
            if not isinstance(value, str | int):
                raise PayloadError(f"the message has nothing for {found[0]} in --sensor")
            return str(value)

        try:
            return check_id(_PLACEHOLDER.sub(fill, self._template))
        except ServiceError as error:
            raise PayloadError(f"{error}. Choose another with --sensor") from None


class _Mark:
    """A counter or a time. One that the user has named must be there."""

    def __init__(self, path: str | None, option: str, usual: tuple[str, ...]):
        self._path = _compile(path, option) if path else None
        self._option, self._usual = option, usual if path is None else ()

    def find(self, document: Any, convert: Any, kind: str) -> Any:
        if self._path is None:
            names = self._usual if isinstance(document, dict) else ()
            found = (convert(document[name]) for name in names if name in document)
            return next((mark for mark in found if mark is not None), None)
        value = self._path.search(document)
        if (mark := convert(value)) is None:
            raise PayloadError(f"{self._option} finds no {kind}, but {quote(value)}")
        return mark


def _compile(path: str, option: str) -> jmespath.parser.ParsedResult:
    try:
        return jmespath.compile(path)
    except JMESPathError as error:
        raise ValueError(f"{option} needs a JMESPath, such as data.rr: {error}") from None


def _parse(payload: bytes) -> Any:
    if len(payload) > LARGEST_PAYLOAD:
        raise PayloadError(f"the payload has {len(payload):,} bytes, and may have 1 MiB")
    with contextlib.suppress(ValueError, RecursionError):
        return json.loads(payload)
    try:
        return float(payload)  # such as `nan`, `+1` or `.5`, which JSON lacks
    except ValueError:
        shown = quote(payload[:80].decode(errors="replace"))
        raise PayloadError(f"the payload is neither a number nor JSON: {shown}") from None


def _as_samples(found: Any) -> Samples:
    if isinstance(found, dict):
        if "samples" not in found:
            raise PayloadError(f"choose a field of the object with --field: {quote(list(found))}")
        found = found["samples"]
    return np.array([_as_sample(each) for each in (found if isinstance(found, list) else [found])])


def _as_sample(value: Any) -> float:
    if value is None:
        return math.nan
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        if not isinstance(value, bool) and not math.isinf(sample := float(value)):
            return sample
    raise PayloadError(f"a sample must be a finite number or null, not {quote(value)}")


def _as_counter(value: Any) -> int | None:
    return value if type(value) is int and abs(value) < 2**53 else None


def _as_seconds(value: Any) -> float | None:
    """Of ISO 8601, or of Unix time in s, ms, µs or ns."""
    if isinstance(value, str):
        try:
            moment = datetime.fromisoformat(value)
        except ValueError:
            return None
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    if type(value) in (int, float):
        for a_second in (1, 10**3, 10**6, 10**9):
            if _FIRST_DATE * a_second <= value < _LAST_DATE * a_second:
                return float(value / a_second)
    return None
