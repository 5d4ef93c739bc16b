"""Reading a sensor's log: its last record, or all of them since the last checkpoint."""

import asyncio
from typing import NamedTuple

from livesampen_service.store.base import unavailable
from livesampen_service.store.nats import records
from livesampen_service.store.nats.layout import RECORDS_KEPT, Layout
from livesampen_service.store.nats.records import Record
from livesampen_service.store.nats.stream import Entry

ATTEMPTS = 8
# To find a subject's next message, NATS looks at all that lie between. Past so many, it costs less
# to ask for each record by its number.
LONGEST_SCAN = 5000


class Logged(NamedTuple):
    seq: int
    record: Record


def parse(entry: Entry) -> Logged:
    return Logged(entry.seq, records.decode_record(entry.data))


async def tip(layout: Layout, sensor: str) -> Logged | None:
    """The last record, as the leader has it."""
    entry = await layout.logs.last(layout.log(sensor))
    return parse(entry) if entry else None


async def since_checkpoint(layout: Layout, sensor: str) -> list[Logged]:
    """From a checkpoint to the tip, or to a later record. Empty if there is no such sensor."""
    for attempt in range(ATTEMPTS):
        if (last := await tip(layout, sensor)) is None:
            return []
        if not last.record.checkpoint:
            return [last]
        if attempt == 0 and last.seq - last.record.checkpoint > LONGEST_SCAN:
            found = await _walk_back(layout, last)
        else:
            found = await _scan(layout, sensor, last.record.checkpoint, last.seq)
        if chain := _chain(found):
            return chain
        await asyncio.sleep(0.01 * attempt)
    raise unavailable(f"records of sensor {sensor} are missing from the stream {layout.name}")


async def _walk_back(layout: Layout, last: Logged) -> list[Logged]:
    found = [last]
    while last.record.checkpoint and (entry := await layout.logs.at(last.record.previous)):
        found.append(last := parse(entry))
    return found[::-1]


async def _scan(layout: Layout, sensor: str, first: int, last: int) -> list[Logged]:
    """A busy sensor may have pushed `first` out by now, so what follows `last` is kept too."""
    subject = layout.log(sensor)
    entries = await layout.logs.batch(subject, first, RECORDS_KEPT)
    following = entries[-1].seq + 1 if entries else first
    entries += [entry async for entry in layout.logs.between(subject, following, last)]
    return [parse(entry) for entry in entries] if entries and entries[-1].seq >= last else []


def _chain(found: list[Logged]) -> list[Logged]:
    """Those from the last checkpoint on, unless one of them is missing."""
    for position in reversed(range(len(found))):
        record = found[position].record
        if not record.checkpoint:
            return found[position:]
        if position == 0 or found[position - 1].seq != record.previous:
            break
    return []
