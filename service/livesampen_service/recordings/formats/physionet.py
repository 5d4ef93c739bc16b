"""PhysioNet's WFDB records, through the wfdb package."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import wfdb

from livesampen_service.recordings.errors import RecordingError, naming_damage
from livesampen_service.recordings.model import Channel, Column, Options, Table
from livesampen_service.recordings.source import Source


def open_table(source: Source, options: Options) -> Table:
    assert source.path  # no other header is recognised
    record_name = str(source.path.absolute().with_suffix(""))
    with _catching_faults():
        names = wfdb.rdheader(record_name, rd_segments=True).sig_name
    if not names:
        raise RecordingError("this WFDB header lists no signals")

    def load_one(column: Column) -> Channel:
        with _catching_faults():
            # Unsmoothed, a channel with several samples in a frame keeps them all.
            record = wfdb.rdrecord(record_name, channels=[column.number - 1], smooth_frames=False)
            rate = float(record.fs * record.samps_per_frame[0])
            described = replace(column, rate=rate, unit=record.units[0] if record.units else None)
            return Channel(described, np.asarray(record.e_p_signal[0], dtype=np.float64))

    def load(chosen: Sequence[Column]) -> list[Channel]:
        return [load_one(column) for column in chosen]

    return Table([Column(number, name or "") for number, name in enumerate(names, 1)], load)


@contextmanager
def _catching_faults() -> Iterator[None]:
    with naming_damage("WFDB record"):
        try:
            yield
        except FileNotFoundError as error:
            raise RecordingError(f"the WFDB record lacks its file {error.filename}") from error
