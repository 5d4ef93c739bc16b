"""What every format is turned into: a table of columns, from which recordings are loaded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from livesampen_service.recordings import names
from livesampen_service.recordings.errors import RecordingError

Samples = NDArray[np.float64]
Progress = Callable[[int, int], object]
MAX_COLUMNS = 4096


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

    @property
    def signal(self) -> str | None:
        """`rr` or `ecg`, if the file says that it holds beat intervals or an ECG."""
        return "rr" if self.beat_unit else "ecg" if names.is_ecg(self.name) else None

    @property
    def interval_unit(self) -> str | None:
        """`ms` or `s`, if the samples are beat intervals."""
        return {0.001: "ms", 1.0: "s"}.get(self.beat_unit or 0)

    @property
    def beat_unit(self) -> float | None:
        """The seconds in one unit (0.001 or 1), if name and size are those of beat intervals."""
        start = self.samples[:1000]
        present = start[np.isfinite(start)]
        if self.rate or not len(present) or not names.is_interval(self.name):
            return None
        usual = float(np.median(present))
        return next((unit for unit in (0.001, 1.0) if 0.2 <= usual * unit <= 3), None)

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
    TEXT = "text"
    EMPTY = "empty at the start"


@dataclass(frozen=True)
class Column:
    number: int
    name: str = ""
    unit: str | None = None
    rate: float | None = None
    role: Role = Role.SIGNAL
    aliases: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return _printable(self.name) or f"column {self.number}"

    def recording(self, samples: NDArray[Any], notes: Sequence[str] = ()) -> Recording:
        unit = _printable(self.unit or "") or None
        return Recording(samples, self.rate, self.title, unit, self.number, tuple(notes))


@dataclass(frozen=True)
class Table:
    """A file whose columns are known, and whose samples are read only on request."""

    columns: Sequence[Column]
    load: Callable[[Sequence[Column]], list[Recording]]
    notes: Sequence[str] = field(default=())


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise RecordingError(f"the table has {columns:,} columns; the limit is {MAX_COLUMNS:,}")


def _printable(text: str) -> str:
    """Names reach terminals, which obey control characters."""
    return "".join(letter if letter.isprintable() else " " for letter in text[:200]).strip()
