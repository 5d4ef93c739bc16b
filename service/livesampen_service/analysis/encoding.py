"""Results as JSON, with null for a value that is undefined."""

from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np

_VALUES_AT_ONCE = 16_384


def encode(result: Any) -> bytes:
    return b"".join(encode_in_pieces(result))


def encode_in_pieces(value: Any) -> Iterator[bytes]:
    """No piece takes much memory, or keeps the GIL from the event loop for long."""
    if isinstance(value, dict):
        yield b"{"
        for place, (name, member) in enumerate(value.items()):
            yield b"," * (place > 0) + msgspec.json.encode(name) + b":"
            yield from encode_in_pieces(member)
        yield b"}"
    elif isinstance(value, list):
        yield b"["
        for place, item in enumerate(value):
            yield b"," * (place > 0)
            yield from encode_in_pieces(item)
        yield b"]"
    elif isinstance(value, np.ndarray):
        rows = max(_VALUES_AT_ONCE // max(value[:1].size, 1), 1)
        yield b"["
        for first in range(0, len(value), rows):
            items = msgspec.json.encode(value[first : first + rows].tolist())[1:-1]
            yield b"," * (first > 0) + items
        yield b"]"
    else:
        yield msgspec.json.encode(value)
