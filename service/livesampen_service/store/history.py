"""Choosing readings from a sensor's history."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from livesampen_service.protocol.frames import stamp


@dataclass(frozen=True)
class HistoryQuery:
    """Readings with `after < index <= last` and `since <= time < until`.

    It asks for the first `limit` of them or, with `thin`, for `limit` spread evenly over them all.
    """

    limit: int
    after: int = -1
    since: float = -math.inf
    until: float = math.inf
    thin: bool = False
    last: float = math.inf

    def covers(self, earliest: float, latest: float, last_index: int) -> bool:
        """Whether all of a run matches, given that it starts above `after`."""
        return self.since <= earliest and latest < self.until and last_index <= self.last

    def matching(self, readings: Iterable[bytes]) -> Iterator[bytes]:
        for reading in readings:
            at = stamp(reading)
            if at.index > self.last:
                return
            if at.index > self.after and self.since <= at.time < self.until:
                yield reading

    def select(self, readings: Iterable[bytes]) -> list[bytes]:
        """Answer the query from readings in order of index."""
        if not self.thin:
            return list(itertools.islice(self.matching(readings), self.limit))
        found = list(self.matching(readings))
        return [found[position] for position in spread(len(found), self.limit)]


def spread(count: int, points: int) -> list[int]:
    """At most `points` evenly spaced positions below `count`, from the first to the last."""
    if count <= points:
        return list(range(count))
    if points == 1:
        return [count - 1]
    return [k * (count - 1) // (points - 1) for k in range(points)]
