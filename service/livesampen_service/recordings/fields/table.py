"""Make a table of groups of fields."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from livesampen_service.recordings import roles
from livesampen_service.recordings.errors import RecordingError
from livesampen_service.recordings.fields.field import Field, Group, classified
from livesampen_service.recordings.fields.sources import as_mixed, split_by_source
from livesampen_service.recordings.model import (
    Channel,
    Clock,
    Column,
    Role,
    Table,
    check_width,
)

_FEW = 8


def table(groups: Sequence[Group], notes: Sequence[str] = ()) -> Table:
    """The fields keep their columns' numbers. The parts of mixed columns get the next ones."""
    count = own = sum(map(len, groups))
    check_width(count)
    found: list[Group] = []
    for group in map(classified, groups):
        parts = split_by_source(group, count)
        count += sum(map(len, parts))
        check_width(count)
        found += [as_mixed(group), *parts] if parts else [group]
    places = {field.column.number: (field, group) for group in found for field in group}
    if not places:
        raise RecordingError("the file holds no series of numbers")
    longest = max(len(field.start) for field, _ in places.values())
    columns = [
        # One source may well have far fewer samples than another.
        _beside(field, longest if number <= own else max(len(each.start) for each in group))
        for number, (field, group) in sorted(places.items())
    ]

    def load(chosen: Sequence[Column]) -> list[Channel]:
        clock = cache(lambda number: _read_clock(places[number][0]))
        channels = []
        for column in chosen:
            field, group = places[column.number]
            timer = roles.clock_among([each.column for each in group], column)
            samples, times = field.load(), clock(timer.number) if timer else None
            notes = []
            if (sizes := field.sizes()) is not None and len(sizes) > 1:
                notes.append(f"joined the samples of {len(sizes):,} rows end to end")
            if times and sizes is not None:
                times = Clock(np.repeat(times.times, sizes), times.seconds)
            channels.append(Channel(column, samples, notes, field.clock or times))
        return channels

    return Table(columns, load, notes)


def _beside(field: Field, longest: int) -> Column:
    """A few values beside a long series are its settings."""
    few = len(field.start) < min(_FEW, longest / 4) and field.column.role is Role.SIGNAL
    return replace(field.column, role=Role.FEW) if few else field.column


def _read_clock(field: Field) -> Clock | None:
    try:
        times = np.asarray(field.load(), np.float64)
    except RecordingError:  # the samples are good without their times
        return None
    return None if field.sizes() is not None else Clock(times, field.column.seconds)
