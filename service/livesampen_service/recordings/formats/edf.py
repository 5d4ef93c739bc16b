"""EDF, EDF+ and BDF, through edfio. Headers that bend the standard are straightened first."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import edfio
import numpy as np

from livesampen_service.recordings.errors import RecordingError, naming_damage
from livesampen_service.recordings.model import Channel, Column, Gaps, Options, Samples, Table
from livesampen_service.recordings.source import Source

_FIXED_BYTES = 256
_DURATION, _SIGNALS = slice(244, 252), slice(252, 256)
# A field of the signals' headers: the bytes that each signal has before it, and its own.
_LABEL, _COUNT = (0, 16), (216, 8)
_PHYSICAL_MIN, _PHYSICAL_MAX, _DIGITAL_MIN, _DIGITAL_MAX = ((at, 8) for at in range(104, 136, 8))
_ANNOTATIONS = (b"EDF Annotations", b"BDF Annotations")
_ONSET = re.compile(rb"[+-]\d+(\.\d*)?")
_RECORDS_PER_REPORT = 4096


class _Header:
    def __init__(self, source: Source) -> None:
        self.signals = int(source.read(_FIXED_BYTES)[_SIGNALS].strip(b"\0"))
        self.as_written = source.read(_FIXED_BYTES * (1 + max(0, self.signals)))
        self.is_bdf = self.as_written.startswith(b"\xff")
        self.straightened = bytearray(self.as_written.replace(b"\0", b" "))
        self.straightened[_DURATION] = self.straightened[_DURATION].replace(b",", b".")
        self.ordinary = [
            at for at, label in enumerate(self.field(_LABEL)) if label not in _ANNOTATIONS
        ]

    def field(self, field: tuple[int, int]) -> list[bytes]:
        first, size = _FIXED_BYTES + field[0] * self.signals, field[1]
        places = range(first, first + size * self.signals, size)
        return [bytes(self.straightened[at : at + size].strip()) for at in places]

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
    with _catching_faults() as notes:
        header = _Header(source)
        read = edfio.read_bdf if header.is_bdf else edfio.read_edf
        if header.straightened == header.as_written:
            file = read(source.path or source.read(), header_encoding="latin-1")
        else:
            content = bytes(header.straightened) + source.read()[len(header.straightened) :]
            file = read(content, header_encoding="latin-1")
        signals: Sequence[edfio.EdfSignal | edfio.BdfSignal] = file.signals
        columns = [
            Column(number, signal.label, signal.physical_dimension, signal.sampling_frequency)
            for number, signal in enumerate(signals, 1)
        ]
        onsets = _onsets(source, header) if file.reserved.endswith("+D") else np.empty(0)
        pauses = np.diff(onsets) - file.data_record_duration
    if not columns:
        raise RecordingError("this EDF file holds annotations only, and no signal")
    if not all(0 < (column.rate or 0) < np.inf for column in columns):
        raise RecordingError("this EDF file is damaged: a sampling rate is not above zero")

    def load_one(column: Column) -> Channel:
        signal = signals[column.number - 1]
        with _catching_faults() as notes, np.errstate(all="ignore"):
            source.check_samples(file.num_data_records * signal.samples_per_data_record)
            samples = np.array(signal.digital, dtype=np.float64)
            if calibration := header.calibration(column.number):
                samples += calibration[1]
                samples *= calibration[0]
            else:
                notes.append(f"{column.title} has no usable limits, so its samples are raw counts")
                column = replace(column, unit=None)
        if not np.isfinite(samples).all():
            raise RecordingError(f"this EDF file is damaged: {column.title} has no finite range")
        records = np.flatnonzero(np.abs(pauses) * signal.sampling_frequency > 0.5)
        seconds = np.where(pauses > 0, pauses, np.nan)[records]
        breaks = Gaps((records + 1) * signal.samples_per_data_record, seconds)
        return Channel(column, samples, notes, breaks=breaks)

    def load(chosen: Sequence[Column]) -> list[Channel]:
        return [load_one(column) for column in chosen]

    return Table(columns, load, notes)


def _onsets(source: Source, header: _Header) -> Samples:
    """When each record of an interrupted recording starts: its first annotation tells."""
    sizes = [int(count) * (3 if header.is_bdf else 2) for count in header.field(_COUNT)]
    keeper = min(set(range(header.signals)) - set(header.ordinary), default=None)
    if keeper is None or min(sizes) <= 0:
        return np.empty(0)
    at, onsets = sum(sizes[:keeper]), list[float]()
    with source.open() as (stream, report):
        stream.seek(len(header.as_written))
        while len(record := stream.read(sum(sizes))) == sum(sizes):
            if not (onset := _ONSET.match(record, at, at + sizes[keeper])):
                raise ValueError(f"record {len(onsets) + 1} has no time")
            onsets.append(float(onset[0]))
            if len(onsets) % _RECORDS_PER_REPORT == 0:
                report()
    return np.array(onsets)


@contextmanager
def _catching_faults() -> Iterator[list[str]]:
    """edfio warns of a cut file, and fails in many ways on a damaged one."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught, naming_damage("EDF file"):
        warnings.simplefilter("always", UserWarning)
        yield notes
    notes += [str(each.message) for each in caught if "edfio" in each.filename]
