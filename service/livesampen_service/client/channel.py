"""One sensor's samples between `send` and their acknowledgement. No I/O.

A channel has one message under way at a time, and what is sent meanwhile joins the next. So batches
grow just as far as the network and the server need, and a refusal is always about a known message.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite

import numpy as np
from numpy.typing import ArrayLike, NDArray

from livesampen_service.client.endpoint import Json, checked_id
from livesampen_service.client.errors import ClientError

MESSAGE_SAMPLES = 8192
BATCH_SECONDS = 1.0

SamplesLike = ArrayLike | Sequence[float | None] | None

_WIDTH = 8


def as_samples(given: SamplesLike) -> NDArray[np.float64]:
    """One sample or a series of them as float64, with NaN for None or a masked value."""
    samples = np.asarray(given)
    if samples.dtype.kind not in "biufO":
        raise TypeError(f"samples must be real numbers, not {samples.dtype}")
    if samples.ndim > 1:
        raise ValueError(f"samples must be one-dimensional, not of shape {samples.shape}")
    samples = samples.astype(np.float64).reshape(-1)
    if isinstance(given, np.ma.MaskedArray):
        samples[np.ma.getmaskarray(given).reshape(-1)] = np.nan
    if (infinite := np.isinf(samples)).any():
        raise ValueError(f"sample {infinite.argmax()} is infinite; a missing one is NaN or None")
    return samples


def as_time(given: float | None) -> float | None:
    if given is not None and not isfinite(given):
        raise ValueError(f"time must be finite Unix seconds, not {given}")
    return None if given is None else float(given)


@dataclass(slots=True)
class _Batch:
    """Samples that may share a message, and so a time."""

    values: bytearray
    first_time: float | None
    time: float | None
    gap: int
    """Missing samples before them, which `start` alone tells."""

    def takes(self, time: float | None) -> bool:
        if time is None or self.first_time is None:
            return time is self.first_time
        return 0 <= time - self.first_time < BATCH_SECONDS


class Channel:
    def __init__(self, sensor: str, settings: Json):
        self.sensor = checked_id(sensor)
        self.settings = settings
        self.pending = 0
        self.start: int | None = None
        """The position of the first pending sample; None until the first hello."""
        self.greeted = False
        """Whether the present socket has said hello."""
        self.reading: Json | None = None
        self.failure: ClientError | None = None
        self._batches: deque[_Batch] = deque()
        self._pending_gaps = 0
        self._offered = 0
        """How many of the pending samples the server may have stored."""
        self._message_samples = MESSAGE_SAMPLES

    @property
    def end(self) -> int:
        """The position of the next sample to be added."""
        assert self.start is not None
        return self.start + self.pending + self._pending_gaps

    def add(self, samples: NDArray[np.float64], time: float | None, gap: int = 0) -> None:
        if not len(samples):
            return
        if gap or not (self._batches and self._batches[-1].takes(time)):
            self._batches.append(_Batch(bytearray(), time, time, gap))
        self._pending_gaps += gap
        self._batches[-1].values += samples.tobytes()
        self._batches[-1].time = time
        self.pending += len(samples)

    def message(self) -> Json:
        """The oldest pending samples. They stay pending until they are acknowledged."""
        assert self.start is not None
        batch = self._batches[0]
        samples = np.frombuffer(batch.values[: self._message_samples * _WIDTH]).tolist()
        self._offered = max(self._offered, len(samples))
        timed = {} if batch.time is None else {"time": batch.time}
        return {"samples": samples, "start": self.start + batch.gap, **timed}

    def hello(self, next_index: int) -> int:
        """Settle where to go on, and return how many acknowledged samples the server has lost.

        What it seems to hold of the pending samples is sent again, so that it checks them.
        """
        if self.start is None or (next_index > self.start and not self._offered):
            self.start = next_index
        self._check_alone(next_index - self.start - (self._batches[0].gap if self._offered else 0))
        self.greeted = True
        return max(self.start - next_index, 0)

    def acknowledge(self, reading: Json) -> None:
        assert self.start is not None
        batch = self._batches[0]
        stored = reading["index"] - self.start - batch.gap
        self._check_alone(stored)
        del batch.values[: stored * _WIDTH]
        if not batch.values:
            self._batches.popleft()
        self.start = reading["index"]
        self._pending_gaps, batch.gap = self._pending_gaps - batch.gap, 0
        self.pending -= stored
        self._offered -= stored
        self.reading = {k: v for k, v in reading.items() if k not in ("type", "duplicates")}

    def halve_messages(self) -> bool:
        """Make messages smaller than the last, if they can be."""
        last = min(self._offered, self._message_samples)
        if last > 1:
            self._message_samples = last // 2
        return last > 1

    def fail(self, error: ClientError) -> None:
        lost = f" ({self.pending:,} samples were not acknowledged)" if self.pending else ""
        self.failure = ClientError(error.code, f"{error}{lost}")
        self._batches.clear()
        self.pending = self._pending_gaps = 0

    def _check_alone(self, stored: int) -> None:
        if stored > self._offered:
            raise ClientError("conflict", f"something else has written to sensor {self.sensor}")
