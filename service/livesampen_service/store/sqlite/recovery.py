"""Reading the sensors' versions and tails back from the file, and finding those with damage."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from msgspec.structs import replace

from livesampen_service.protocol.frames import stamp
from livesampen_service.store.sqlite import rows
from livesampen_service.store.sqlite.rows import Entry, Row

Scan = Callable[[str, str], Iterable[Row]]
"""Gives these columns of every row of that table."""

LOST_STATE, LOST_CHANGE = "its state", "a recent change"
NAMELESS_LOSS = (
    "%d of the journal's rows cannot be read at all: "
    "some sensors lack a change from the last seconds before the server stopped"
)


@dataclass
class Recovered:
    versions: dict[str, int] = field(default_factory=dict)
    tails: dict[str, list[Entry]] = field(default_factory=dict)
    last_version: int = 0
    damaged: dict[str, str] = field(default_factory=dict)
    """Sensors that cannot be served, each with what it has lost."""
    nameless_losses: int = 0
    """Rows of the journal that are too damaged to tell whose changes they held."""


def recover(scan: Scan) -> Recovered:
    found = Recovered()
    for row in scan(rows.SENSOR, "sensors"):
        if rows.state_of(row):
            found.versions[row[0]] = max(row[1], found.versions.get(row[0], 0))
        else:
            found.damaged[str(row[0])] = LOST_STATE
    filed = _last_filed(scan, found) if found.damaged else {}
    found.versions |= dict.fromkeys(found.damaged, 0)
    found.last_version = max(found.versions.values(), default=0)
    _replay(scan(rows.JOURNAL.replace("version", "rowid"), "journal"), found)
    for sensor, index in filed.items():
        if sensor in found.tails:
            found.tails[sensor] = _unfiled(found.tails[sensor], index)
    for (sensor,) in scan("sensor", "damaged"):
        if sensor in found.versions:
            found.damaged.setdefault(sensor, LOST_CHANGE)
    return found


def _replay(journal: Iterable[Row], found: Recovered) -> None:
    folded = dict(found.versions)
    for row in journal:
        if (version := row[1]) == 0:  # a probe
            continue
        entries, lost = rows.entries_of(row)
        found.last_version = max(found.last_version, version, *(e.version for e in entries[:1]))
        found.nameless_losses += lost is None
        for sensor in lost or ():
            if version > folded.get(sensor, version):
                found.damaged.setdefault(sensor, LOST_CHANGE)
        for entry in entries:
            if entry.version > folded.get(entry.sensor, entry.version):
                found.tails.setdefault(entry.sensor, []).append(entry)
    for sensor, tail in found.tails.items():
        tail.sort(key=lambda entry: entry.version)  # the rows' own numbers may be damaged
        found.versions[sensor] = tail[-1].version
    found.tails = dict(sorted(found.tails.items(), key=lambda item: item[1][0].version))


def _last_filed(scan: Scan, found: Recovered) -> dict[str, int]:
    """The last index in the history of each sensor that has lost its state.

    If the damage is in the id, the true one shows only as the owner of samples or history.
    """
    filed = dict.fromkeys(found.damaged, -1)
    for row in scan(rows.SAMPLES, "samples"):
        if row[0] not in found.versions and rows.is_whole(row):
            filed[row[0]] = -1
    for row in scan(rows.HISTORY, "history"):
        if row[0] not in found.versions and rows.is_whole(row):
            filed[row[0]] = max(row[1], filed.get(row[0], -1))
    found.damaged = dict.fromkeys(filed, LOST_STATE)
    return filed


def _unfiled(tail: list[Entry], filed: int) -> list[Entry]:
    """With no version to go by, the indexes tell what of the journal has been folded."""
    return [
        replace(
            entry,
            readings=tuple(reading for reading in entry.readings if stamp(reading).index > filed),
            ended=entry.ended if entry.state.next > filed else None,
        )
        for entry in tail
        if entry.state.created == tail[-1].state.created
    ]
