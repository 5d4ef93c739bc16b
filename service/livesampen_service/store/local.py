"""What the stores that serve one process share: an index of versions, and a feed of changes."""

import asyncio
from collections.abc import Callable, Iterable, Sequence

from sortedcontainers import SortedDict

from livesampen_service.protocol.ids import Selection
from livesampen_service.store.base import Fenced, Listener, Store, Update

_IDS_PER_TURN = 2000


class LocalStore(Store):
    def __init__(self) -> None:
        super().__init__()
        self._versions: SortedDict[str, int] = SortedDict()
        self._watchers_by_id: dict[str, set[Listener]] = {}
        self._watchers_by_pattern: dict[Listener, Selection] = {}

    async def verify(self, sensor: str, version: int | None) -> None:
        self._fence(sensor, version)

    async def count(self) -> int:
        return len(self._versions)

    async def watch(self, selection: Selection, listener: Listener) -> Callable[[], None]:
        ids = [sensor for sensor in selection.ids if sensor in selection] if selection.exact else []
        for sensor in ids:
            self._watchers_by_id.setdefault(sensor, set()).add(listener)
        if not selection.exact:
            self._watchers_by_pattern[listener] = selection

        def stop() -> None:
            self._watchers_by_pattern.pop(listener, None)
            for sensor in ids:
                self._watchers_by_id[sensor].discard(listener)
                if not self._watchers_by_id[sensor]:
                    del self._watchers_by_id[sensor]

        return stop

    def _fence(self, sensor: str, version: int | None) -> None:
        if self._versions.get(sensor) != version:
            raise Fenced(sensor)

    def _publish(self, updates: Sequence[Update]) -> None:
        if self._watchers_by_id:
            for update in updates:
                for listener in self._watchers_by_id.get(update.sensor, ()):
                    listener([update])
        for listener, selection in self._watchers_by_pattern.items():
            chosen = updates
            if not selection.everything:
                chosen = [update for update in updates if update.sensor in selection]
            if chosen:
                listener(chosen)

    async def _select(self, selection: Selection, after: str, limit: int) -> list[str]:
        """The ids for `sensors`. A pattern that few match must not hold up the event loop."""
        found: list[str] = []
        while len(found) < limit and (ids := self._ids_after(selection, after)):
            found += [sensor for sensor in ids if sensor in selection]
            after = ids[-1]
            await asyncio.sleep(0)
        return [sensor for sensor in found if sensor in self._versions][:limit]

    def _ids_after(self, selection: Selection, after: str) -> list[str]:
        ids: Iterable[str]
        if selection.exact:
            ids = (sensor for sensor in selection.ids if sensor > after)
            return sorted(sensor for sensor in ids if sensor in self._versions)
        first = self._versions.bisect_right(after)
        return list(self._versions.islice(first, first + _IDS_PER_TURN))
