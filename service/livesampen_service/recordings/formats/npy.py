"""NumPy's .npy files. A large one stays on disk, memory-mapped."""

import io
import math
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from livesampen_service.recordings import fields
from livesampen_service.recordings.errors import RecordingError
from livesampen_service.recordings.model import Column, Options, Table
from livesampen_service.recordings.source import Source

MAPPED_FROM_BYTES = 16 << 20


def open_table(source: Source, options: Options) -> Table:
    try:
        array = np.load(source.path, mmap_mode="r") if source.path else _view(source.read())
    except (ValueError, TypeError, OverflowError, SyntaxError, TokenError) as error:
        raise RecordingError(f"this .npy file cannot be read: {error}") from error
    channels, notes = _channels(array)
    source.check_samples(len(channels[0][1]))
    mapped = source.path is not None and array.nbytes >= MAPPED_FROM_BYTES
    group = [
        fields.of_array(Column(number, name), values, as_it_is=mapped)
        for number, (name, values) in enumerate(channels, 1)
    ]
    return fields.table([group], notes)


def _view(data: bytes) -> NDArray[Any]:
    """Unlike `np.load`, this allocates nothing on the word of the header."""
    stream, npy = io.BytesIO(data), np.lib.format
    first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, fortran_order, dtype = read_header(stream)
    flat = np.frombuffer(data, dtype, math.prod(shape), stream.tell())
    return flat.reshape(shape, order="F" if fortran_order else "C")


def _channels(array: NDArray[Any]) -> tuple[list[tuple[str, NDArray[Any]]], list[str]]:
    array = np.atleast_1d(array.squeeze())
    if array.ndim > 2 or not array.size:
        raise RecordingError(f"the array has shape {array.shape}, which is no series or table")
    if array.dtype.names:
        return [(name, array[name]) for name in array.dtype.names], []
    wide = array.ndim == 2 and array.shape[0] < array.shape[1]
    notes = [f"the array is {array.shape}: a row is a channel"] if wide else []
    return [("", channel) for channel in fields.channels_of(array)], notes
