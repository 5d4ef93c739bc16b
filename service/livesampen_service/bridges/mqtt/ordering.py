"""Find a sensor's lost and late messages by their counter, or else their time. No I/O."""

import statistics
from collections import deque

from livesampen_service.bridges.losses import Losses

_FEWEST_INTERVALS = 3
# Late messages come in a burst. If no others come for longer, it was the leap that was wrong.
_LATE_SECONDS = 10.0


class Ordering:
    def __init__(self, rate: float | None, last_mark: float | None):
        self._rate, self._last = rate, last_mark
        self._sizes: deque[int] = deque(maxlen=9)
        self._intervals: deque[float] = deque(maxlen=9)
        self._holes: deque[tuple[float, float]] = deque(maxlen=16)
        self._losses = Losses()
        self._late_since: float | None = None

    def is_next(self, counter: int) -> bool:
        return counter - 1 == self._last

    def goes_back(self, mark: float) -> bool:
        return self._last is not None and mark < self._last

    def lost_before(self, mark: float, is_counter: bool, size: int, now: float) -> int | None:
        """The samples lost before a new message; None if a gap already stands in its place."""
        if any(after < mark < before for after, before in self._holes):
            self._late_since = now if self._late_since is None else self._late_since
            if now - self._late_since < _LATE_SECONDS:
                return None
        self._late_since = None
        last, self._last = self._last, mark
        self._sizes.append(size)
        if last is None or mark == last:
            return 0
        if mark < last:  # the device has restarted, and nobody knows how long that took
            self._holes.clear()
            return 1
        usual_size = sum(self._sizes) / len(self._sizes)
        if is_counter:
            lost = (mark - last - 1) * usual_size
        elif self._rate:
            # The time may be that of a message's first sample or of its last.
            expected = max(list(self._sizes)[-2:]) / self._rate
            lost = self._losses.seconds(mark - last, expected) * self._rate
        else:
            lost = self._messages_lost(mark - last) * usual_size
        if not lost:
            return 0
        self._holes.append((last, mark))
        return max(round(lost), 1)

    def _messages_lost(self, interval: float) -> float:
        self._intervals.append(interval)
        if len(self._intervals) < _FEWEST_INTERVALS:
            return 0
        usual = statistics.median_low(self._intervals)
        return self._losses.seconds(interval, usual) / usual
