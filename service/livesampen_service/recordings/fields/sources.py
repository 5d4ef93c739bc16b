"""Split a table in whose rows several sensors take turns."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from livesampen_service.recordings import names
from livesampen_service.recordings.errors import RecordingError
from livesampen_service.recordings.fields.field import Field, Group, classified
from livesampen_service.recordings.model import (
    ROWS_STUDIED,
    Role,
    check_width,
)

MOST_SOURCES = 64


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


def split_by_source(group: Group, count: int) -> list[Group]:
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
        classified([replace(f, column=replace(f.column, number=next(numbers))) for f in part])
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


def as_mixed(group: Group) -> Group:
    return [
        field
        if field.column.role is Role.TEXT
        else replace(field, column=replace(field.column, role=Role.MIXED))
        for field in group
    ]
