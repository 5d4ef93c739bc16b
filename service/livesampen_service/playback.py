"""Give out recorded samples at the pace at which a device would have measured them."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_LONGEST_BEAT_SECONDS = 3.0
_LARGEST_PIECE = 65_536
# A reading comes with each message, so a recording sent whole would leave no curve in the history.
_PIECES_WITHOUT_PACE = 200


class Track:
    """A sensor's samples, paced by a `rate` in Hz, by their own lengths, or not at all.

    `beat_unit` is the seconds in one unit of beat intervals. A track that repeats has a missing
    sample at its seam, so that nothing is matched across it. The first `ahead` are due at once.
    """

    def __init__(
        self,
        sensor: str,
        samples: NDArray[Any],
        *,
        rate: float | None = None,
        beat_unit: float | None = None,
        repeat: bool = False,
        ahead: int = 0,
    ):
        self.sensor = sensor
        self.position = 0
        self.length = math.inf if repeat else len(samples)
        self._samples = np.append(samples, np.nan) if repeat else samples
        self.rate = rate
        self._ahead = ahead
        self._beat_ends: NDArray[np.float64] | None = None
        if beat_unit and not rate:
            seconds = np.nan_to_num(self._samples * beat_unit)
            self._beat_ends = np.cumsum(seconds.clip(0.001, _LONGEST_BEAT_SECONDS))

    @property
    def paced(self) -> bool:
        return bool(self.rate) or self._beat_ends is not None

    def take(self, seconds: float) -> NDArray[Any]:
        """The samples that have come due since the last call, `seconds` after the start."""
        first = self.position
        self.position = int(min(self._due(seconds), first + _LARGEST_PIECE, self.length))
        return self._samples[np.arange(first, self.position) % len(self._samples)]

    def _due(self, seconds: float) -> float:
        if self.rate:
            return self._ahead + 1 + seconds * self.rate
        ends = self._beat_ends
        if ends is None:
            return self.position + math.ceil(len(self._samples) / _PIECES_WITHOUT_PACE)
        laps, rest = divmod(seconds + ends[min(self._ahead, len(ends) - 1)], float(ends[-1]))
        return float(laps * len(ends) + np.searchsorted(ends, rest, side="right"))


async def play(
    tracks: Sequence[Track], *, speed: float = 1.0, tick: float = 0.05
) -> AsyncIterator[dict[str, NDArray[Any]]]:
    """Every `tick` seconds, the samples that are due, by sensor. A late tick makes up for it."""
    started = time.monotonic()
    while tracks := [track for track in tracks if track.position < track.length]:
        seconds = (time.monotonic() - started) * speed
        due = {track.sensor: piece for track in tracks if len(piece := track.take(seconds))}
        if due:
            yield due
        behind = any(len(piece) == _LARGEST_PIECE for piece in due.values())
        await asyncio.sleep(0 if behind or not any(track.paced for track in tracks) else tick)
