"""What the rows hold, and their checksums.

A row ends in the CRC-32 of its other cells, so that a damaged key is found as surely as a damaged
value. A row that format 1 wrote may have none.
"""

import contextlib
import re
import zlib
from collections.abc import Iterable, Sequence
from typing import Any

import msgspec
import numpy as np
from msgspec.structs import replace

from livesampen_service.protocol.ids import ID_PATTERN
from livesampen_service.store.state import Period, SensorState

Row = tuple[Any, ...]

SAMPLE_TYPE = np.dtype("<f8")
SENSOR = "id, version, state, checksum"
SAMPLES = "sensor, stop, data, checksum"
HISTORY = "sensor, last_index, count, earliest, latest, arrival, size, readings, checksum"
JOURNAL = "entries, version, sensors, checksum"

_BYTES_AROUND_AN_ENTRY = 700
_BYTES_AROUND_A_READING = 50
_ID_IN_A_READING = re.compile(f'"sensor":"({ID_PATTERN})"'.encode())
# What reading a cell of the wrong type or content raises.
_UNREADABLE = (msgspec.DecodeError, zlib.error, TypeError, ValueError)


class Entry(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """One append."""

    sensor: str
    version: int
    arrival: float
    state: SensorState
    samples: bytes
    readings: tuple[bytes, ...]
    ended: Period | None = None
    packed: bytes = b""
    """Only in the journal: many readings, compressed, in place of `readings`."""

    @property
    def size(self) -> int:
        """About the bytes that it takes in memory, which is more than in the journal."""
        size = _BYTES_AROUND_AN_ENTRY + len(self.samples) + len(self.state.stage)
        return size + sum(map(len, self.readings)) + _BYTES_AROUND_A_READING * len(self.readings)


encode = msgspec.msgpack.Encoder().encode
_decode_list = msgspec.msgpack.Decoder(list[msgspec.Raw]).decode
_decode_sealed = msgspec.msgpack.Decoder(tuple[bytes, int]).decode
_decode_names = msgspec.msgpack.Decoder(list[str]).decode
_decode_entry = msgspec.msgpack.Decoder(Entry).decode
_decode_state = msgspec.msgpack.Decoder(SensorState).decode
_decode_period = msgspec.msgpack.Decoder(Period).decode


def checksum(*cells: Any) -> int:
    return zlib.crc32(encode(cells))


def sealed(*cells: Any) -> Row:
    return *cells, checksum(*cells)


def is_whole(row: Row) -> bool:
    return row[-1] is None or row[-1] == checksum(*row[:-1])


def pack(readings: Sequence[bytes]) -> bytes:
    return zlib.compress(b"\n".join(readings), 1)


def _unpack(packed: bytes) -> list[bytes]:
    return zlib.decompress(packed).split(b"\n")


def sensor_row(sensor: str, version: int, state: SensorState) -> Row:
    return sealed(sensor, version, encode(state))


def journal_row(version: int, entries: Sequence[Entry]) -> Row:
    """Each entry has its own checksum, and their sensors are listed apart, to tell what is lost."""
    each = [(data, zlib.crc32(data)) for data in map(encode, entries)]
    return encode(each), *sealed(version, encode([entry.sensor for entry in entries]))


def state_of(row: Row) -> SensorState | None:
    """None if the row is damaged, as from each of the functions below."""
    with contextlib.suppress(*_UNREADABLE):
        return _decode_state(row[2]) if is_whole(row) and isinstance(row[1], int) else None
    return None


def period_of(row: Row) -> Period | None:
    with contextlib.suppress(*_UNREADABLE):
        return _decode_period(row[-2]) if is_whole(row) else None
    return None


def readings_of(row: Row) -> list[bytes] | None:
    with contextlib.suppress(*_UNREADABLE):  # zlib's own checksum covers rows of format 1
        readings = _unpack(row[-2])
        return readings if is_whole(row) and len(readings) == row[2] else None
    return None


def entries_of(row: Row) -> tuple[list[Entry], set[str] | None]:
    """A journal row's whole entries, and the sensors of the others: None if that is not known."""
    data, _, names, has_checksums = *row[:3], row[2:] != (None, None)
    items: Sequence[msgspec.Raw] = ()
    with contextlib.suppress(*_UNREADABLE):
        items = _decode_list(data)
    entries = [entry for item in items if (entry := _entry(item, has_checksums))]
    whole = {entry.sensor for entry in entries}
    if has_checksums and is_whole(row[1:]):
        with contextlib.suppress(*_UNREADABLE):
            return entries, set(_decode_names(names)) - whole
    if len(entries) == len(items) and (items or data == encode([])):
        return entries, set()
    mentioned = _ID_IN_A_READING.findall(data) if isinstance(data, bytes) else []
    return entries, {name.decode() for name in mentioned} - whole or None


def _entry(item: msgspec.Raw, has_checksum: bool) -> Entry | None:
    with contextlib.suppress(*_UNREADABLE):
        if not has_checksum:
            return _decode_entry(item)
        data, expected = _decode_sealed(item)
        if zlib.crc32(data) == expected:
            if packed := (entry := _decode_entry(data)).packed:
                return replace(entry, readings=tuple(_unpack(packed)), packed=b"")
            return entry
    return None


def window_of(state: SensorState, pieces: Iterable[tuple[int, bytes]]) -> bytes:
    """As much of the window's end as these `(stop, samples)` cover without a hole."""
    first, position, found = state.window_end - state.filled, state.window_end, []
    for stop, data in sorted(pieces, key=lambda piece: -piece[0]):
        start = stop - len(data) // 8
        if first < position <= stop and start < position:
            found.append(data[8 * max(first - start, 0) : 8 * (position - start)])
            position = start
    return b"".join(reversed(found))
