"""Make a table of arrays that a file holds side by side, as JSON and most binary formats do.

Arrays with the same rows form a group, which may have a column of times, and a column that
names the source of each row.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from livesampen_service.recordings import names, roles
from livesampen_service.recordings.errors import RecordingError
from livesampen_service.recordings.model import (
    ROWS_STUDIED,
    Channel,
    Clock,
    Column,
    Role,
    Samples,
    Table,
    check_width,
)

MOST_SOURCES = 64
REAL_KINDS = "biuf"
_FEW = 8


@dataclass(frozen=True)
class Field:
    """A column, its first values, and a way to load them all.

    `sizes` tells how many values each row has, where they come in packets. `labels` gives a
    number for the text in each row, and the text of each number. `clock` is for times that are
    no column of the table.
    """

    column: Column
    start: Samples
    load: Callable[[], NDArray[Any]]
    sizes: Callable[[], NDArray[Any] | None] = lambda: None
    labels: Callable[[], tuple[NDArray[Any], Sequence[str]]] | None = None
    clock: Clock | None = None


Group = Sequence[Field]


def of_array(column: Column, values: NDArray[Any], *, as_it_is: bool = False) -> Field:
    """`as_it_is` keeps the array's own type and place, and does not look through it."""
    real = values.dtype.kind in REAL_KINDS and values.ndim == 1

    def load() -> NDArray[Any]:
        if not real:
            raise RecordingError(f"{column.title} holds {values.dtype}, not real numbers")
        return values if as_it_is else refusing_infinity(column, _floats(values))

    if not real:
        return Field(replace(column, role=Role.TEXT), np.empty(0), load)
    return Field(column, _floats(values[:ROWS_STUDIED]), load)


def _floats(values: NDArray[Any]) -> Samples:
    with np.errstate(all="ignore"):
        return np.array(values, dtype=np.float64)


def refusing_infinity(column: Column, samples: Samples) -> Samples:
    if (infinite := np.flatnonzero(np.isinf(samples))).size:
        raise RecordingError(f"sample {infinite[0] + 1} of {column.title} is infinite")
    return samples


def channels_of(array: NDArray[Any]) -> NDArray[Any]:
    """The channels of an array of one or two dimensions, whose longer side is time."""
    table = np.atleast_2d(array)
    check_width(min(table.shape))
    return table if table.shape[0] < table.shape[1] else table.T


def by_length(found: Sequence[tuple[int, Field]]) -> list[Group]:
    groups = defaultdict(list)
    for length, field in found:
        groups[length].append(field)
    return list(groups.values())


def table(groups: Sequence[Group], notes: Sequence[str] = ()) -> Table:
    """The fields keep their columns' numbers. The parts of mixed columns get the next ones."""
    count = sum(map(len, groups))
    check_width(count)
    found: list[Group] = []
    for group in map(_classified, groups):
        parts = _split_by_source(group, count)
        count += sum(map(len, parts))
        check_width(count)
        found += [_as_mixed(group), *parts] if parts else [group]
    places = {field.column.number: (field, group) for group in found for field in group}
    if not places:
        raise RecordingError("the file holds no series of numbers")
    longest = max(len(field.start) for field, _ in places.values())
    columns = [_beside(places[number][0], longest) for number in sorted(places)]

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


def _classified(group: Group) -> Group:
    columns = roles.classify([field.column for field in group], [field.start for field in group])
    found = []
    for field, column in zip(group, columns, strict=True):
        if column.rate and not field.column.rate and (sizes := field.sizes()) is not None:
            column = replace(column, rate=rate_of_packets(column.rate, sizes))
        found.append(replace(field, column=column))
    return found


def rate_of_packets(rate_of_rows: float | None, sizes: NDArray[Any]) -> float | None:
    """The rate of the samples, where a clock gave that of the rows that hold them."""
    usual = np.median(sizes[: 100 * ROWS_STUDIED])
    return float(rate_of_rows * usual) if rate_of_rows and np.mean(sizes == usual) > 0.9 else None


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


