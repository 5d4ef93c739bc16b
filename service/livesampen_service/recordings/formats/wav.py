"""WAV files, through SciPy. Whole numbers are left as the converter gave them, around zero."""

import io
import warnings
from dataclasses import replace
from typing import Literal

from scipy.io import wavfile

from livesampen_service.recordings import fields
from livesampen_service.recordings.errors import RecordingError, naming_damage
from livesampen_service.recordings.model import Column, Options, Samples, Table, check_width
from livesampen_service.recordings.source import Source

_MOST_CHUNKS = 1000
_SIZE_UNKNOWN = 0xFFFFFFFF


def open_table(source: Source, options: Options) -> Table:
    data, sample_bytes = _checked(source.read())
    with naming_damage("WAV file"), warnings.catch_warnings():
        warnings.simplefilter("ignore", wavfile.WavFileWarning)  # about chunks with tags
        rate, values = wavfile.read(io.BytesIO(data))
    if rate <= 0 or not values.size:
        raise RecordingError("this WAV file holds no samples, or has no rate")
    source.check_samples(len(values))
    channels = values.reshape(len(values), -1).T
    check_width(len(channels))
    sides = [("left",), ("right",)] if len(channels) == 2 else [()] * len(channels)
    # Samples of 8 bits are unsigned, and SciPy puts those of 24 in the upper bytes of 32.
    zero = 128 if values.dtype.kind == "u" else 0
    scale = 256 ** (values.itemsize - sample_bytes) if values.dtype.kind == "i" else 1

    def field(place: int) -> fields.Field:
        column = Column(place + 1, rate=float(rate), aliases=sides[place])
        raw = fields.of_array(column, channels[place])

        def load() -> Samples:
            samples = raw.load()
            samples -= zero
            samples /= scale
            return samples

        return replace(raw, load=load)

    return fields.table([[field(place)] for place in range(len(channels))])


def _checked(data: bytes) -> tuple[bytes, int]:
    """The file up to the end of its samples, and the bytes in one. SciPy would take a cut file."""
    order: Literal["big", "little"] = "big" if data.startswith(b"RIFX") else "little"

    def number(at: int, size: int) -> int:
        return int.from_bytes(data[at : at + size], order)

    at, sample_bytes = 12, 0
    for _ in range(_MOST_CHUNKS):
        name, size = data[at : at + 4], number(at + 4, 4)
        if name == b"fmt ":
            sample_bytes = number(at + 20, 2) // max(1, number(at + 10, 2))
        if name == b"data":
            if size != _SIZE_UNKNOWN and (lacking := at + 8 + size - len(data)) > 0:
                raise RecordingError(f"this WAV file is cut short by {lacking:,} bytes")
            return data[: at + 8 + size], sample_bytes
        at += 8 + size + size % 2
    raise RecordingError("this WAV file is damaged or cut short: it has no samples")
