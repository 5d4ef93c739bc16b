"""EDF, EDF+ and BDF, through edfio.

It is given a few records at a time, since it would take several times the size of a BDF file, and
a header that is straightened where it bends the standard.
"""

import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import replace

import edfio
import numpy as np

from livesampen_service.recordings.errors import RecordingError, naming_damage
from livesampen_service.recordings.model import Channel, Column, Gaps, Options, Samples, Table
from livesampen_service.recordings.source import Source

_WHAT = "EDF file"
_FIXED_BYTES = 256
_KIND, _RECORDS = slice(192, 197), slice(236, 244)
_DURATION, _SIGNALS = slice(244, 252), slice(252, 256)
# A field of the signals' headers: the bytes that each signal has before it, and its own.
_LABEL, _COUNT = (0, 16), (216, 8)
_PHYSICAL_MIN, _PHYSICAL_MAX, _DIGITAL_MIN, _DIGITAL_MAX = ((at, 8) for at in range(104, 136, 8))
_ANNOTATIONS = (b"EDF Annotations", b"BDF Annotations")
_ONSET = re.compile(rb"[+-]\d+(\.\d*)?")
_BYTES_AT_ONCE = 1 << 21
_LONGEST_RECORD = 1 << 30


class _Header:
    def __init__(self, source: Source) -> None:
        self._count = int(source.read(_FIXED_BYTES)[_SIGNALS].strip(b"\0"))
        self.size = _FIXED_BYTES * (1 + max(0, self._count))
        self._data = data = bytearray(source.read(self.size).replace(b"\0", b" "))
        data[_DURATION] = data[_DURATION].replace(b",", b".")
        self._is_bdf = data.startswith(b"\xff")
        self.records, self.duration = int(data[_RECORDS]), float(data[_DURATION])
        self._sizes = [int(count) * (3 if self._is_bdf else 2) for count in self.field(_COUNT)]
        self.record_size = sum(self._sizes)
        if min(self._sizes) < 0 or not 0 < self.record_size < _LONGEST_RECORD:
            raise ValueError(f"its records would have {self.record_size:,} bytes")
        annotates = [label in _ANNOTATIONS for label in self.field(_LABEL)]
        self.ordinary = [place for place, flag in enumerate(annotates) if not flag]
        interrupted = data[_KIND].endswith(b"+D") and any(annotates)
        self._timekeeper = annotates.index(True) if interrupted else None

    def field(self, field: tuple[int, int]) -> list[bytes]:
        first, size = _FIXED_BYTES + field[0] * self._count, field[1]
        places = range(first, first + size * self._count, size)
        return [bytes(self._data[at : at + size].strip()) for at in places]

    def signals(self, records: bytes) -> Sequence[edfio.EdfSignal | edfio.BdfSignal]:
        self._data[_RECORDS] = b"%-8d" % (len(records) // self.record_size)
        read = edfio.read_bdf if self._is_bdf else edfio.read_edf
        return read(bytes(self._data) + records, header_encoding="latin-1").signals

    def onsets(self, records: bytes) -> Iterator[float]:
        """When each record of an interrupted recording starts: its first annotation tells."""
        if (keeper := self._timekeeper) is not None:
            for at in range(sum(self._sizes[:keeper]), len(records), self.record_size):
                if not (onset := _ONSET.match(records, at, at + self._sizes[keeper])):
                    raise ValueError("a record has no time")
                yield float(onset[0])

    def calibration(self, number: int) -> tuple[float, float] | None:
        """Gain and offset. edfio gives raw counts, without a word, if it cannot read a limit."""
        limits = (_PHYSICAL_MIN, _PHYSICAL_MAX, _DIGITAL_MIN, _DIGITAL_MAX)
        texts = (self.field(limit)[self.ordinary[number - 1]] for limit in limits)
        try:
            low, high, lowest, highest = (float(text.replace(b",", b".")) for text in texts)
            gain = (high - low) / (highest - lowest)
            return gain, high / gain - highest
        except (ValueError, ZeroDivisionError):
            return None


def open_table(source: Source, options: Options) -> Table:
    with naming_damage(_WHAT):
        header = _Header(source)
        if not header.ordinary:
            raise RecordingError("this EDF file holds annotations only, and no signal")
        columns = [
            Column(number, signal.label, signal.physical_dimension, signal.sampling_frequency)
            for number, signal in enumerate(header.signals(b""), 1)
        ]
    if not all(0 < (column.rate or 0) < np.inf for column in columns):
        raise RecordingError("this EDF file is damaged: a sampling rate is not above zero")

    def load(chosen: Sequence[Column]) -> list[Channel]:
        with naming_damage(_WHAT):
            series, pauses, notes = _read(source, header, chosen)
        return [
            _channel(header, column, samples, pauses, notes)
            for column, samples in zip(chosen, series, strict=True)
        ]

    return Table(columns, load)


def _read(
    source: Source, header: _Header, chosen: Sequence[Column]
) -> tuple[list[Samples], Samples, list[str]]:
    """The raw counts, the seconds between each record and the next, and notes."""
    series, onsets = [array("d") for _ in chosen], array("d")
    size, held = header.record_size, 0
    with source.open() as (stream, report):
        stream.seek(header.size)
        while data := stream.read(max(1, _BYTES_AT_ONCE // size) * size):
            held += len(data)
            records = data[: len(data) - len(data) % size]
            signals = header.signals(records)
            for column, values in zip(chosen, series, strict=True):
                counts = signals[column.number - 1].digital
                source.check_samples(len(values) + len(counts))
                values.frombytes(counts.astype(np.float64).tobytes())
            onsets.extend(header.onsets(records))
            report()
    notes = []
    if held % size or header.records not in (-1, held // size):
        notes.append(
            f"the header counts {header.records:,} records, and the file has"
            f" {held // size:,} whole ones: it may be cut short"
        )
    return [np.frombuffer(values) for values in series], np.diff(onsets) - header.duration, notes


def _channel(
    header: _Header, column: Column, samples: Samples, pauses: Samples, notes: list[str]
) -> Channel:
    if calibration := header.calibration(column.number):
        with np.errstate(all="ignore"):
            samples += calibration[1]
            samples *= calibration[0]
    else:
        notes = [*notes, f"{column.title} has no usable limits, so its samples are raw counts"]
        column = replace(column, unit=None)
    if not np.isfinite(samples).all():
        raise RecordingError(f"this EDF file is damaged: {column.title} has no finite range")
    records = np.flatnonzero(np.abs(pauses) > 0.5 / (column.rate or 1))
    positions = (records + 1) * (len(samples) // (len(pauses) + 1))
    breaks = Gaps(positions, np.where(pauses > 0, pauses, np.nan)[records])
    return Channel(column, samples, notes, breaks=breaks)
