"""The store's interface, on three streams."""

import asyncio
import contextlib
import logging
import random
import time
from collections.abc import Callable, Iterator

from msgspec.structs import replace

from livesampen_service.config import Config
from livesampen_service.errors import ServiceError, StartupError
from livesampen_service.protocol.ids import Selection
from livesampen_service.store.base import (
    Change,
    Damaged,
    Fenced,
    Listener,
    Retention,
    Store,
    Stored,
    unavailable,
)
from livesampen_service.store.history import HistoryQuery
from livesampen_service.store.nats import logs, records, windows
from livesampen_service.store.nats.connection import Connection
from livesampen_service.store.nats.feed import Feed
from livesampen_service.store.nats.layout import Layout
from livesampen_service.store.nats.options import client_options
from livesampen_service.store.nats.peers import Peers, node_of
from livesampen_service.store.nats.roster import Roster
from livesampen_service.store.nats.runs import Runs
from livesampen_service.store.nats.search import Search
from livesampen_service.store.nats.setup import Setup
from livesampen_service.store.nats.stream import NO_ANSWER_HINT, Refused
from livesampen_service.store.nats.writes import Tail, Writes
from livesampen_service.store.state import Period, SensorState

log = logging.getLogger(__name__)

START_SECONDS = 10.0
_PROBE_SECONDS = 3.0
_PROBE_HOLDS_SECONDS = 0.25
_SECONDS_TO_CONFIRM_A_FAILURE = 0.5
_SMALLEST_PAYLOAD = 2**19
_OLDEST_NATS = (2, 11)  # the first that reads messages in batches


