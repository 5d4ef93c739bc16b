"""Changing a sensor: one record per change, and now and then a checkpoint.

The stream keeps only each sensor's last RECORDS_KEPT records. So before that many follow a
checkpoint, their readings are filed as history, and the next record holds the whole window.
"""

import asyncio
import contextlib
import random
import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from msgspec.structs import replace

from livesampen_service.errors import ServiceError
from livesampen_service.protocol.settings import Settings
from livesampen_service.store.base import Change, Fenced
from livesampen_service.store.nats import logs, records, windows
from livesampen_service.store.nats.layout import RECORDS_KEPT, Layout
from livesampen_service.store.nats.logs import Logged
from livesampen_service.store.nats.peers import Peers, node_of
from livesampen_service.store.nats.records import Piece, Record
from livesampen_service.store.nats.runs import RUN_BYTES, Arrived, Filed, Runs
from livesampen_service.store.nats.stream import Refused
from livesampen_service.store.state import SensorState

# The spare records give a reader time. The spread keeps sensors that began together apart.
CHECKPOINT_AFTER = range(RECORDS_KEPT // 2, RECORDS_KEPT - 8)
_FORGET_SECONDS = 300


@dataclass(slots=True)
class Tail:
    """What a writer must know of a sensor's records since its checkpoint."""

    life: str
    version: int = 0
    checkpoint: int = 0
    room: int = 0
    """Records until the next checkpoint."""
    owner: str | None = None
    pieces: Sequence[Piece] = ()
    unfiled: list[Arrived] = field(default_factory=list)
    unfiled_size: int = 0
    filed: Filed = field(default_factory=Filed)

    @classmethod
    def of(cls, chain: Sequence[Logged]) -> "Tail":
        tail = cls(chain[0].record.life)
        for seq, record in chain:
            tail.add(seq, record)
        return tail

    def add(self, seq: int, record: Record) -> None:
        if not record.checkpoint:
            self.checkpoint, self.pieces = seq, record.pieces
            self.room = random.choice(CHECKPOINT_AFTER)
            self.unfiled, self.unfiled_size = [], 0
        self.version, self.owner = seq, record.state.owner if record.state else None
        self.room -= 1
        if (readings := record.inline_readings()) or record.runs:
            self.unfiled.append(Arrived(record.arrival, readings, record.runs))
            self.unfiled_size += sum(map(len, readings)) + RUN_BYTES * len(record.runs)


class Writes:
    def __init__(self, layout: Layout, runs: Runs, peers: Peers):
        self._layout, self._runs, self._peers = layout, runs, peers
        self._tails: dict[str, Tail] = {}
        self._idle_tails: dict[str, Tail] = {}
        self.held: set[str] = set()
        """The sensors that a connection to this node owned when it last wrote or read them."""

    def remember(self, sensor: str, chain: Sequence[Logged]) -> None:
        """Keep what a load has read, for the append that usually follows."""
        known = self._tails.get(sensor)
        if known is None or known.version < chain[-1].seq:
            self._keep(sensor, Tail.of(chain))

    def forget(self, sensor: str) -> None:
        self._tails.pop(sensor, None)
        self._idle_tails.pop(sensor, None)
        self.held.discard(sensor)

    async def forget_idle(self) -> None:
        while True:
            await asyncio.sleep(_FORGET_SECONDS)
            self._tails, self._idle_tails = {}, self._tails

    async def append(self, sensor: str, version: int | None, change: Change) -> int:
        await self._peers.await_turn(sensor)
        try:
            tail = await self._tail(sensor, version)
            record = await self._record(sensor, tail, change)
            seq = await self._put(sensor, record)
        except Fenced:
            await self._claim_turn(sensor)
            raise
        await self._peers.end_turn(sensor)
        owner, pieces = tail.owner, tail.pieces
        tail.add(seq, record)
        self._keep(sensor, tail)
        if tail.owner != owner:
            await self._displace(sensor, owner)
        if not record.checkpoint:
            with contextlib.suppress(ServiceError):  # the change stands; a later one purges these
                await windows.drop_unused(self._layout, sensor, pieces, record.pieces)
        return seq

    async def verify(self, sensor: str, version: int | None) -> None:
        last = await logs.tip(self._layout, sensor)
        if version != (last.seq if last and last.record.state else None):
            if last:
                await self._peers.claim_turn(sensor, last.record.node)
            raise Fenced(sensor)
        await self._peers.end_turn(sensor)

    async def delete(self, sensor: str) -> bool:
        """Mark the sensor as deleted, which fences writers and tells subscribers; then purge it."""
        last = await self._last_to_delete(sensor)
        if last is None or last.record.state is None:
            await self._peers.end_turn(sensor)
            await self.purge(sensor, last)
            return False
        piece = await self._layout.windows.last(self._layout.pieces(sensor))
        mark = Record(last.seq, 0, last.record.life, self._peers.node, time.time(), None)
        mark.events, mark.pieces = ["deleted"], [Piece(piece.seq, 0)] if piece else []
        try:
            seq = await self._put_mark(sensor, mark)
        except Fenced:
            await self._claim_turn(sensor)
            raise
        await self._peers.end_turn(sensor)
        await self._displace(sensor, last.record.state.owner)
        await self.purge(sensor, Logged(seq, mark))
        return True

    async def purge(self, sensor: str, mark: Logged | None) -> None:
        """Finish a deletion. Any node may, however late: a later sensor of this id is untouched."""
        self.forget(sensor)
        if mark is not None:
            layout = self._layout
            await layout.history.purge(layout.runs(sensor, mark.record.life, "*"))
            await windows.drop_unused(layout, sensor, mark.record.pieces, [])
            await layout.logs.purge(layout.log(sensor), mark.seq + 1)

    async def _last_to_delete(self, sensor: str) -> Logged | None:
        layout = self._layout
        if (entry := await layout.logs.last(layout.log(sensor))) is None:
            return None
        try:
            return logs.parse(entry)
        except records.Unreadable:  # its life is not known, so the history of every life goes
            await layout.history.purge(layout.runs(sensor, "*", "*"))
            state = SensorState(Settings(), 0, 0, 0, None, b"", None)
            return Logged(entry.seq, Record(0, 0, "unknown", "", 0, state))

    async def _put_mark(self, sensor: str, mark: Record) -> int:
        """With no room for the mark, the sensor's records go first, which fences writers too."""
        try:
            return await self._put(sensor, mark)
        except Refused as refusal:
            if not refusal.quota:
                raise
        await self._layout.logs.purge(self._layout.log(sensor))
        with contextlib.suppress(ServiceError, Fenced):  # it is deleted, told or not
            return await self._put(sensor, replace(mark, previous=0))
        return mark.previous

    async def _tail(self, sensor: str, version: int | None) -> Tail:
        if version is None:
            return Tail(secrets.token_hex(4))
        tail = self._tails.get(sensor) or self._idle_tails.pop(sensor, None)
        if tail is not None and tail.version == version:
            return tail
        chain = await logs.since_checkpoint(self._layout, sensor)
        if not chain or chain[-1].seq != version:
            raise Fenced(sensor)
        return Tail.of(chain)

    async def _record(self, sensor: str, tail: Tail, change: Change) -> Record:
        state, readings, node = change.state, change.readings, self._peers.node
        if state.owner is None and tail.owner and node_of(tail.owner) != node:
            # That node did not answer when the sensor was loaded, but may be back with its device.
            state = replace(state, owner=tail.owner)
        record = Record(tail.version, tail.checkpoint, tail.life, node, time.time(), state)
        record.events = change.events
        if (
            tail.room <= 0
            or change.ended
            or tail.unfiled_size >= RUN_BYTES
            or len(change.samples) > windows.INLINE_SAMPLES
        ):
            await self._make_checkpoint(sensor, tail, record, change)
        else:
            record.samples = windows.to_bytes(change.samples)
        if sum(map(len, readings)) > 2 * RUN_BYTES:
            record.runs = await self._runs.set_aside(sensor, tail.life, readings, record.arrival)
        elif readings:
            record.ends_with_current = readings[-1] == state.reading
            record.readings = readings[:-1] if record.ends_with_current else readings
        return record

    async def _make_checkpoint(
        self, sensor: str, tail: Tail, record: Record, change: Change
    ) -> None:
        tail.filed = await self._runs.file(sensor, tail.life, tail.filed, tail.unfiled)
        if change.ended:
            await self._runs.file_period(sensor, tail.life, change.ended)
        record.checkpoint = 0
        record.pieces, record.samples = await windows.write(
            self._layout, sensor, tail.pieces, change.window(), change.state.window_end
        )

    async def _put(self, sensor: str, record: Record) -> int:
        subject = self._layout.log(sensor)
        return await self._layout.logs.append(subject, records.encode(record), record.previous)

    async def _claim_turn(self, sensor: str) -> None:
        if last := await logs.tip(self._layout, sensor):
            await self._peers.claim_turn(sensor, last.record.node)

    async def _displace(self, sensor: str, owner: str | None) -> None:
        if (node := node_of(owner)) and node != self._peers.node:
            await self._peers.displace(sensor, node)

    def _keep(self, sensor: str, tail: Tail) -> None:
        self._tails[sensor] = tail
        if node_of(tail.owner) == self._peers.node:
            self.held.add(sensor)
        else:
            self.held.discard(sensor)
