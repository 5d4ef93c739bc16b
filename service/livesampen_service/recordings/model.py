"""What every format is turned into: a table of columns, from which channels are loaded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from livesampen_service.recordings import names
from livesampen_service.recordings.errors import RecordingError

Samples = NDArray[np.float64]
Positions = NDArray[np.intp]
Progress = Callable[[int, int], object]
MAX_COLUMNS = 4096
ROWS_STUDIED = 1000


class Options(TypedDict, total=False):
    """Answers to the questions that a file can leave open."""

    delimiter: str | None
    decimal: str | None
    sheet: str | None
    mark_gaps: bool
    signal: str | None


@dataclass(frozen=True, eq=False)
class Recording:
    """One channel of a file. NaN is a missing sample; `rate` is in Hz, where the file tells."""

    samples: NDArray[Any]
    rate: float | None
    name: str
    unit: str | None
    column: int
    notes: tuple[str, ...] = ()
    gaps: int = 0
    _beat_unit: float | None = field(default=None, repr=False)
    _clock: "Clock | None" = field(default=None, repr=False)

    @cached_property
    def times(self) -> Samples | None:
        """Each sample's seconds since the first, never falling, if the file has times."""
        return self._clock.elapsed() if self._clock else None

    @property
    def beat_unit(self) -> float | None:
        """The seconds in one unit (0.001 or 1), if the samples are beat intervals."""
        if self._beat_unit or self.rate or not names.is_interval(self.name):
            return self._beat_unit
        return None if names.is_per_minute(self.unit) else beat_unit_by_size(self.samples)

    @property
    def interval_unit(self) -> str | None:
        """`ms` or `s`, if the samples are beat intervals."""
        return {0.001: "ms", 1.0: "s"}.get(self.beat_unit or 0)

    @property
    def signal(self) -> str | None:
        """`rr` or `ecg`, if the file says that it holds beat intervals or an ECG."""
        return "rr" if self.beat_unit else "ecg" if names.is_ecg(self.name) else None

    def describe(self) -> str:
        """Which column this is and what it holds, in one line."""
        named = "" if self.name == f"column {self.column}" else f" ({self.name})"
        unit = f" in {self.unit}" if self.unit else ""
        rate = f" at {self.rate:g} Hz" if self.rate else ""
        return f"column {self.column}{named}: {len(self.samples):,} samples{unit}{rate}"


class Role(Enum):
    SIGNAL = "a signal"
    TIME = "time"
    COUNTER = "a counter"
    RISING = "rises like time or a counter"
    AUXILIARY = "a digital port"
    FEW = "only a few values"
    MIXED = "the values of several sources in turn"
    TEXT = "text"
    EMPTY = "empty at the start"


@dataclass(frozen=True)
class Column:
    """`seconds` is the length of one unit, for a column of times that tells it."""

    number: int
    name: str = ""
    unit: str | None = None
    rate: float | None = None
    role: Role = Role.SIGNAL
    aliases: tuple[str, ...] = ()
    seconds: float | None = None

    @property
    def title(self) -> str:
        return printable(self.name) or f"column {self.number}"


class Clock(NamedTuple):
    """A time for each sample, and the seconds in one unit if that is known.

    The samples of a packet share its time, or have NaN after the first.
    """

    times: Samples
    seconds: float | None

    def elapsed(self) -> Samples | None:
        """Samples that share a time are spread up to the next. A step back is a usual one."""
        known = np.flatnonzero(np.isfinite(self.times))
        known = known[np.diff(self.times[known], prepend=np.nan) != 0]
        if not self.seconds or len(known) < 2:
            return None
        steps = np.diff(self.times[known]) * self.seconds
        steps *= 1 if np.mean(steps > 0) >= 0.5 else -1
        steps[steps < 0] = np.median(steps[steps > 0])
        return np.asarray(
            np.interp(np.arange(len(self.times)), known, np.append(0, steps.cumsum()))
        )


class Gaps(NamedTuple):
    """The samples that follow a break, and the seconds lost before each (NaN if not known)."""

    positions: Positions
    seconds: Samples


@dataclass(frozen=True)
class Channel:
    """A column's samples as the file has them, with its times or the breaks that it declares."""

    column: Column
    samples: NDArray[Any]
    notes: Sequence[str] = ()
    clock: Clock | None = None
    breaks: Gaps | None = None


@dataclass(frozen=True)
class Table:
    """A file whose columns are known, and whose samples are read only on request.

    `look_further` is for a table that was judged by the start of its file. When reading fails,
    it gives the table that the whole file shows, if that is another.
    """

    columns: Sequence[Column]
    load: Callable[[Sequence[Column]], list[Channel]]
    notes: Sequence[str] = ()
    look_further: Callable[[], "Table | None"] = lambda: None


def beat_unit_by_size(samples: NDArray[Any]) -> float | None:
    """The seconds in one unit, if the first values are as long as the beats of a heart."""
    start = samples[: 100 * ROWS_STUDIED]
    present = np.sort(start[np.isfinite(start)][:ROWS_STUDIED])
    usual = float(present[len(present) // 2]) if len(present) else 0
    return next((unit for unit in (0.001, 1.0) if 0.2 <= usual * unit <= 3), None)


def quantile(values: Samples, share: float) -> float:
    """One of the values. For a short file, `np.quantile` would take longer than reading it."""
    place = int(share * (len(values) - 1))
    return float(np.partition(values, place)[place]) if len(values) else np.nan


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise RecordingError(f"the table has {columns:,} columns; the limit is {MAX_COLUMNS:,}")


def printable(text: str) -> str:
    """Names reach terminals, which obey control characters."""
    return "".join(letter if letter.isprintable() else " " for letter in text[:200]).strip()
