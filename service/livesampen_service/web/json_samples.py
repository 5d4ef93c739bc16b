"""Samples sent as JSON. All is done in pieces, since one long call would hold up the event loop."""

import re
from typing import Any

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


def split(body: bytes) -> tuple[dict[str, bytes], list[tuple[str, Any]]]:
    """The arrays `samples` and `with`, still as text, and the parameters beside them."""
    if not body[:64].lstrip().startswith(b"{"):
        return {"samples": body}, []
    rest, arrays = _cut_out_arrays(body) if len(body) > _SMALL_JSON else (body, {})
    try:
        if len(rest) > _SMALL_JSON:
            raise ValueError(
                'send {"samples": [...]} with a flat array, and only parameters beside it'
            )
        members = _members.decode(rest)
        if "samples" not in members:
            raise ValueError('send an array of samples, or {"samples": [...]}')
        small = {name: bytes(members.pop(name)) for name in _ARRAYS if name in members}
        return small | arrays, [(name, msgspec.json.decode(raw)) for name, raw in members.items()]
    except (ValueError, RecursionError) as error:
        raise ServiceError("bad_request", f"bad JSON: {error}") from None


def _cut_out_arrays(body: bytes) -> tuple[bytes, dict[str, bytes]]:
    """A flat array ends at the first bracket, which is found much sooner than by parsing."""
    rest, arrays, start = b"", {}, 0
    while len(arrays) < len(_ARRAYS):
        found = _ARRAY_OPENS.search(body, start, start + _SMALL_JSON)
        if (
            not found
            or found[1].decode() in arrays
            or not (end := body.find(b"]", found.end()) + 1)
        ):
            break
        arrays[found[1].decode()] = body[found.end() - 1 : end]
        rest, start = rest + body[start : found.end()] + b"]", end
    return rest + body[start : start + _SMALL_JSON + 1], arrays


def count(text: bytes) -> int:
    starts = range(0, len(text), _BYTES_AT_ONCE)
    return 1 + sum(text.count(b",", start, start + _BYTES_AT_ONCE) for start in starts)


def decode(text: bytes) -> Samples:
    pieces: list[Samples] = []
    start = 0
    while start <= len(text):
        comma = text.find(b",", start + _BYTES_AT_ONCE)
        end = len(text) if comma < 0 else comma
        # The nulls stand for the neighbouring pieces, so that a stray comma is still an error.
        before, after = start > 0, comma >= 0
        try:
            values = _numbers.decode(b"[null," * before + text[start:end] + b",null]" * after)
        except (ValueError, RecursionError) as error:
            problem = "they must be a JSON array of numbers, with null for a missing one"
            if place := re.search(r"\$\[(\d+)\]", str(error)):
                position = sum(map(len, pieces)) + int(place[1]) - before
                problem = f"the value at $[{position}] is neither a finite number nor null"
            raise ServiceError("bad_request", f"bad samples: {problem}") from None
        pieces.append(np.array(values[before : len(values) - after], np.float64))
        start = end + 1
    return np.concatenate(pieces)
