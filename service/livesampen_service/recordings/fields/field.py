"""A column that is held as an array, or can be loaded as one."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from livesampen_service.recordings import roles
from livesampen_service.recordings.errors import RecordingError
from livesampen_service.recordings.model import (
    ROWS_STUDIED,
    Clock,
    Column,
    Role,
    Samples,
    check_width,
)

REAL_KINDS = "biuf"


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


def classified(group: Group) -> Group:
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