def names_sources(name: str, labels: Sequence[Any]) -> bool:
    """Whether a column with this name and these first values tells whose each row is."""
    distinct = set(labels)
    if not 1 < len(distinct) <= min(MOST_SOURCES, len(labels) / 2):
        return False
    # A `type` or a `name` may also annotate one series, as N and V do its beats.
    switches = sum(one != other for one, other in pairwise(labels))
    worded = names.is_counter(name) or all(len(str(label)) > 1 for label in distinct)
    in_turn = worded and switches >= 0.4 * len(labels)
    return names.is_source(name) or (names.may_be_source(name) and in_turn)


def _sources(field: Field, in_packets: bool) -> tuple[NDArray[Any], dict[float, str]] | None:
    name = field.column.name
    if field.labels and (names.is_source(name) or names.may_be_source(name)):
        codes, texts = field.labels()
    elif names.is_source_number(name) and field.column.role is Role.SIGNAL:
        codes, texts = field.load(), None  # a number, such as `device_id`
    else:
        return None
    known = codes[~np.isnan(codes)]
    distinct = np.unique(known[np.diff(known, prepend=np.nan) != 0]).tolist()
    if len(distinct) > MOST_SOURCES or field.sizes() is not None:
        return None
    labels = {code: texts[int(code)] if texts else f"{code:.15g}" for code in distinct}
    first = [labels[code] for code in known[:ROWS_STUDIED].tolist()]
    several = names.is_source(name) and 1 < len(distinct) <= len(known) / 2
    # Beside a whole array, as in `{"name": "ECG", "data": [...]}`, a name is no remark.
    several |= in_packets and len(distinct) > 1
    return (codes, labels) if several or names_sources(name, first) else None


def _has_packets(key: Field, group: Group) -> bool:
    asked = names.is_source(key.column.name) or names.may_be_source(key.column.name)
    signals = (field for field in group if field.column.role is not Role.TEXT)
    return asked and any(field.sizes() is not None for field in signals)


def _with_rate_beside(part: Group) -> Group:
    """A source's rows may each tell its rate."""
    told = (f.start for f in part if names.is_rate(f.column.name.rpartition(".")[2]))
    rate = next((float(values[0]) for values in told if (values == values[0]).all()), 0)
    if not 0 < rate < np.inf:
        return part
    return [replace(field, column=replace(field.column, rate=rate)) for field in part]


def _split_by_source(group: Group, count: int) -> list[Group]:
    for key in group:
        if sources := _sources(key, key.labels is not None and _has_packets(key, group)):
            break
    else:
        return []
    codes, labels = sources
    parts: list[list[Field]] = [[] for _ in labels]
    check_width(count + len(labels) * len(group))
    for field in group:
        if field is key or field.column.role is Role.TEXT:
            continue
        with suppress(RecordingError):  # it is reported if the column is asked for
            values = field.load()
            for part, (code, label) in zip(parts, labels.items(), strict=True):
                part += _part(field, values, codes, code, label)
    numbers = iter(range(count + 1, count + 1 + sum(map(len, parts))))
    return [
        _classified([replace(f, column=replace(f.column, number=next(numbers))) for f in part])
        for part in map(_with_rate_beside, parts)
        if part
    ]


def _part(
    field: Field, values: NDArray[Any], codes: NDArray[Any], code: float, label: str
) -> list[Field]:
    """The field in the rows of one source, unless it is empty there."""

    def take(values: NDArray[Any]) -> NDArray[Any]:
        rows, sizes = codes == code, field.sizes()
        taken: NDArray[Any] = values[rows if sizes is None else np.repeat(rows, sizes)]
        return taken

    def part_sizes() -> NDArray[Any] | None:
        sizes = field.sizes()
        return None if sizes is None else sizes[codes == code]

    own, whole = take(values), field.column
    if np.isnan(own).all():
        return []
    column = replace(
        whole,
        name=f"{label}.{whole.name}",
        aliases=(whole.name, *whole.aliases),
        rate=None,
        role=whole.role if whole.role in (Role.TIME, Role.COUNTER) else Role.SIGNAL,
    )
    start = own[:ROWS_STUDIED].astype(np.float64)
    return [Field(column, start, lambda: take(field.load()), part_sizes)]


def _as_mixed(group: Group) -> Group:
    return [
        field
        if field.column.role is Role.TEXT
        else replace(field, column=replace(field.column, role=Role.MIXED))
        for field in group
    ]