class NatsStore(Store):
    def __init__(self, config: Config, retention: Retention):
        super().__init__()
        self._retention = retention
        self._connection = Connection(*client_options(config))
        self._layout = Layout(self._connection, config.nats_stream)
        self._setup = Setup(self._layout, config, retention)
        self._runs = Runs(self._layout, retention.age)
        self._roster = Roster(self._layout)
        self._feed = Feed(self._connection, self._layout, self._runs)
        self._probing: asyncio.Task[None] | None = None
        self._probed_at, self._failure = 0.0, ""

    async def open(self, node: str, displaced: Callable[[str], None]) -> None:
        connection = self._connection
        self._peers = Peers(connection, self._layout, node, displaced)
        self._writes = Writes(self._layout, self._runs, self._peers)
        async with contextlib.AsyncExitStack() as on_failure:
            on_failure.push_async_callback(connection.close)
            await self._connect(f"livesampen-{node}")
            connection.spawn(connection.stay_connected(self._feed.note_loss, self._recover))
            connection.spawn(self._writes.forget_idle())
            await self._peers.listen()
            await self._prepare()
            on_failure.pop_all()

    async def close(self) -> None:
        await self._connection.close()

    async def check(self) -> None:
        if not self._connection.up:
            raise unavailable("no connection to NATS")
        if time.monotonic() - self._probed_at > _PROBE_HOLDS_SECONDS:
            # Anyone may ask, so callers share a probe. A slow "no" would look like a hung node.
            probing = self._probing = self._probing or self._connection.spawn(self._probe())
            await asyncio.wait(
                [probing], timeout=_SECONDS_TO_CONFIRM_A_FAILURE if self._failure else None
            )
        if self._failure:
            raise ServiceError("store_unavailable", self._failure)

    async def load(self, sensor: str) -> Stored | None:
        with self._blaming(sensor):
            return await self._load(sensor)

    async def _load(self, sensor: str) -> Stored | None:
        for _ in range(logs.ATTEMPTS):
            chain = await logs.since_checkpoint(self._layout, sensor)
            if not chain or (state := chain[-1].record.state) is None:
                await self._writes.purge(sensor, chain[-1] if chain else None)
                return None
            samples = await windows.read(
                self._layout, [item.record for item in chain], state.filled
            )
            if samples is not None:
                self._writes.remember(sensor, chain)
                return Stored(chain[-1].seq, await self._without_absent_owner(state), samples)
        raise unavailable(
            f"samples of sensor {sensor} are missing from {self._layout.windows.name}"
        )

    async def append(self, sensor: str, version: int | None, change: Change) -> int:
        return await self._writes.append(sensor, version, change)

    async def verify(self, sensor: str, version: int | None) -> None:
        await self._writes.verify(sensor, version)

    async def delete(self, sensor: str) -> bool:
        for attempt in range(logs.ATTEMPTS):
            with contextlib.suppress(Fenced):
                found = await self._writes.delete(sensor)
                self.damaged.discard(sensor)
                return found
            await asyncio.sleep(random.random() * 0.01 * attempt)
        raise ServiceError("busy", "other servers keep writing to this sensor; try again")

    async def describe(self, sensor: str) -> SensorState | None:
        with self._blaming(sensor):
            last = await logs.tip(self._layout, sensor)
        state = last.record.state if last else None
        return state and await self._without_absent_owner(state)

    async def sensors(
        self, selection: Selection, after: str, limit: int
    ) -> list[tuple[str, SensorState]]:
        found: list[tuple[str, SensorState]] = []
        async for ids in self._roster.select(selection, after):
            while ids and (wanted := limit - len(found)):
                some, ids = ids[:wanted], ids[wanted:]
                states = await asyncio.gather(*map(self._describe_if_whole, some))
                found += [(name, state) for name, state in zip(some, states, strict=True) if state]
            if len(found) == limit:
                break
        self._feed.note_listed(sensor for sensor, _ in found)
        return found

    async def count(self) -> int:
        return await self._roster.count()

    async def history(self, sensor: str, query: HistoryQuery) -> list[bytes]:
        with self._blaming(sensor):
            return await self._history(sensor, query)

    async def _history(self, sensor: str, query: HistoryQuery) -> list[bytes]:
        # The log is read first: what leaves it meanwhile has been filed by then.
        chain = await logs.since_checkpoint(self._layout, sensor)
        if not chain or chain[-1].record.state is None:
            return []
        layout, runs, tail = self._layout, self._runs, Tail.of(chain)
        end = await runs.end(sensor, tail.life)
        recent = list(runs.pack(tail.unfiled, end.last_index))
        subject, oldest = layout.runs(sensor, tail.life), time.time() - self._retention.age
        return await Search(layout.history, subject, runs, end, recent, query, oldest).answer()

    async def watch(self, selection: Selection, listener: Listener) -> Callable[[], None]:
        return await self._feed.watch(selection, listener)

    async def _ended_periods(self, sensor: str, after: int, limit: int) -> list[Period]:
        last = await logs.tip(self._layout, sensor)
        return await self._runs.periods(sensor, last.record.life, after, limit) if last else []

    async def _describe_if_whole(self, sensor: str) -> SensorState | None:
        with contextlib.suppress(Damaged):
            return await self.describe(sensor)
        return None

    @contextlib.contextmanager
    def _blaming(self, sensor: str) -> Iterator[None]:
        try:
            yield
        except records.Unreadable as error:
            raise self._note(Damaged(sensor, error.message)) from None

    async def _without_absent_owner(self, state: SensorState) -> SensorState:
        node = node_of(state.owner)
        return replace(state, owner=None) if node and not await self._peers.present(node) else state

    async def _connect(self, name: str) -> None:
        """NATS may be starting too, so it gets a little time, unless it has turned us away."""
        connection, deadline = self._connection, time.monotonic() + START_SECONDS
        while not await connection.connect(name):
            cause = connection.last_error
            if time.monotonic() > deadline or "Authorization" in cause or "SSL" in cause:
                raise StartupError(f"cannot connect to NATS at {cause}")
            await asyncio.sleep(0.25)
        if connection.version < _OLDEST_NATS:
            raise StartupError(
                "NATS is version {}.{}, and {}.{} is needed".format(
                    *connection.version, *_OLDEST_NATS
                )
            )
        if connection.max_payload < _SMALLEST_PAYLOAD:
            raise StartupError(
                f"NATS has max_payload {connection.max_payload}, and {_SMALLEST_PAYLOAD} is needed"
            )

    async def _prepare(self) -> None:
        try:
            await self._setup.start()
        except ServiceError as error:
            raise StartupError(f"cannot prepare the stream {self._layout.name}: {error}") from None

    async def _probe(self) -> None:
        try:
            async with asyncio.timeout(_PROBE_SECONDS):
                await self._setup.probe()
            self._failure = ""
        except TimeoutError:
            self._failure = unavailable(f"JetStream does not answer{NO_ANSWER_HINT}").message
        except ServiceError as error:
            self._failure = error.message
        finally:
            self._probed_at, self._probing = time.monotonic(), None

    async def _recover(self) -> None:
        """While NATS was away it may have lost its streams, or word of a takeover."""
        while self._connection.up:
            try:
                await self._setup.provide()
                await self._feed.catch_up()
                for sensor in list(self._writes.held):
                    state = await self._describe_if_whole(sensor)
                    if state is None or node_of(state.owner) != self._peers.node:
                        self._peers.displaced(sensor)
                await self._layout.logs.append(self._layout.probe, b"")  # `count` expects one
                return
            except (ServiceError, StartupError) as error:
                log.warning("NATS is back, but not yet of use: %s", error)
                if isinstance(error, Refused) and error.quota:
                    return
                await asyncio.sleep(1)
