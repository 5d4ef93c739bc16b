"""What every store does.

Writers are fenced by compare-and-set. `load` gives a sensor's version, and `append` succeeds only
on the version that it names. Which connection may write is part of the state, so a device that
takes a sensor over is one more append. Any server can read any sensor without owning it.
"""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import msgspec

from livesampen_service.errors import ServiceError
from livesampen_service.protocol.ids import Selection
from livesampen_service.protocol.messages import Samples
from livesampen_service.store.history import HistoryQuery
from livesampen_service.store.state import Period, SensorState

log = logging.getLogger(__name__)

Event = Literal["connected", "disconnected", "configured", "deleted"]


class Update(NamedTuple):
    """What watchers hear of each change, also of one with no events and no readings."""

    sensor: str
    events: Sequence[Event]
    readings: Sequence[bytes]
    state: SensorState | None
    """After the change; None if that was a deletion."""


Listener = Callable[[Sequence[Update]], None]
"""Takes changes of watched sensors, without blocking."""


class Fenced(Exception):
    """The sensor has changed since the writer loaded it. Nothing was written."""


class Damaged(ServiceError):
    """Something of one sensor is not as it was stored. The other sensors are not affected."""

    def __init__(self, sensor: str, part: str):
        super().__init__("damaged", f"sensor {sensor} is damaged in the store: {part}")
        self.sensor = sensor


def unavailable(cause: str) -> ServiceError:
    return ServiceError("store_unavailable", f"the store is failing: {cause}")


class Change(msgspec.Struct, frozen=True, gc=False):
    """One append. The window after it is the last `state.filled` of the old one plus `samples`."""

    state: SensorState
    samples: Samples
    """Floats that end at `state.window_end`. Unless they fill the window, they follow the old."""
    readings: Sequence[bytes]
    """For history and subscribers, as JSON. Over a sensor's life their indexes only rise."""
    events: Sequence[Event]
    """For subscribers, who get them before the readings."""
    window: Callable[[], Samples]
    """Gives the whole new window, for a store that wants a checkpoint. Valid during the append."""
    ended: Period | None = None
    """The settings that this change replaces. They are filed as history, after their readings."""


class Stored(msgspec.Struct, frozen=True):
    version: int
    state: SensorState
    samples: Samples


@dataclass(frozen=True)
class Retention:
    """How much history is kept: seconds since arrival, and bytes over all sensors."""

    age: float
    size: int


class Store(ABC):
    """A store that cannot do what is asked raises `ServiceError("store_unavailable", cause)`."""

    def __init__(self) -> None:
        self.damaged: set[str] = set()
        """The sensors in which damage has been found, until they are deleted."""

    @abstractmethod
    async def open(self, node: str, displaced: Callable[[str], None]) -> None:
        """Get ready, or raise StartupError.

        `node` names this run of this server. A store that servers share calls `displaced(sensor)`
        when another may have taken or deleted a sensor; it is a hint, and may be needless.
        """

    @abstractmethod
    async def close(self) -> None:
        """Let go of the store, within two seconds."""

    @abstractmethod
    async def check(self) -> None:
        """Raise unless an append can be expected to succeed."""

    @abstractmethod
    async def load(self, sensor: str) -> Stored | None:
        """The sensor with its window. `state.owner` is None if its server has gone."""

    @abstractmethod
    async def append(self, sensor: str, version: int | None, change: Change) -> int:
        """Make a change durable, then tell watchers, and return the sensor's new version.

        `version` is None to create the sensor. If it is not the current one, raise Fenced. No
        version of a sensor recurs, even after it is deleted. A server has at most one append or
        delete under way for a sensor, and loads it afresh after any failure.
        """

    @abstractmethod
    async def verify(self, sensor: str, version: int | None) -> None:
        """Raise Fenced unless this is the sensor's current version."""

    @abstractmethod
    async def delete(self, sensor: str) -> bool:
        """Remove a sensor and its history, and tell watchers. False if there was none."""

    @abstractmethod
    async def describe(self, sensor: str) -> SensorState | None:
        """The state that `load` would give, without the cost of the window."""

    @abstractmethod
    async def sensors(
        self, selection: Selection, after: str, limit: int
    ) -> list[tuple[str, SensorState]]:
        """The first `limit` selected sensors whose ids sort after `after`, in order.

        One whose state is damaged is left out.
        """

    @abstractmethod
    async def count(self) -> int:
        """The number of sensors."""

    @abstractmethod
    async def history(self, sensor: str, query: HistoryQuery) -> list[bytes]:
        """Readings in order of index; none for an unknown sensor."""

    async def settings_history(
        self, sensor: str, after: int = -1, limit: int = 1000
    ) -> list[Period]:
        """The first `limit` periods that reach past the index `after`, and then the current one.

        A period is kept for at least as long as its readings.
        """
        if (state := await self.describe(sensor)) is None:
            return []
        ended = await self._ended_periods(sensor, after, limit)
        return [*(p for p in ended if p.last <= state.settings_after), state.period][:limit]

    @abstractmethod
    async def _ended_periods(self, sensor: str, after: int, limit: int) -> list[Period]:
        """The first `limit` that were filed with `last > after`, in order."""

    @abstractmethod
    async def watch(self, selection: Selection, listener: Listener) -> Callable[[], None]:
        """Tell the listener of each later change, in order per sensor. Returns what stops that."""

    def _note(self, damage: Damaged) -> Damaged:
        if damage.sensor not in self.damaged:
            self.damaged.add(damage.sensor)
            log.error("%s; see 'A damaged store' in docs/operations.md", damage)
        return damage
