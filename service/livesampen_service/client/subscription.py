"""Live readings, over a socket that opens itself again."""

from collections import deque
from collections.abc import AsyncIterator, Iterable

from websockets.asyncio.client import ClientConnection

from livesampen_service.client.connection import Connection
from livesampen_service.client.endpoint import Endpoint, Json, decode
from livesampen_service.client.errors import ClientError, refusal

# Beyond this the socket is left unread, and the server sends each sensor's newest reading only.
_MOST_WAITING = 1024


class AsyncSubscription(Connection):
    """Gives each matching sensor's current reading, then the live ones, in order per sensor."""

    def __init__(
        self, endpoint: Endpoint, patterns: Iterable[str], events: bool, states: bool = False
    ):
        query = [("sensor", each) for each in patterns] + [("states", "true")] * states
        super().__init__(endpoint, "/v1/stream", query)
        self._states: dict[str, str] = {}
        self._events = events
        self._waiting: deque[Json] = deque()
        self._newest: dict[str, tuple[object, ...]] = {}

    async def __aiter__(self) -> AsyncIterator[Json]:
        """A loop over a subscription that is not yet open opens it, and closes it at the end."""
        opens = self._task is None
        try:
            while True:
                yield await self.get()
        except ClientError as error:
            if error.code != "closed":
                raise
        finally:
            if opens:
                await self.close()

    async def get(self) -> Json:
        """Wait for the next reading. Cancelling the wait loses none."""
        await self._until(lambda: self._waiting)
        if len(self._waiting) == _MOST_WAITING:
            self._notify()
        return self._waiting.popleft()

    async def _converse(self, socket: ClientConnection) -> None:
        given = dict(self._newest)
        async for text in socket:
            frame = decode(text, self._endpoint.url)
            if frame.get("type") == "error":
                raise refusal(frame)
            if frame.get("type") == "readings":
                self._take_readings(frame["readings"], given)
            elif frame.get("type") == "sensor":
                self._take_event(frame)
            elif frame.get("type") == "state":
                self._take_state(frame)
            self._note_connected()
            self._note_success()
            self._notify()
            await self._until(lambda: len(self._waiting) < _MOST_WAITING)

    def _take_readings(self, readings: list[Json], given: dict[str, tuple[object, ...]]) -> None:
        """A new socket starts with the current readings, which may have been `given` before."""
        for reading in readings:
            sensor = reading["sensor"]
            self._newest[sensor] = tuple(reading[name] for name in ("index", "time", "a", "b"))
            if given.pop(sensor, None) != self._newest[sensor]:
                self._waiting.append(reading)

    def _take_state(self, frame: Json) -> None:
        if self._states.get(frame["sensor"]) != frame["state"]:
            self._states[frame["sensor"]] = frame["state"]
            self._waiting.append(frame)

    def _take_event(self, event: Json) -> None:
        if event["event"] == "deleted":
            self._newest.pop(event["sensor"], None)
            self._states.pop(event["sensor"], None)
        if self._events:
            self._waiting.append(event)
