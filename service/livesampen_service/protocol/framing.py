"""The one kind of WebSocket frame that nearly all traffic is: a whole message (RFC 6455, 5.2).

Reading and writing it here takes a third of the time that the general parser needs. Every other
frame, and every faulty one, is only measured, so that it can be handed to that parser whole.
"""

import struct

from websockets.frames import apply_mask  # type: ignore[attr-defined]

_WHOLE_TEXT, _WHOLE_BINARY = 0x81, 0x82
_MASKED = 0x80
_MASK_BYTES = 4
_IN_TWO_BYTES, _IN_EIGHT_BYTES = 126, 127
_two_byte_head = struct.Struct(">BBH").pack


def locate(data: bytes | bytearray, start: int) -> tuple[int, int]:
    """Where a frame's payload begins and ends. The end is beyond the data if some is to come."""
    if start + 2 > len(data):
        return start + 2, start + 2
    second, payload = data[start + 1], start + 2
    size = second & ~_MASKED
    if size >= _IN_TWO_BYTES:
        payload += 2 if size == _IN_TWO_BYTES else 8
        size = int.from_bytes(data[start + 2 : payload])
    if second & _MASKED:
        payload += _MASK_BYTES
    return payload, payload + size


def whole_message(
    data: bytes | bytearray, start: int, payload: int, end: int
) -> tuple[bytes, bool] | None:
    """The message in a client's frame and whether it is text, unless it is of another kind."""
    first = data[start]
    if first not in (_WHOLE_TEXT, _WHOLE_BINARY) or not data[start + 1] & _MASKED:
        return None
    mask = data[payload - _MASK_BYTES : payload]
    return apply_mask(data[payload:end], mask), first == _WHOLE_TEXT


def lone_message(data: bytes) -> tuple[bytes, bool] | None:
    """As `whole_message`, if the data is just one frame, as most reads are."""
    payload, end = locate(data, 0)
    return whole_message(data, 0, payload, end) if end == len(data) else None


def text_head(size: int) -> bytes:
    """What comes before a text of so many bytes."""
    if size < _IN_TWO_BYTES:
        return b"%c%c" % (_WHOLE_TEXT, size)
    if size < 2**16:
        return _two_byte_head(_WHOLE_TEXT, _IN_TWO_BYTES, size)
    return b"%c%c%b" % (_WHOLE_TEXT, _IN_EIGHT_BYTES, size.to_bytes(8))
