"""Samples sent as JSON. All is done in pieces, since one long call would hold up the event loop."""

import re
from typing import Any, NamedTuple

import msgspec
import numpy as np

from livesampen_service.errors import ServiceError
from livesampen_service.protocol.messages import Samples

_ARRAYS = ("samples", "with")
_BYTES_AT_ONCE = 1 << 17
_SMALL_JSON = 1 << 16
_ARRAY_OPENS = re.compile(rb'"(samples|with)"\s*:\s*\[')

_members = msgspec.json.Decoder(dict[str, msgspec.Raw])
_numbers = msgspec.json.Decoder(list[float | None])


class Array(NamedTuple):
    """An array that is still text, where it lies in a body."""

    body: bytes
    start: int
    end: int

    @classmethod
    def of(cls, text: bytes) -> "Array":
        return cls(text, 0, len(text))

    def length(self) -> int:
        starts = range(self.start, self.end, _BYTES_AT_ONCE)
        return 1 + sum(
            self.body.count(b",", at, min(at + _BYTES_AT_ONCE, self.end)) for at in starts
        )

    def decode(self) -> Samples:
        samples, filled, start = np.empty(self.length()), 0, self.start
        while start <= self.end:
            comma = self.body.find(b",", start + _BYTES_AT_ONCE, self.end)
            end = self.end if comma < 0 else comma
            # The nulls stand for the neighbouring pieces, so that a stray comma is still an error.
            before, after = start > self.start, comma >= 0
            piece = b"[null," * before + self.body[start:end] + b",null]" * after
            try:
                values = _numbers.decode(piece)
            except (ValueError, RecursionError) as error:
                raise _refusal(error, filled - before) from None
            values = values[before : len(values) - after]
            samples[filled : filled + len(values)] = np.array(values, np.float64)
            filled, start = filled + len(values), end + 1
        return samples[:filled]


def split(body: bytes) -> tuple[dict[str, Array], list[tuple[str, Any]]]:
    """The arrays `samples` and `with`, and the parameters beside them."""
    if not body[:64].lstrip().startswith(b"{"):
        return {"samples": Array.of(body)}, []
    rest, arrays = _cut_out_arrays(body) if len(body) > _SMALL_JSON else (body, {})
    try:
        if len(rest) > _SMALL_JSON:
            raise ValueError(
                'send {"samples": [...]} with a flat array, and only parameters beside it'
            )
        members = _members.decode(rest)
        if "samples" not in members:
            raise ValueError('send an array of samples, or {"samples": [...]}')
        small = {name: Array.of(bytes(members.pop(name))) for name in _ARRAYS if name in members}
        return small | arrays, [(name, msgspec.json.decode(raw)) for name, raw in members.items()]
    except (ValueError, RecursionError) as error:
        raise ServiceError("bad_request", f"bad JSON: {error}") from None


def _cut_out_arrays(body: bytes) -> tuple[bytes, dict[str, Array]]:
    """A flat array ends at the first bracket, which is found much sooner than by parsing."""
    rest, arrays, start = b"", dict[str, Array](), 0
    while len(arrays) < len(_ARRAYS):
        found = _ARRAY_OPENS.search(body, start, start + _SMALL_JSON)
        if (
            not found
            or found[1].decode() in arrays
            or not (end := body.find(b"]", found.end()) + 1)
        ):
            break
        arrays[found[1].decode()] = Array(body, found.end() - 1, end)
        rest, start = rest + body[start : found.end()] + b"]", end
    return rest + body[start : start + _SMALL_JSON + 1], arrays


def _refusal(error: Exception, first: int) -> ServiceError:
    problem = "they must be a JSON array of numbers, with null for a missing one"
    if place := re.search(r"\$\[(\d+)\]", str(error)):
        problem = f"the value at $[{first + int(place[1])}] is neither a finite number nor null"
    return ServiceError("bad_request", f"bad samples: {problem}")
