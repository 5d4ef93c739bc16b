"""Which sensors there are: those whose log has a subject in the stream."""

import asyncio
import bisect
import time
from collections.abc import AsyncIterator
from typing import NamedTuple

from livesampen_service.protocol.ids import Selection
from livesampen_service.store.nats.layout import Layout

_LISTING_SECONDS = 10.0
_IDS_PER_TURN = 2000


class _Listing(NamedTuple):
    pattern: str
    total: int
    expires: float
    ids: list[str]


class Roster:
    def __init__(self, layout: Layout):
        self._layout = layout
        self._listing = _Listing("", 0, 0.0, [])

    async def count(self) -> int:
        subjects = (await self._layout.logs.info()).state.num_subjects
        return max(subjects - 1, 0)  # one is the probe's

    async def select(self, selection: Selection, after: str) -> AsyncIterator[list[str]]:
        """Ids that may exist, in order, a few at a time."""
        ids = sorted(selection.ids) if selection.exact else await self._list(selection, after)
        for first in range(bisect.bisect_right(ids, after), len(ids), _IDS_PER_TURN):
            yield [sensor for sensor in ids[first : first + _IDS_PER_TURN] if sensor in selection]
            await asyncio.sleep(0)

    async def _list(self, selection: Selection, after: str) -> list[str]:
        """NATS names all subjects or none, so later pages use the list again while it holds."""
        layout, known = self._layout, self._listing
        pattern, count = layout.logs_of(selection), await self.count()
        holds = (known.pattern, known.total) == (pattern, count)
        if after and holds and time.monotonic() < known.expires:
            return known.ids
        subjects = await layout.logs.subjects(pattern)
        ids = await asyncio.to_thread(sorted, map(layout.sensor, subjects))
        self._listing = _Listing(pattern, count, time.monotonic() + _LISTING_SECONDS, ids)
        return ids
