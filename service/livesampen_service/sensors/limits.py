"""The limits that all of a server's sensors share: their number, their memory and their queue."""

import asyncio
from collections.abc import Callable

from livesampen_service.config import Config
from livesampen_service.errors import ServiceError
from livesampen_service.sensors.checking import MessageLimits
from livesampen_service.store.base import Store

# A sensor's backlog stays this many times below the room that is left, which others may need.
_ROOM_PER_BACKLOG = 16


class Limits:
    """`unload(size)` is asked to drop idle sensors until `window_bytes` is down to that size."""

    def __init__(self, config: Config, store: Store, unload: Callable[[float], None]):
        self.config, self._store, self._unload = config, store, unload
        self.message = MessageLimits(
            config.max_readings_per_message, config.max_work_per_message * 1e6
        )
        self.creating: set[str] = set()
        self.queued_bytes = self.window_bytes = self._admitted = 0

    def check_queue(self, size: int, backlog: int) -> None:
        room = self.config.max_queued_size - self.queued_bytes
        if size and self.queued_bytes and size + _ROOM_PER_BACKLOG * backlog > room:
            raise ServiceError(
                "busy", "too many samples are waiting (LIVESAMPEN_MAX_QUEUED_SIZE); try again"
            )

    async def admit(self, sensor: str) -> None:
        """Make room for a new sensor among those that exist or are about to."""
        limit = self.config.max_sensors
        while True:
            earlier, admitted = len(self.creating - {sensor}), self._admitted
            stored = await self._store.count()
            if stored >= limit:
                raise ServiceError(
                    "over_limit", f"there are already {limit} sensors (LIVESAMPEN_MAX_SENSORS)"
                )
            if stored + earlier + self._admitted - admitted < limit:
                break
            # Those being created may be in the count already, or may yet fail.
            await asyncio.sleep(0.01)
        self._admitted += 1
        self.creating.add(sensor)

    def take_memory(self, size: int) -> None:
        """Account for a window that grows or shrinks."""
        limit = self.config.max_window_memory
        if 0 < size <= limit < self.window_bytes + size:
            self._unload(0.95 * limit - size)  # with some to spare, since unloading sorts them all
        if size > 0 and self.window_bytes + size > limit:
            raise ServiceError(
                "over_limit",
                f"this window needs {size} bytes more, and {limit - self.window_bytes} are free "
                "(LIVESAMPEN_MAX_WINDOW_MEMORY)",
            )
        self.window_bytes += size
