"""FIT files from sports watches, through fitdecode: beat intervals, and the fields of `record`."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from math import nan

import fitdecode
import numpy as np

from livesampen_service.recordings import fields
from livesampen_service.recordings.errors import RecordingError, naming_damage
from livesampen_service.recordings.model import (
    Channel,
    Column,
    Gaps,
    Options,
    Role,
    Table,
    check_width,
)
from livesampen_service.recordings.source import Source

_MESSAGES_PER_REPORT = 256
_INTERVALS = Column(1, "RR interval", "s", aliases=("rr", "hrv"))


@dataclass
class _Activity:
    intervals: "array[float]" = field(default_factory=lambda: array("d"))
    pauses: dict[int, float] = field(default_factory=dict)  # their seconds, by the next beat
    stopped_at: float | None = None
    records: int = 0
    series: dict[str, tuple[str | None, "array[float]"]] = field(default_factory=dict)

    def add(self, message: fitdecode.FitDataMessage) -> None:
        if message.name == "hrv":
            slots = message.get_value("time", fallback=None)
            slots = slots if isinstance(slots, tuple) else [slots]
            # An empty slot is padding, not a missing beat.
            self.intervals.extend(slot for slot in slots if slot is not None)
        elif message.name == "record":
            self._add_record(message)
        elif message.name == "event" and message.get_value("event", fallback=None) == "timer":
            time = _number(message.get_value("timestamp", fallback=None))
            if message.get_value("event_type", fallback=None) != "start":
                self.stopped_at = time
            elif self.stopped_at is not None:
                self.pauses[len(self.intervals)], self.stopped_at = time - self.stopped_at, None

    def _add_record(self, message: fitdecode.FitDataMessage) -> None:
        for each in message.fields:
            if not np.isnan(value := _number(each.value)) and not each.name.startswith("unknown"):
                values = self.series.setdefault(each.name, (each.units, array("d")))[1]
                values.extend([nan] * (self.records + 1 - len(values)))
                values[-1] = value
        self.records += 1
        check_width(len(self.series))


def open_table(source: Source, options: Options) -> Table:
    activity = _Activity()
    with source.open() as (stream, report), naming_damage("FIT file"):
        reader = fitdecode.FitReader(
            stream,
            check_crc=fitdecode.CrcCheck.RAISE,
            error_handling=fitdecode.ErrorHandling.IGNORE,
        )
        for count, frame in enumerate(reader):
            if count % _MESSAGES_PER_REPORT == 0:
                report()
            if isinstance(frame, fitdecode.FitDataMessage):
                activity.add(frame)
    if not activity.intervals and not activity.series:
        raise RecordingError("this FIT file holds neither beat intervals nor records")
    beats = [fields.of_array(_INTERVALS, np.array(activity.intervals))] * bool(activity.intervals)
    records = []
    for number, (name, (unit, values)) in enumerate(activity.series.items(), len(beats) + 1):
        values.extend([nan] * (activity.records - len(values)))
        column = Column(number, name, unit, role=Role.TIME if name == "timestamp" else Role.SIGNAL)
        records.append(fields.of_array(column, np.frombuffer(values)))
    table = fields.table([beats, records])
    pauses = Gaps(np.array([*activity.pauses], np.intp), np.array([*activity.pauses.values()]))

    def load(chosen: Sequence[Column]) -> list[Channel]:
        return [
            replace(each, breaks=pauses) if beats and each.column.number == 1 else each
            for each in table.load(chosen)
        ]

    return replace(table, load=load)


def _number(value: object) -> float:
    if isinstance(value, datetime):
        return value.timestamp()
    return float(value) if isinstance(value, int | float) else nan
