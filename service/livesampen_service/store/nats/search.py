"""Answering a query of history, from the filed runs and then the records since the checkpoint."""

import contextlib
import math
from collections.abc import AsyncGenerator

from livesampen_service.store.history import HistoryQuery, spread
from livesampen_service.store.nats import records
from livesampen_service.store.nats.records import Run
from livesampen_service.store.nats.runs import Filed, Runs
from livesampen_service.store.nats.stream import Stream


class Search:
    """`end` and `recent` fix what is searched, however much is added meanwhile."""

    def __init__(
        self,
        stream: Stream,
        subject: str,
        runs: Runs,
        end: Filed,
        recent: list[Run],
        query: HistoryQuery,
        oldest: float,
    ):
        self._stream, self._subject, self._unpack = stream, subject, runs.unpack
        self._end, self._recent = end, recent
        self._query, self._oldest = query, oldest

    async def answer(self) -> list[bytes]:
        first = await self._seek()
        return await (self._thinned(first) if self._query.thin else self._page(first))

    async def _page(self, first: int) -> list[bytes]:
        found: list[bytes] = []
        async with contextlib.aclosing(self._candidates(first)) as runs:
            async for run in runs:
                found += await self._matching(run)
                if len(found) >= self._query.limit:
                    break
        return found[: self._query.limit]

    async def _thinned(self, first: int) -> list[bytes]:
        """Count in one pass and pick in a second, unpacking only the edges and what is picked."""
        query, total = self._query, 0
        places: dict[int, range] = {}
        async for run in self._candidates(first):
            whole = total and query.covers(run.earliest, run.latest, run.last_index)
            count = run.count if whole else len(await self._matching(run))
            places[run.last_index] = range(total, total + count)
            total += count

        wanted = set(spread(total, query.limit))
        found: list[bytes] = []
        async for run in self._candidates(first):
            if not wanted.isdisjoint(held := places.get(run.last_index, ())):
                pairs = zip(held, await self._matching(run), strict=False)
                found += [reading for place, reading in pairs if place in wanted]
        return found

    async def _matching(self, run: Run) -> list[bytes]:
        return list(self._query.matching(await self._unpack(run)))

    async def _candidates(self, first: int) -> AsyncGenerator[Run, None]:
        async for entry in self._stream.between(self._subject, first, self._end.seq):
            if self._may_match(run := records.decode_run(entry.data)):
                yield run
            if run.last_index >= self._query.last:
                return
        for run in filter(self._may_match, self._recent):
            yield run

    def _may_match(self, run: Run) -> bool:
        query = self._query
        return (
            run.last_index > query.after
            and run.latest >= query.since
            and run.earliest < query.until
            and run.arrival >= self._oldest
        )

    async def _seek(self) -> int:
        """Bisect for a sequence number before which no run can match."""
        query, low, high = self._query, 1, self._end.seq
        if query.after < 0 and query.since == -math.inf:
            return low
        while low < high:
            middle = (low + high) // 2
            if (entry := await self._stream.next(self._subject, middle)) is None:
                break
            run = records.decode_run(entry.data)
            if run.last_index <= query.after or run.latest_so_far < query.since:
                low = entry.seq + 1
            else:
                high = middle
        return low
